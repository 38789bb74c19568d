#pragma once

#include <amenable/compile/mode.hpp>
#include <amenable/core/cache.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/status.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/specialization.hpp>

namespace amenable::detail {

/// The modes of a model, each built when it is first met.
template <Scalar T>
class Modes {
 public:
  Modes(const Hybrid<T>& hybrid, const Setting<T>& setting, Regularization method)
      : hybrid_(hybrid), setting_(setting), method_(method), specialization_(hybrid) {}

  [[nodiscard]] Specialization<T>& specialization() { return specialization_; }
  [[nodiscard]] const Setting<T>& setting() const { return setting_; }
  [[nodiscard]] const Hybrid<T>& hybrid() const { return hybrid_; }

  /// Switches stay in its equations as data, but for the blocks that they make singular.
  Expected<Counted<Mode<T>>> at(const Point<T>& point, const Form& form) {
    if (form.is_undecided) return undecided(form.is_start);
    Vector<bool> is_decided = specialization_.always_decided(form.is_start || form.may_be_open);
    for (;;) {
      Expected<Counted<Mode<T>>> mode = find(key_at(point, form, is_decided));
      if (!mode || std::ranges::count(is_decided, false) == 0) return mode;
      bool is_final = true;
      for (const Dependency& dependency : mode.value()->dependencies_at(point)) {
        for (const int row : dependency.block.rows)
          is_final = (row >= std::ssize(is_decided) || std::exchange(is_decided[row], true)) && is_final;
      }
      if (is_final) return mode;
    }
  }

  /// The jets, other than states, for which equations must be solved that are not linear in them.
  const Vector<Jet>& curved_jets() {
    if (curved_) return *curved_;
    Vector<Jet>& curved = curved_.emplace();
    Expected<Counted<Mode<T>>> mode = undecided();
    if (!mode) return curved;
    const Round<T>& root = mode.value()->repairer.root();
    for (const DiagonalBlock& block : root.jacobian.blocks()) {
      for (const Jet jet : root.jets_in_slopes(block)) {
        if (place_in(block.columns, root.structure.system.column(jet.variable)) >= 0 &&
            place_in(mode.value()->states, jet) < 0)
          curved.push_back(jet);
      }
    }
    return curved;
  }

  /// The equations whose slopes are dependent under the switches of a point.
  [[gnu::cold]] Vector<int> dependent_rows(const Point<T>& point) {
    Expected<Counted<Mode<T>>> mode = undecided();
    Vector<int> rows;
    if (!mode) return rows;
    for (const Dependency& dependency : mode.value()->repairer.root().dependencies_at(point))
      rows.append(dependency.rows);
    return rows;
  }

  [[gnu::cold]] Vector<int> relations_at_fault(const Point<T>& point) {
    Vector<int> relations = specialization_.relations_in(dependent_rows(point));
    for (const int r : sliding_relations(hybrid_, point)) {
      if (place_in(relations, r) < 0) relations.insert(std::ranges::lower_bound(relations, r), r);
    }
    return relations;
  }

  /// Makes all modes hold for any values of these parameters. False if one of them owes something to the
  /// present ones.
  bool vary(const Vector<int>& symbols) {
    Vector<Counted<Mode<T>>> modes;
    for (const auto& entry : known_.entries()) {
      if (Counted<Mode<T>> mode = entry.second.lock()) modes.push_back(std::move(mode));
    }
    for (const auto& mode : modes) {
      if (!mode->repairer.is_as_written(*mode->system)) return false;
    }
    if (hybrid_.has_integral_states) return false;
    for (const auto& mode : modes) mode->repairer.vary(symbols);
    setting_.varied = symbols;
    ill_posed_.clear();
    return true;
  }

  /// The mode at a point as a system by itself, with the point's values as its parameters and guesses.
  System<T> system_at(const Point<T>& point) {
    auto parts = build(key_at(point, {}, specialization_.always_decided(true))).parts();
    for (auto& [expression, symbol, value] : parts.parameters) {
      if (!value && point.orders(symbol) > 0)
        value = hybrid_.system.wrap(hybrid_.graph().constant(point[{symbol, 0}].value));
    }
    return hybrid_.system.with_parts(std::move(parts));
  }

 private:
  struct Key {
    Vector<NodeId> residuals;
    Vector<int> sliding{};
    bool has_unknown_constants = false, may_be_open = false;

    friend auto operator<=>(const Key&, const Key&) = default;
  };

  /// With all switches as data. It serves for its structure and its slopes.
  Expected<Counted<Mode<T>>> undecided(bool is_start = false) {
    return find({residuals_of<T>(hybrid_.system.equations()), {}, is_start && !hybrid_.unknowns.empty()});
  }

  Key key_at(const Point<T>& point, const Form& form, const Vector<bool>& is_decided) {
    const Vector<int> sliding = sliding_relations(hybrid_, point);
    return {specialization_.at(point, form, sliding, is_decided), sliding,
            form.is_start && !hybrid_.unknowns.empty(), form.may_be_open};
  }

  Expected<Counted<Mode<T>>> find(const Key& key) {
    if (Counted<Mode<T>> known = known_.find(key)) return known;
    if (const auto known = ill_posed_.find(key); known != ill_posed_.end()) return known->second;
    Setting<T> setting = setting_;
    if (key.may_be_open) setting.undetermined = Undetermined::least_norm;
    setting.keeps_open_values = key.may_be_open;
    try {
      return known_.add(key, make_counted<Mode<T>>(build(key).detached(), setting, method_));
    } catch (const Error& error) {
      if (ill_posed_.size() == limits::cached_modes) ill_posed_.clear();
      return ill_posed_[key] = Status::of(error);
    }
  }

  [[nodiscard]] System<T> build(const Key& key) const {
    const System<T>& system = hybrid_.system;
    Graph<T>& graph = system.graph();
    auto parts = system.parts();
    for (const int r : key.sliding) {
      const Relation& relation = hybrid_.switches.relations[r];
      parts.variables.push_back({system.wrap(graph.variable({relation.share, 0})), relation.share});
      parts.equations.push_back({{}, "the surface of " + relation.name});
    }
    for (std::size_t row = 0; row < key.residuals.size(); ++row)
      parts.equations[row].residual = system.wrap(key.residuals[row]);
    // With no value, an unknown constant is generic in the tests for cancellation.
    for (auto& parameter : parts.parameters) {
      if (place_in(hybrid_.unknowns, parameter.symbol) >= 0) parameter.value.reset();
    }
    if (!key.has_unknown_constants) return system.with_parts(std::move(parts));
    NodeMap variables;
    for (const int symbol : hybrid_.unknowns)
      variables[graph.parameter(symbol)] = graph.variable({symbol, 0});
    for_each_expression(parts, [&](NodeId& id) { id = substitute(graph, id, variables); });
    for (const int symbol : hybrid_.unknowns) {
      parts.variables.push_back({system.wrap(graph.variable({symbol, 0})), symbol});
      parts.equations.push_back(
          {system.wrap(graph.variable({symbol, 1})), "the constancy of " + graph.name(symbol)});
    }
    return system.with_parts(std::move(parts));
  }

  const Hybrid<T>& hybrid_;
  Setting<T> setting_;
  Regularization method_;
  Specialization<T> specialization_;
  Optional<Vector<Jet>> curved_;
  Cache<Key, Mode<T>> known_;
  Map<Key, Status> ill_posed_;
};

}  // namespace amenable::detail
