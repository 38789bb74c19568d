#pragma once

#include <amenable/core/optional.hpp>
#include <amenable/core/status.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/dead_end.hpp>
#include <amenable/regularize/integral_states.hpp>
#include <memory>
#include <vector>

namespace amenable::detail {

template <Scalar T>
[[gnu::cold]] Error singular_at(const T& time, const std::vector<std::string>& equations) {
  return {ErrorKind::singular_point,
          "the solution is not determined " + at_time(time) + ": the Jacobian of " + format_list(equations) +
              " is singular there, though not nearby. Start at another time or from other values"};
}

/// The repair loop: project, take the rank, repair, and again, until the system Jacobian is regular.
template <Scalar T>
class Repairer {
 public:
  Repairer(const System<T>& system, const Setting<T>& setting, Regularization method,
           bool self_contained = false)
      : setting_(setting),
        strategy_{method, self_contained},
        integral_states_(with_integral_states(system, setting)),
        root_(std::make_unique<Round<T>>(require_structure(integral_states_.system, setting))) {
    if (integral_states_.remembered.empty()) return;
    // Where the leading terms of kernels cancel, a repair needs to see those behind them.
    constexpr int spare_depth = 3;
    const Point<T> guesses = guessed_point(root_->structure.system, setting);
    if (root_
            ->dependencies_at(
                perturbed(guesses, root_->prolongation.jets(), setting.seed, neighbourhood<T>()))
            .empty())
      return;
    integral_states_ = with_integral_states(system, setting, spare_depth);
    root_ = std::make_unique<Round<T>>(require_structure(integral_states_.system, setting));
  }

  [[nodiscard]] const IntegralStates<T>& integral_states() const { return integral_states_; }

  /// The system as written, but with states for its integrals.
  [[nodiscard]] Round<T>& root() const { return *root_; }
  [[nodiscard]] const Setting<T>& setting() const { return setting_; }

  /// Whether the values of the parameters have decided nothing so far: no term has cancelled, and nothing has
  /// been repaired. `written` is the system that was given.
  [[nodiscard]] bool is_as_written(const System<T>& written) const {
    return !root_->has_successors() &&
           residuals_of<T>(system(*root_).equations()) == residuals_of<T>(written.equations());
  }

  /// Later repairs will owe nothing to the values of these parameters.
  void vary(const Vector<int>& symbols) { setting_.varied = symbols; }

  /// Where the last repair took the rank of the system as written, if it came that far.
  [[nodiscard]] const Optional<Point<T>>& witness() const { return witness_; }
  void forget_witness() { witness_.reset(); }

  /// Whether the last repair left its point consistent and regular, and meeting the demands within the
  /// round's reach.
  [[nodiscard]] bool has_met_demands() const { return has_met_demands_; }

  /// A round that is regular on the branch of the point, though perhaps not at the point itself. The point
  /// moves onto each constraint that comes to light. Demands guide it as long as they can be met; they are
  /// not judged here.
  Expected<Round<T>*> repair(Point<T>& point, const Vector<Demand<T>>& demands = {}, bool search = false) {
    Optional<Point<T>> sample;  // Generic, for the point itself may be singular.
    witness_.reset();
    for (Round<T>* round = root_.get();;) {
      Expected<Vector<Dependency>> found = examine(*round, point, sample, demands, search);
      if (!found) return found.status();
      if (found.value().empty()) return round;
      Expected<Round<T>*> next = next_round(*round, found.value(), point, *sample);
      if (!next) return next;
      round = next.value();
      lift(system(*round).graph(), round->stand_ins, point);
      lift(system(*round).graph(), round->stand_ins, *sample);
    }
  }

  /// Whether a round owes nothing to the present values of the varied parameters.
  bool is_generic(const Round<T>& round, Point<T> point) {
    if (&round == root_.get()) return true;
    const Point<T> present = point;
    const System<T>& own = system(*root_);
    const auto nudged = [&, nudge = nudging(setting_)](int symbol, const Noisy<T>& value) {
      const bool has_binding =
          std::ranges::lower_bound(own.parameters(), symbol, {}, &System<T>::Parameter::symbol)
              ->value.has_value();
      return nudge(symbol, has_binding ? value : present[{symbol, 0}]);
    };
    try {
      set_parameters(own, setting_, nudged, point);
      return repair(point).value()->structure.dof() == round.structure.dof();
    } catch (const Error&) {  // The other values may not even be finite.
      return false;
    }
  }

  /// Moves the point and the sample onto a round's constraints, and finds the dependencies on their branch.
  Expected<Vector<Dependency>> examine(Round<T>& round, Point<T>& point, Optional<Point<T>>& sample,
                                       const Vector<Demand<T>>& demands, bool search) {
    Failure failure = settle(round.prolongation, point, {search, true}, demands);
    has_met_demands_ = !failure && !failure.is_excused;
    if (failure && !demands.empty()) failure = settle(round.prolongation, point, {search, true});
    const int deficiency_here =
        failure ? std::numeric_limits<int>::max() : total_deficiency(round.dependencies_at(point));
    if (deficiency_here == 0) {
      if (!witness_) witness_ = point;
      return Vector<Dependency>();
    }

    has_met_demands_ = false;
    if (!sample || settle(round.prolongation, *sample, {.lenient = true})) {
      sample = generic_neighbour(round.prolongation, point, setting_, {.lenient = true});
    }
    if (!sample) {
      return Status::infeasible([&round, point, failure] {
        return failure ? no_solution(failure, point.time.value)
                       : singular_at(point.time.value,
                                     equation_names(system(round), round.dependencies_at(point)));
      });
    }
    if (total_deficiency(round.dependencies_at(*sample)) > deficiency_here) sample = point;
    if (!witness_) witness_ = sample;
    return round.dependencies_at(*sample);
  }

  /// One round of repair, on each singular block that rests on regular ones. If there are many, it takes all
  /// whose entries are known, for a chain of them would otherwise take a round for each.
  [[gnu::cold]] Expected<Round<T>*> next_round(Round<T>& round, const Vector<Dependency>& found,
                                               const Point<T>& point, const Point<T>& sample) {
    const auto stuck = [&] {
      return Status::infeasible([this, &round, sample, found] {
        return dead_end(round, sample, found, root_->structure.signature.variables, setting_);
      });
    };
    const Site<T> site = site_at(round, point, sample);
    const bool has_power =
        std::ranges::any_of(found, [&](const Dependency& d) { return d.is_first && plan_root(site, d); });
    if (!has_power && has_redundant_constraints(round.prolongation, sample)) return stuck();
    for (Strategy strategy = strategy_;; strategy.method = Regularization::embedding) {
      Vector<Plan> plans;
      for (const Dependency& dependency : found) {
        if (!dependency.is_first && (found.size() <= few_blocks || !is_settled(round, dependency.block)))
          continue;
        plans.push_back(choose_plan(site, dependency, strategy));
        if (!plans.back().refusal.empty()) return refusal(round, {dependency}, plans.back().refusal);
      }
      Round<T>* const next = round.after(plans, setting_);
      if (next == nullptr) return stuck();
      if (has_power || next->structure.dof() < round.structure.dof()) return next;
      // A conversion rests on the proof that something cancels, which can fail. An embedding does not.
      if (strategy.method != Regularization::automatic)
        return refusal(round, found, "no hidden constraint came to light");
    }
  }

 private:
  static constexpr std::size_t few_blocks = 8;

  /// Whether no entry of a block holds a highest derivative.
  static bool is_settled(const Round<T>& round, const DiagonalBlock& block) {
    for (const int row : block.rows) {
      for (const auto& entry : round.jacobian.rows()[row]) {
        if (place_in(block.columns, entry.column) < 0) continue;
        for (const Jet jet : system(round).graph().jets(entry.derivative)) {
          if (round.prolongation.level(jet) == 0) return false;
        }
      }
    }
    return true;
  }

  Site<T> site_at(Round<T>& round, const Point<T>& point, const Point<T>& sample) const {
    const auto anywhere = [&](std::uint64_t draw) {
      return perturbed(sample, round.prolongation.jets(), setting_.seed + draw, neighbourhood<T>());
    };
    Site<T> site{round.structure,
                 round.jacobian,
                 point,
                 sample,
                 {anywhere(1), anywhere(2)},
                 round.jacobian.at(point),
                 round.jacobian.at(sample),
                 {}};
    site.generic = round.jacobian.at(site.anywhere[0]);
    return site;
  }

  [[nodiscard, gnu::cold]] Status refusal(const Round<T>& round, const Vector<Dependency>& found,
                                          const std::string& reason) const {
    return Status::of({ErrorKind::unsupported,
                       "the system Jacobian is singular in " +
                           format_list(equation_names(system(round), found)) + ", and the regularization '" +
                           std::string(to_string(strategy_.method)) + "' does not apply: " + reason +
                           (strategy_.method == Regularization::automatic ? "" : ". Use 'auto'")});
  }

  static const System<T>& system(const Round<T>& round) { return round.structure.system; }

  Setting<T> setting_;
  Strategy strategy_;
  IntegralStates<T> integral_states_;
  std::unique_ptr<Round<T>> root_;
  Optional<Point<T>> witness_;
  bool has_met_demands_ = false;
};

}  // namespace amenable::detail
