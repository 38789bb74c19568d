#pragma once

#include <algorithm>
#include <amenable/core/error.hpp>
#include <amenable/core/limits.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/shared.hpp>
#include <amenable/core/text.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/node.hpp>
#include <amenable/symbolic/node_map.hpp>
#include <amenable/symbolic/on_use.hpp>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace amenable::detail {

/// The expressions of one model, each distinct one stored once.
///
/// Operands are older than the nodes that use them, so ascending ids are an order of evaluation, and no pass
/// needs recursion. Only exact simplifications are made: 0.3 - 0.1 - 0.2 stays as written, so that evaluation
/// can tell that it cancels.
template <Scalar T>
class Graph {
 public:
  static constexpr NodeId zero = 0;
  static constexpr NodeId one = 1;
  static constexpr NodeId time = 2;

  OnUse<T> on_use;

  [[gnu::noinline]] Graph() {
    constant(T(0));
    constant(T(1));
    intern({Op::time, on_time, {}});
  }

  [[nodiscard]] const Node& operator[](NodeId id) const { return nodes_[id]; }
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }

  /// Adds a name. Variables, parameters and inputs are numbered together, as symbols.
  int add_symbol(std::string name) {
    names_.edit().push_back(std::move(name));
    return symbols() - 1;
  }
  [[nodiscard]] int symbols() const { return static_cast<int>(names_->size()); }
  [[nodiscard]] const std::string& name(int symbol) const { return (*names_)[symbol]; }

  [[gnu::noinline]] NodeId constant(const T& value) {
    if (!math::is_finite(value)) {
      throw Error(ErrorKind::unspecified,
                  "an expression holds the constant " + format_number(value) + "; use a finite number");
    }
    const auto [place, added] = constant_ids_.try_emplace(value, size());
    if (added) {
      constants_.push_back({value, math::as_small_integer(value)});
      add({Op::constant, 0, {static_cast<int>(constants_.size()) - 1, 0, 0}});
    }
    return place->second;
  }
  [[nodiscard]] const T& value(NodeId constant) const { return constants_[nodes_[constant].symbol()].value; }

  /// The node's value, if it is a constant and a small integer.
  [[nodiscard]] std::optional<int> integer(NodeId id) const {
    return nodes_[id].op == Op::constant ? constants_[nodes_[id].symbol()].integer : std::nullopt;
  }

  NodeId parameter(int symbol) { return intern({Op::parameter, on_parameters, {symbol, 0, 0}}); }
  NodeId variable(Jet jet) { return differentiable_leaf(Op::variable, on_unknowns, jet); }
  NodeId input(Jet jet) { return differentiable_leaf(Op::input, on_time, jet); }

  NodeId initial() { return intern({Op::initial, on_time, {}}); }
  NodeId past_time() { return intern({Op::past_time, on_past, {}}); }
  NodeId past(NodeId leaf) {
    return intern({Op::past, on_past, {nodes_[leaf].symbol(), nodes_[leaf].jet().order, leaf}});
  }

  [[gnu::noinline]] NodeId make(Op op, NodeId a, NodeId b = zero, NodeId c = zero) {
    if (const auto simpler = simplify(op, a, b, c)) return *simpler;
    int dependence = nodes_[a].dependence | nodes_[b].dependence | nodes_[c].dependence;
    if (op == Op::sample) dependence |= on_time;
    if (op == Op::integral) {
      if ((dependence & on_history) != 0)
        throw Error(ErrorKind::unsupported,
                    "nested integrals are not supported; make the inner one a variable");
      dependence = (dependence & ~on_past) | on_time | on_history;
    }
    return intern({op, static_cast<std::uint8_t>(dependence), {a, b, c}});
  }

  /// The roots and all below them, in ascending order, leaving out the nodes that fail `enter`.
  template <std::predicate<NodeId> Enter>
  [[nodiscard]] Vector<NodeId> reachable(std::span<const NodeId> roots, Enter enter) const {
    // Operands are older, so going down from the youngest meets each node after all its users. Many roots are
    // marked in the whole graph, and few are kept in a heap.
    constexpr std::size_t few = 16;
    const bool is_dense = roots.size() > few && 256 * roots.size() > nodes_.size();
    Vector<bool> is_marked(is_dense ? nodes_.size() : 0, false);
    Vector<NodeId> found, heap;
    found.reserve(few);
    heap.reserve(few);
    const auto visit = [&](NodeId id) {
      if (!enter(id)) return;
      if (is_dense) {
        is_marked[id] = true;
      } else {
        heap.push_back(id);
        std::push_heap(heap.begin(), heap.end());
      }
    };
    const auto take = [&](NodeId id) {
      found.push_back(id);
      for (int k = 0; k < arity(nodes_[id].op); ++k) visit(nodes_[id].arguments[k]);
    };
    for (const NodeId root : roots) visit(root);
    for (auto id = static_cast<NodeId>(is_marked.size()); id-- > 0;) {
      if (is_marked[id]) take(id);
    }
    while (!heap.empty()) {
      std::pop_heap(heap.begin(), heap.end());
      const NodeId id = heap.back();
      heap.pop_back();
      if (found.empty() || found.back() != id) take(id);
    }
    std::reverse(found.begin(), found.end());
    return found;
  }
  [[nodiscard]] Vector<NodeId> reachable(std::span<const NodeId> roots) const {
    return reachable(roots, [](NodeId) { return true; });
  }

  /// The derivatives of variables that occur in an expression, sorted.
  [[nodiscard]] Vector<Jet> jets(NodeId root) const {
    Vector<Jet> found;
    for (const NodeId id : reachable({&root, 1}, [&](NodeId at) { return has_unknowns(at); })) {
      if (nodes_[id].op == Op::variable) found.push_back(nodes_[id].jet());
    }
    std::sort(found.begin(), found.end());
    return found;
  }
  [[nodiscard]] bool has_unknowns(NodeId id) const { return (nodes_[id].dependence & on_unknowns) != 0; }

  /// The time derivatives taken so far; see `total_derivative`.
  NodeMap& known_derivatives() { return derivatives_; }

 private:
  struct Constant {
    T value;
    std::optional<int> integer;
  };

  [[gnu::noinline]] NodeId differentiable_leaf(Op op, Dependence dependence, Jet jet) {
    if (jet.order > limits::derivative_order) {
      throw Error(ErrorKind::limit_exceeded, "a derivative of " + name(jet.variable) +
                                                 " passes the limit of order " +
                                                 std::to_string(limits::derivative_order));
    }
    return intern({op, dependence, {jet.variable, jet.order, 0}});
  }

  std::optional<NodeId> simplify(Op op, NodeId a, NodeId b, NodeId c) {
    if (op == Op::add || op == Op::subtract || op == Op::multiply) {
      if (integer(a) && integer(b)) {
        const T result = apply(op, value(a), value(b), value(b));
        if (math::as_small_integer(result)) return constant(result);
      }
    }
    // Negations move outwards, where they meet and cancel.
    const auto negated = [&](NodeId id) { return nodes_[id].op == Op::negate; };
    const auto operand = [&](NodeId id) { return nodes_[id].arguments[0]; };
    switch (op) {
      case Op::negate:
        if (negated(a)) return operand(a);
        if (nodes_[a].op == Op::constant) return constant(T(-value(a)));
        break;
      case Op::add:
        if (a == zero || b == zero) return a == zero ? b : a;
        if (negated(b)) return make(Op::subtract, a, operand(b));
        if (negated(a)) return make(Op::subtract, b, operand(a));
        break;
      case Op::subtract:
        if (a == b) return zero;
        if (a == zero || b == zero) return a == zero ? make(Op::negate, b) : a;
        if (negated(b)) return make(Op::add, a, operand(b));
        break;
      case Op::multiply:
        if (a == zero || b == zero) return zero;
        if (a == one) return b;
        if (integer(a) == -1) return make(Op::negate, b);
        [[fallthrough]];
      case Op::divide:
        if (b == one || (a == zero && b != zero)) return a;
        if (integer(b) == -1) return make(Op::negate, a);
        if (negated(a)) return make(Op::negate, make(op, operand(a), b));
        if (negated(b)) return make(Op::negate, make(op, a, operand(b)));
        break;
      case Op::power:
        if (b == zero || b == one) return b == zero ? one : a;
        break;
      case Op::integral:
        if (a == zero) return zero;
        break;
      case Op::pre:
      case Op::no_event:
        if (!nodes_[a].varies()) return a;
        break;
      case Op::select:
        if (b == c || a == zero) return c;
        if (a == one) return b;
        break;
      default:
        break;
    }
    return std::nullopt;
  }

  /// The operands in the order by which nodes are compared: a + b is b + a.
  static std::array<int, 3> key(const Node& node) {
    auto arguments = node.arguments;
    if ((node.op == Op::add || node.op == Op::multiply) && arguments[0] > arguments[1]) {
      std::swap(arguments[0], arguments[1]);
    }
    return arguments;
  }

  [[nodiscard]] bool is_like(NodeId id, const Node& node) const {
    return nodes_[id].op == node.op && key(nodes_[id]) == key(node);
  }

  /// The node's place in the hash table: where it stands, or the free slot where it belongs.
  NodeId& slot(const Node& node) {
    auto hash = static_cast<std::uint64_t>(node.op);
    for (const int word : key(node)) hash = (hash + static_cast<std::uint64_t>(word)) * 0x9e3779b97f4a7c15U;
    const std::size_t mask = table_.size() - 1;
    std::size_t at = (hash >> 32U) & mask;
    while (table_[at] >= 0 && !is_like(table_[at], node)) at = (at + 1) & mask;
    return table_[at];
  }

  /// A node is listed with its youngest operand, or a leaf with its symbol, so that work on one equation
  /// stays in the cache. Only what does not fit in these short lists is hashed.
  [[gnu::noinline]] NodeId intern(const Node& node) {
    constexpr int longest_list = 8;
    const bool is_leaf = arity(node.op) == 0;
    const int owner = is_leaf ? node.symbol() : std::ranges::max(node.arguments);
    if (is_leaf && owner >= std::ssize(leaves_)) leaves_.resize(owner + 1, -1);
    const auto first = [&]() -> NodeId& { return is_leaf ? leaves_[owner] : links_[owner].first_user; };
    int length = 0;
    for (NodeId id = first(); id >= 0; id = links_[id].next, ++length) {
      if (is_like(id, node)) return id;
    }
    if (length < longest_list) {
      const NodeId id = add(node);
      links_[id].next = std::exchange(first(), id);
      return id;
    }
    if (2 * hashed_ >= table_.size()) {
      for (const NodeId id : std::exchange(table_, Vector<NodeId>(2 * table_.size(), -1))) {
        if (id >= 0) slot(nodes_[id]) = id;
      }
    }
    NodeId& id = slot(node);
    if (id >= 0) return id;
    ++hashed_;
    return id = add(node);
  }

  NodeId add(const Node& node) {
    if (size() >= limits::graph_nodes) {
      throw Error(ErrorKind::limit_exceeded, "the model and its derivatives pass the limit of " +
                                                 std::to_string(limits::graph_nodes) + " subexpressions");
    }
    nodes_.push_back(node);
    links_.emplace_back();
    return size() - 1;
  }

  struct Link {
    NodeId first_user = -1, next = -1;
  };

  Vector<Node> nodes_;
  Vector<Link> links_;
  Vector<NodeId> leaves_;  // The first of each symbol.
  Vector<NodeId> table_ = Vector<NodeId>(64, -1);
  std::size_t hashed_ = 0;
  Vector<Constant> constants_;
  Map<T, NodeId> constant_ids_;  // Ordered, because a scalar need not be hashable.
  Shared<std::vector<std::string>> names_;
  NodeMap derivatives_;
};

// A compiler instantiates whatever it might inline, in spite of this. Hence `noinline` here and in `System`.
#ifdef AMENABLE_PRECOMPILED
extern template class Graph<double>;
#endif

}  // namespace amenable::detail
