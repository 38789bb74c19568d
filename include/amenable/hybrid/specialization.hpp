#pragma once

// The equations of a model with their branches taken.
//
// A *decider* of an equation is the condition of one of its branches, or a discrete variable, whose value 0
// may change the structure. Where deciders change only coefficients, they can stay in an equation as data.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/sliding.hpp>

namespace amenable::detail {

/// Which form of the equations is wanted at a point.
struct Form {
  bool is_start = false;      ///< Then the unknown constants are variables whose derivatives are 0.
  bool may_be_open = false;   ///< Then algebraic variables that they leave open keep their values.
  bool is_undecided = false;  ///< Then all switches stay as data, whatever they do to the structure.
  /// Ascending deciders. Their branches are mixed with those not taken, by the parameter `Switches::leak`.
  Vector<NodeId> leaking{};
};

template <Scalar T>
class Specialization {
 public:
  explicit Specialization(const Hybrid<T>& hybrid) : hybrid_(hybrid), graph_(hybrid.graph()) {
    Vector<int> held = hybrid.held_symbols();
    sort(held);
    for (const NodeId residual : residuals_of<T>(hybrid.system.equations())) add_row(residual);
    probe_ = Probe<T>(graph_, deciders_);
    find_causes(held);
    std::size_t free = 0;
    for (const Decider& decider : kinds_) free += decider.switches ? 1 : 0;
    // Equations without their idle branches are faster, as long as all patterns can be kept.
    const bool has_many = free >= static_cast<std::size_t>(std::bit_width(limits::cached_modes));
    for (Row& row : rows_) row.is_data = has_many && may_be_data(row, held);
  }

  /// The rows whose branches are always taken, or else all.
  [[nodiscard]] Vector<bool> always_decided(bool all) const {
    Vector<bool> result;
    result.reserve(rows_.size());
    for (const Row& row : rows_) result.push_back(all || !row.is_data);
    return result;
  }

  /// The residuals, and after them the gaps of the relations that slide.
  Vector<NodeId> at(const Point<T>& point, const Form& form, const Vector<int>& sliding,
                    const Vector<bool>& is_decided) {
    probe_.update(point);
    const Followers<T> followers(hybrid_, sliding);
    Vector<NodeId> residuals;
    residuals.reserve(rows_.size());
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      Row& row = rows_[k];
      const bool leaks = std::ranges::any_of(row.deciders, [&](int d) {
        return !form.leaking.empty() && place_in(form.leaking, deciders_[d]) >= 0;
      });
      if (!sliding.empty() && followers.reach(row.residual)) {
        residuals.push_back(decided(followers.mean(row.residual, sliding), point, form));
      } else if (leaks) {
        residuals.push_back(decided(row.residual, point, form));
      } else {
        residuals.push_back(is_decided[k] ? remembered(row, point, form) : row.residual);
      }
    }
    for (const int r : sliding)
      residuals.push_back(decided(followers.mean(hybrid_.switches.relations[r].gap, sliding), point, form));
    return residuals;
  }

  /// Those of some rows that follow from a relation in the unknowns.
  [[nodiscard]] Vector<NodeId> movable_conditions(const Vector<int>& rows) const {
    Set<int> present;
    for (const int row : rows) present.insert(rows_[row].deciders.begin(), rows_[row].deciders.end());
    return deciders_where(
        [&](int d) { return present.contains(d) && kinds_[d].is_condition && !kinds_[d].relations.empty(); });
  }

  [[nodiscard]] Vector<NodeId> switching_deciders() const {
    return deciders_where([&](int d) { return kinds_[d].switches; });
  }

  Vector<NodeId> changed_deciders(const Point<T>& before, const Point<T>& after) {
    Probe<T> earlier = probe_;
    earlier.update(before);
    probe_.update(after);
    return deciders_where([&](int d) { return earlier[d].value != probe_[d].value; });
  }

  /// The relations that decide some rows. Ascending.
  [[nodiscard]] Vector<int> relations_in(const Vector<int>& rows) const {
    Set<int> found;
    for (const int row : rows) {
      for (const int d : rows_[row].deciders)
        found.insert(kinds_[d].relations.begin(), kinds_[d].relations.end());
    }
    return {found.begin(), found.end()};
  }

 private:
  struct Decider {
    bool is_condition = false;
    bool switches = false;    // Whether it changes at events.
    Vector<int> relations{};  // Those in the unknowns that it follows from.
  };

  struct Row {
    NodeId residual;
    Vector<int> deciders{};
    bool is_data = false;
    Vector<bool> pattern{};  // For which it was last decided,
    NodeId image = -1;       // with this result.
  };

  [[nodiscard]] bool is_discrete(NodeId id) const {
    return graph_[id].op == Op::parameter && place_in(hybrid_.discrete, graph_[id].symbol()) >= 0;
  }

  void add_row(NodeId residual) {
    Row& row = rows_.push_back({residual});
    const auto add = [&](NodeId id) -> Decider& {
      int& place = places_[id];
      if (place == NodeMap::absent) {
        place = static_cast<int>(deciders_.size());
        deciders_.push_back(id);
        kinds_.emplace_back();
      }
      row.deciders.push_back(place);
      return kinds_[place];
    };
    for (const NodeId id : graph_.reachable({&residual, 1})) {
      const Node& node = graph_[id];
      if (node.op == Op::select && !graph_[node.arguments[0]].varies())
        add(node.arguments[0]).is_condition = true;
      if (is_discrete(id)) add(id);
    }
  }

  void find_causes(const Vector<int>& held) {
    const Switches<T>& switches = hybrid_.switches;
    Vector<Vector<int>> causes(graph_.symbols());
    for (int r = 0; r < std::ssize(switches.relations); ++r) {
      const Relation& relation = switches.relations[r];
      if (!relation.is_timed() && relation.quantizer < 0) causes[relation.symbol] = {r};
    }
    const auto causes_of = [&](NodeId id) {
      Set<int> all;
      for (const int symbol : parameters_in(graph_, {&id, 1}))
        all.insert(causes[symbol].begin(), causes[symbol].end());
      return Vector<int>(all.begin(), all.end());
    };
    for (const auto [symbol, value] : hybrid_.updates) causes[symbol] = causes_of(value);
    for (std::size_t d = 0; d < deciders_.size(); ++d) {
      kinds_[d].relations = causes_of(deciders_[d]);
      kinds_[d].switches = std::ranges::any_of(parameters_in(graph_, {&deciders_[d], 1}), [&](int symbol) {
        return symbol > switches.overrule ? place_in(held, symbol) >= 0
                                          : place_in(hybrid_.discrete, symbol) >= 0;
      });
    }
  }

  /// Whether the operations in a branch have finite slopes wherever it is not taken.
  [[nodiscard]] bool is_total(NodeId branch) const {
    const auto varies = [&](NodeId id) { return graph_[id].varies(); };
    return std::ranges::all_of(graph_.reachable({&branch, 1}, varies), [&](NodeId id) {
      const Node& node = graph_[id];
      const Op op = node.op;
      if (op == Op::divide || op == Op::select) return !varies(node.arguments[op == Op::divide ? 1 : 0]);
      if (op == Op::power) return graph_.integer(node.arguments[1]).value_or(-1) >= 0;
      return arity(op) == 0 || op == Op::add || op == Op::subtract || op == Op::negate ||
             op == Op::multiply || op == Op::sin || op == Op::cos;
    });
  }

  /// The deciders must have no say in which variables are states.
  [[nodiscard]] bool may_be_data(const Row& row, const Vector<int>& held) const {
    if (std::ranges::none_of(row.deciders, [&](int d) { return kinds_[d].switches; }) ||
        (graph_[row.residual].dependence & on_history) != 0)
      return false;
    for (const NodeId id : graph_.reachable({&row.residual, 1})) {
      if (graph_[id].op == Op::select && !is_total(id)) return false;
    }
    return std::ranges::none_of(slopes_of(graph_, row.residual), [&](const Slope& slope) {
      return slope.jet.order > 0 &&
             std::ranges::any_of(parameters_in(graph_, {&slope.derivative, 1}),
                                 [&](int symbol) { return place_in(held, symbol) >= 0; });
    });
  }

  template <std::predicate<int> Predicate>
  [[nodiscard]] Vector<NodeId> deciders_where(Predicate predicate) const {
    Vector<NodeId> found;
    for (int d = 0; d < std::ssize(deciders_); ++d) {
      if (predicate(d)) found.push_back(deciders_[d]);
    }
    sort(found);
    return found;
  }

  [[nodiscard]] bool is_zero(NodeId id, const Point<T>& point) const {
    const int place = places_.find(id);
    return (place >= 0 ? probe_[place] : evaluate(graph_, id, point)).value == T(0);
  }

  /// Whether a node is a discrete variable that counts as the number 0.
  [[nodiscard]] bool vanishes(NodeId id, const Point<T>& point, const Form& form) const {
    if (!is_discrete(id) || !is_zero(id, point) || place_in(form.leaking, id) >= 0) return false;
    const Jet jet = graph_[id].jet();
    return place_in(hybrid_.differentiated, jet.variable) < 0 &&
           !(form.is_start && place_in(hybrid_.unknowns, jet.variable) >= 0) &&
           std::ranges::all_of(point.tangents,
                               [&](const Point<T>& tangent) { return tangent[jet].value == T(0); });
  }

  NodeId remembered(Row& row, const Point<T>& point, const Form& form) {
    if (row.deciders.empty()) return row.residual;
    Vector<bool> pattern;
    for (const int d : row.deciders)
      pattern.append({probe_[d].value == T(0), vanishes(deciders_[d], point, form)});
    if (pattern != row.pattern) row.image = decided(row.residual, point, form);
    row.pattern = std::move(pattern);
    return row.image;
  }

  NodeId decided(NodeId root, const Point<T>& point, const Form& form) {
    NodeMap images;
    for (const NodeId id : graph_.reachable({&root, 1})) {
      const Node node = graph_[id];
      std::array<NodeId, 3> of{};
      for (int k = 0; k < arity(node.op); ++k) of[k] = images.find(node.arguments[k]);
      NodeId image = id;
      if (node.op == Op::select && !graph_[node.arguments[0]].varies()) {
        if (is_zero(node.arguments[0], point)) std::swap(of[1], of[2]);
        image = place_in(form.leaking, node.arguments[0]) < 0 ? of[1] : leaking(of[1], of[2]);
      } else if (arity(node.op) > 0) {
        image = graph_.make(node.op, of[0], of[1], of[2]);
      } else if (vanishes(id, point, form)) {
        image = Graph<T>::zero;
      }
      images[id] = image;
    }
    return images.find(root);
  }

  NodeId leaking(NodeId taken, NodeId other) {
    if (taken == other) return taken;
    const NodeAlgebra leak(graph_, graph_.parameter(hybrid_.switches.leak));
    return ((1 - leak) * NodeAlgebra(graph_, taken) + leak * NodeAlgebra(graph_, other)).node_in(graph_);
  }

  const Hybrid<T>& hybrid_;
  Graph<T>& graph_;
  Vector<Row> rows_;
  Vector<NodeId> deciders_;
  Vector<Decider> kinds_;
  NodeMap places_;  // Among the deciders.
  Probe<T> probe_;
};

}  // namespace amenable::detail
