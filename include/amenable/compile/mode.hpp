#pragma once

// A mode is the smooth system that is left when each `if` has taken its branch. A model without switches has
// one.

#include <amenable/compile/sensitivity_support.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/start.hpp>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class Mode {
 public:
  Repairer<T> repairer;
  Counted<const System<T>> system;  ///< What solutions keep of it.
  Vector<int> parameters;           ///< Those in its equations.
  Vector<Jet> states;               ///< The jets whose derivatives are written.

  Mode(const System<T>& smooth, const Setting<T>& setting, Regularization method)
      : Mode(smooth.detached(), smooth, setting, method) {}

  /// The repairs add to the graph of `own`. `shared` is the same system on a graph that no run adds to.
  [[gnu::noinline]] Mode(const System<T>& own, const System<T>& shared, const Setting<T>& setting,
                         Regularization method)
      : repairer(own, setting, method), system(make_counted<const System<T>>(shared)) {
    const Structure<T>& structure = repairer.root().structure;
    parameters = parameters_in(own.graph(), residuals_of<T>(own.equations()));
    const std::vector<int> orders = structure.signature.highest_orders();
    for (int column = 0; column < std::ssize(orders); ++column) {
      for (int order = 0; order < orders[column]; ++order) states.push_back(structure.jet(column, order));
    }
  }

  /// Whether its equations need more of the past than their states.
  [[nodiscard]] bool recalls_past() const {
    return !repairer.integral_states().remembered.empty() ||
           !repairer.root().structure.system.channels().empty();
  }

  /// A round's prolongation, carried further if it does not determine these jets.
  [[gnu::noinline]] const Prolongation<T>& reaching(const Round<T>& round, Vector<Jet> jets) {
    erase_if(jets, [&](Jet jet) { return round.prolongation.level(jet) <= 0; });
    if (jets.empty()) return round.prolongation;
    const Key key{&round, std::move(jets)};
    if (const auto known = further_.find(key); known != further_.end()) return known->second;
    return further_.try_emplace(key, round.structure, round.structure.offsets_reaching(key.second))
        .first->second;
  }

  /// Those of the equations as they are written. Mostly each block is one equation, whose slope is far from
  /// 0.
  Vector<Dependency> dependencies_at(const Point<T>& point) {
    const Round<T>& root = repairer.root();
    const Vector<DiagonalBlock>& blocks = root.jacobian.blocks();
    if (blocks.size() != root.jacobian.rows().size()) return root.dependencies_at(point);
    if (!pivots_) {
      Vector<NodeId> slopes(blocks.size(), Graph<T>::zero);
      for (const auto& [rows, columns] : blocks) {
        for (const auto& entry : root.jacobian.rows()[rows[0]]) {
          if (entry.column == columns[0]) slopes[rows[0]] = entry.derivative;
        }
      }
      pivots_.emplace(root.prolongation.graph(), slopes);
    }
    pivots_->update(point);
    for (std::size_t k = 0; k < blocks.size(); ++k) {
      // The margin makes the answer independent of earlier calls, on which the random errors depend.
      const Noisy<T>& pivot = (*pivots_)[k];
      if (!(math::abs(pivot.value) > T(Noisy<T>::safety * Noisy<T>::safety) * pivot.noise()))
        return root.dependencies_at(point);
    }
    return {};
  }

  /// As `settle`, for one of its prolongations that has no implied equations, and is met at each event.
  Failure settle_again(const Prolongation<T>& prolongation, Point<T>& point) {
    const auto [place, is_new] = settlers_.try_emplace(&prolongation, prolongation, no_demands_, Effort{});
    if (is_new) place->second.keep_plans();
    return place->second.settle(point);
  }

  /// Repairs the system at a point, and makes that consistent as far as the `wanted` jets.
  Expected<Round<T>*> settle_anew(Point<T>& point, const Vector<Jet>& wanted = {}) {
    Expected<Round<T>*> round = repairer.repair(point);
    if (!round) return round;
    if (const Failure failure = settle(reaching(*round.value(), wanted), point, {}))
      return Status::of(no_solution(failure, point.time.value));
    const Vector<Dependency> found = round.value()->dependencies_at(point);
    if (found.empty()) return round;
    return Status::of(singular_at(point.time.value, equation_names(round.value()->structure.system, found)));
  }

  /// Makes the tangents of a finished start consistent, as far as the `wanted` jets.
  void complete_tangents(Start<T>& start, const Vector<Jet>& wanted = {}) {
    if (start.point.tangents.empty()) return;
    const System<T>& own = start.round->structure.system;
    const Prolongation<T>& demanded = reaching(*start.round, jets_of(own.graph(), start.demands));
    const Setting<T>& setting = repairer.setting();
    for (std::string& warning : setting.sensitivity->start_tangents(own, demanded, setting, start.point))
      start.warnings.push_back(std::move(warning));
    if (const auto& further = reaching(*start.round, wanted); &further != &start.round->prolongation)
      continue_tangents(further, start.point);
  }

  /// Keeps the tangents of the states as far as the constraints allow, and those of the `resets` exactly.
  void continue_tangents(const Prolongation<T>& prolongation, Point<T>& point,
                         const Vector<Demand<T>>& resets = {}) const {
    const Setting<T>& setting = repairer.setting();
    if (!point.tangents.empty())
      setting.sensitivity->continue_tangents(prolongation, states, setting, point, resets);
  }

  /// The rows x = x₀ + h x' for the states, with parameters for each x₀ and then for h.
  struct EulerStep {
    Vector<int> symbols;
    Vector<Constraint> rows;
  };

  [[gnu::cold]] const EulerStep& euler_step() {
    if (!euler_step_.symbols.empty()) return euler_step_;
    const Prolongation<T>& prolongation = repairer.root().prolongation;
    Graph<T>& graph = prolongation.graph();
    for (std::size_t k = 0; k <= states.size(); ++k) euler_step_.symbols.push_back(graph.add_symbol("Euler"));
    const NodeAlgebra length(graph, graph.parameter(euler_step_.symbols.back()));
    for (std::size_t k = 0; k < states.size(); ++k) {
      const NodeAlgebra end(graph, graph.variable(states[k])),
          start(graph, graph.parameter(euler_step_.symbols[k])),
          rate(graph, graph.variable({states[k].variable, states[k].order + 1}));
      euler_step_.rows.push_back(prolongation.constraint((end - start - length * rate).node_in(graph), ""));
    }
    return euler_step_;
  }

 private:
  using Key = std::pair<const void*, Vector<Jet>>;

  Map<Key, Prolongation<T>> further_;
  Map<const void*, Settler<T>> settlers_;
  Vector<Demand<T>> no_demands_;
  Optional<Probe<T>> pivots_;
  EulerStep euler_step_;
};

/// A consistent point, with the mode and the repair that hold there.
template <Scalar T>
struct Phase {
  Counted<Mode<T>> mode;
  Round<T>* round = nullptr;
  Point<T> point;
};

}  // namespace amenable::detail
