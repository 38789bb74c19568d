#pragma once

// Gives everything that changes only at events a parameter of its own. What is left is smooth between events,
// and the whole discrete state of a run stands in a `Point`.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/events.hpp>
#include <amenable/model/parts.hpp>
#include <amenable/structure/cancellation.hpp>
#include <string>

namespace amenable::detail {

/// A comparison whose operands vary. Its parameter is 1 while the gap is positive.
struct Relation {
  int symbol;
  NodeId gap;
  std::string name;
  bool is_denial;          ///< Whether the name says the opposite, as a <= b does of b < a.
  NodeId instant = -1;     ///< Where the gap is linear in time and holds no unknown: when it is 0,
  NodeId slope = -1;       ///< and its slope.
  int quantizer = -1;      ///< The one that it bounds.
  int twin = -1;           ///< The relation with the opposite gap, as in `sign`.
  int share = -1;          ///< The symbol of its share of truth while it slides, if it can.
  bool is_silent = false;  ///< Whether it only changes the formula of a smooth function.

  [[nodiscard]] bool is_timed() const { return instant >= 0; }
};

/// n = floor(x) holds while x < n is false and x < n + 1 is true. These are the relations `below` and the
/// next.
struct Quantizer {
  int symbol;
  NodeId operand;
  int below;
};

/// A parameter and the expression from which it gets its value.
struct Update {
  int symbol;
  NodeId value;
};

struct Clock {
  int symbol;
  NodeId start, interval;
};

template <Scalar T>
class Switches {
  static constexpr NodeId zero = Graph<T>::zero;
  static constexpr NodeId one = Graph<T>::one;

 public:
  Vector<Relation> relations;
  Vector<Quantizer> quantizers;
  Vector<Update> memories;  ///< Each `pre`, and what it is the last value of.
  Vector<Clock> clocks;
  Vector<int> symbols;  ///< All that were added, ascending.
  int initial = -1;     ///< It is 1 while the start is sought.
  int blend = -1;       ///< It leads each `homotopy` from the simplified value at 0 to the actual one at 1.
  int leak = -1;        ///< The share of the branches that are not taken, where a `Form` asks for them.
  int overrule = -1;    ///< While it is 1, `noEvent` is overruled.
  bool has_homotopy = false;

  Switches() = default;

  explicit Switches(Graph<T>& graph) : graph_(&graph) {
    initial = add("initial()");
    blend = add("homotopy");
    leak = add("leak");
    overrule = add("not noEvent");
  }

  int add(const std::string& name) { return symbols.emplace_back(graph_->add_symbol(name)); }

  /// Says what stands for a leaf. This comes before `lower`.
  void replace(NodeId leaf, NodeId image) { record(leaf, {image, image, image}); }

  /// Says that an expression is never negative. Past a crossing that has yet to be found, its mode may make
  /// it so, and a power of it then takes its magnitude. This comes before `lower`.
  void declare_magnitude(NodeId id) { magnitudes_[id] = 1; }

  /// What takes the place of an expression.
  struct Images {
    NodeId usual;
    NodeId watched;  ///< For discrete uses, where only events can make a switch count.
    NodeId literal;  ///< For uses at an event.
  };

  Images lower(NodeId root) {
    for (const NodeId id : graph_->reachable({&root, 1}, [&](NodeId at) { return !places_.contains(at); }))
      record(id, images_of(id));
    return images_[places_.find(root)];
  }

  /// The parameter for the last value of a lowered expression.
  NodeId memory_of(NodeId value, const std::string& name) {
    if (!remembered_.contains(value)) {
      memories.push_back({add("pre(" + name + ")"), value});
      remembered_[value] = symbols.back();
    }
    return graph_->parameter(remembered_.find(value));
  }

 private:
  void record(NodeId id, const Images& images) {
    places_[id] = static_cast<int>(images_.size());
    images_.push_back(images);
  }

  [[nodiscard]] std::string show(NodeId written) const { return print(*graph_, written, 80); }

  Images images_of(NodeId id) {
    const Node node = (*graph_)[id];
    const auto same = [](NodeId image) { return Images{image, image, image}; };
    if (node.op == Op::initial) return same(graph_->parameter(initial));
    if (arity(node.op) == 0) return same(id);
    std::array<Images, 3> of{same(zero), same(zero), same(zero)};
    for (int k = 0; k < arity(node.op); ++k) of[k] = images_[places_.find(node.arguments[k])];
    const auto [a, b, c] = of;
    if (node.op == Op::pre) return same(memory_of(a.watched, show(node.arguments[0])));
    if (node.op == Op::no_event)
      return {graph_->make(Op::select, graph_->parameter(overrule), a.watched, a.literal), a.watched,
              a.literal};
    if (node.op == Op::power && magnitudes_.contains(node.arguments[0]) && !graph_->integer(b.usual)) {
      const auto power = [&](NodeId base, NodeId exponent) {
        return graph_->make(Op::power, graph_->make(Op::abs, base), exponent);
      };
      return {power(a.usual, b.usual), power(a.watched, b.watched),
              graph_->make(Op::power, a.literal, b.literal)};
    }
    if (is_edge(node)) {  // Its `pre` remembers the truth that events give, so that is the one to compare.
      const NodeId rises = held(node, a.watched, b.watched, zero);
      return {held(node, a.usual, b.usual, zero), rises, rises};
    }
    if (node.op == Op::homotopy) return {blended(a.usual, b.usual), blended(a.watched, b.watched), a.literal};
    if (node.op == Op::sample) {
      clocks.push_back({add(show(id)), a.literal, b.literal});
      return same(graph_->parameter(symbols.back()));
    }
    if (graph_->is_terminal(id)) {
      const NodeId truth = held(node, a.usual, b.usual, c.usual);
      relations.back().name = "terminal()";
      return same(truth);
    }
    return {held(node, a.usual, b.usual, c.usual), held(node, a.watched, b.watched, c.watched),
            graph_->make(node.op, a.literal, b.literal, c.literal)};
  }

  /// c and not pre(c).
  [[nodiscard]] bool is_edge(const Node& node) const {
    if (node.op != Op::logical_and || (*graph_)[node.arguments[1]].op != Op::logical_not) return false;
    const Node memory = (*graph_)[(*graph_)[node.arguments[1]].arguments[0]];
    return memory.op == Op::pre && memory.arguments[0] == node.arguments[0];
  }

  NodeId blended(NodeId actual, NodeId simplified) {
    has_homotopy = true;
    const NodeId share = graph_->parameter(blend);
    const NodeId between =
        graph_->make(Op::add, simplified,
                     graph_->make(Op::multiply, share, graph_->make(Op::subtract, actual, simplified)));
    return graph_->make(Op::select, graph_->make(Op::less, share, one),
                        graph_->make(Op::select, share, between, simplified), actual);
  }

  /// An operation on lowered operands. A switch keeps its mode.
  NodeId held(const Node& written, NodeId a, NodeId b, NodeId c) {
    Graph<T>& graph = *graph_;
    // As branches, `and` and `or` leave their second operands unwatched where the first decides.
    if (written.op == Op::logical_and) return graph.make(Op::select, a, b, zero);
    if (written.op == Op::logical_or) return graph.make(Op::select, a, one, b);
    if (has_cut(written) && (graph[a].varies() || graph[b].varies())) return angle(written, a, b);
    if (!is_switch(written.op)) return graph.make(written.op, a, b, c);
    const auto less = [&](bool is_mirrored, bool is_denial = false) {
      const auto [left, right, unused] = written.arguments;
      return is_mirrored ? compare(b, a, right, left, is_denial) : compare(a, b, left, right, is_denial);
    };
    const auto select = [&](NodeId condition, NodeId p, NodeId q) {
      return graph.make(Op::select, condition, p, q);
    };
    switch (written.op) {
      // clang-format off
      case Op::less: return less(false);
      case Op::less_equal: return graph.make(Op::logical_not, less(true, true));
      case Op::abs: return select(less(false), graph.make(Op::negate, a), a);
      case Op::min: return select(less(true), b, a);
      case Op::max: return select(less(false), b, a);
      // clang-format on
      case Op::sign: {
        const NodeId is_negative = less(false);
        return select(less(true), one, select(is_negative, graph.make(Op::negate, one), zero));
      }
      default:
        return quantizer(a, written.arguments[0]);
    }
  }

  /// In the left half of the plane, atan2(y, x) is continued across its cut.
  NodeId angle(const Node& written, NodeId y, NodeId x) {
    Graph<T>& graph = *graph_;
    const NodeId pi = graph.constant(math::pi<T>());
    const NodeId turn = graph.make(Op::select, compare(y, zero, written.arguments[0], zero, false),
                                   graph.make(Op::negate, pi), pi);
    const NodeId opposite = graph.make(Op::atan2, graph.make(Op::negate, y), graph.make(Op::negate, x));
    return graph.make(Op::select, compare(x, zero, written.arguments[1], zero, false, true),
                      graph.make(Op::add, opposite, turn), graph.make(Op::atan2, y, x));
  }

  NodeId compare(NodeId a, NodeId b, NodeId written_a, NodeId written_b, bool is_denial,
                 bool is_silent = false) {
    const NodeId literal = graph_->make(Op::less, a, b);
    if (!(*graph_)[literal].varies()) return literal;
    if (!relation_of_.contains(literal)) {
      const bool leads = (*graph_)[a].varies();  // What varies is named first.
      const std::string sign = is_denial ? (leads ? " >= " : " <= ") : (leads ? " < " : " > ");
      const int r = relation_of_[literal] = static_cast<int>(relations.size());
      add_relation(a, b, show(leads ? written_a : written_b) + sign + show(leads ? written_b : written_a),
                   is_denial);
      relations[r].is_silent = is_silent;
      if (const int twin = relation_of_.find(graph_->make(Op::less, b, a)); twin >= 0 && twin != r) {
        relations[r].twin = twin;
        relations[twin].twin = r;
      }
    }
    Relation& relation = relations[relation_of_.find(literal)];
    relation.is_silent = relation.is_silent && is_silent;
    return graph_->parameter(relation.symbol);
  }

  void add_relation(NodeId a, NodeId b, const std::string& name, bool is_denial) {
    Graph<T>& graph = *graph_;
    Relation relation{add(is_denial ? "(not " + name + ")" : "(" + name + ")"),
                      graph.make(Op::subtract, b, a), name, is_denial};
    if ((graph[relation.gap].dependence & (on_past | on_history)) != 0) {
      throw Error(ErrorKind::unsupported,
                  "the condition " + name + " holds an integral; make that a variable");
    }
    if (!graph.has_unknowns(relation.gap) && !varying_switch(graph, relation.gap)) {
      if (const NodeId slope = total_derivative(graph, relation.gap); !graph[slope].varies()) {
        NodeMap origin;
        origin[Graph<T>::time] = zero;
        relation.slope = slope;
        relation.instant =
            graph.make(Op::divide, graph.make(Op::negate, substitute(graph, relation.gap, origin)), slope);
      }
    }
    relations.push_back(std::move(relation));
  }

  NodeId quantizer(NodeId x, NodeId written) {
    const NodeId literal = graph_->make(Op::floor, x);
    if (!(*graph_)[literal].varies()) return literal;
    if (floors_.contains(literal)) return floors_.find(literal);
    const std::string name = "floor(" + show(written) + ")";
    quantizers.push_back({add(name), x, static_cast<int>(relations.size())});
    const NodeId n = graph_->parameter(quantizers.back().symbol);
    for (const NodeId bound : {n, graph_->make(Op::add, n, one)}) {
      add_relation(x, bound, name, false);
      relations.back().quantizer = static_cast<int>(quantizers.size()) - 1;
    }
    return floors_[literal] = n;
  }

  Graph<T>* graph_ = nullptr;
  NodeMap places_, relation_of_, floors_, remembered_, magnitudes_;
  Vector<Images> images_;
};

}  // namespace amenable::detail
