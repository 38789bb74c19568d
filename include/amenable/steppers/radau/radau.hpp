#pragma once

#include <amenable/compile/sensitivity_support.hpp>
#include <amenable/consistent/projection.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/history/past.hpp>
#include <amenable/steppers/radau/branch_guard.hpp>
#include <amenable/steppers/radau/opening.hpp>
#include <amenable/steppers/radau/stage_equations.hpp>
#include <amenable/steppers/radau/step_control.hpp>
#include <amenable/steppers/radau/step_limits.hpp>
#include <amenable/steppers/radau/variations.hpp>
#include <optional>

namespace amenable::detail {

/// Adaptive Radau IIA with projection, on one formulation.
template <Scalar T>
class Radau {
 public:
  [[gnu::noinline]] Radau(Graph<T>& graph, Formulation formulation, const Control<T>& control,
                          Counted<Tableaux<T>> tableaux)
      : graph_(&graph),
        formulation_(make_counted<const Formulation>(std::move(formulation))),
        control_(control),
        tableaux_(std::move(tableaux)),
        stages_(graph, formulation_, control),
        polynomials_(static_cast<int>(formulation_->jets.size())),
        projection_(graph, formulation_->inputs(), static_cast<int>(formulation_->jets.size()),
                    formulation_->constraints, formulation_->checks),
        values_(formulation_->jets.size()),
        end_(values_),
        tableau_(&tableaux_->with_stages(StepControl<T>::first_stages(control.rtol))) {
    make_variations();
    if (formulation_->past.empty()) return;
    // The kernels need the nodes, whatever the solution needs.
    tableau_ = &tableaux_->with_stages(most_stages<T>());
    const T negligible = control.atol / control.rtol * math::sqrt(math::epsilon<T>());
    stages_.collocation.memory = Polymorphic(
        entered(graph.on_use.past)
            .new_past(graph, *formulation_,
                      {tableau_, control.rtol, negligible, static_cast<int>(control.directions.size())}));
  }

  void rescale(const TimeScale<T>& scale) {
    scale_ = scale;
    stages_.tolerances.rescale(scale);
  }

  /// Begins at a consistent point, with a step size if one is known.
  void restart(const Point<T>& point, const std::optional<T>& step = {}) {
    time_ = point.time.value;
    for (std::size_t jet = 0; jet < values_.size(); ++jet)
      values_[jet] = point[formulation_->jets[jet]].value;
    stages_.load(point);
    projection_.load(point);
    polynomials_.forget();
    if (variations_) variations_->restart(point, formulation_->jets);
    step_ = step ? *step : first_step(*formulation_, point, control_->rtol, control_->atol, scale_);
    opening_.restart(time_, formulation_->past.starts_roughly && scale_.span > T(0));
    if (!formulation_->past.convolved.empty()) forget_slopes(step.has_value());
    steps_ = failures_ = 0;
    may_jump_ = false;
    guard_.loosen(stages_.tolerances);
    stages_.prepare(*tableau_, time_, values_, step_, shortest_step());
    if (find_neighbour()) guard_.tighten(stages_.tolerances, time_);
  }

  /// Follows a restart with other equations for the same solution. Those may be so stiff that the point lies
  /// some tolerances off their slow manifold, which the first step may then jump to. Shorter steps would only
  /// sink into the rounding error, so that is measured at once. Near another branch, no jump is safe.
  void resume() {
    if (!guard_.is_off()) return;
    if (stages_.solver.matrix().factor(stages_.collocation, stages_.tolerances.sizes)) review();
    may_jump_ = true;
  }

  /// Does now what each run from this start would do later.
  void prime() { projection_.prime(time_, values_, stages_.tolerances.of_jets); }

  /// Gives the integrals their past. A restart in the middle of a run needs this first.
  void recall(const Trajectory<T>& trajectory) {
    if (auto& memory = stages_.collocation.memory) memory->catch_up(trajectory, scale_.horizon);
  }

  /// This comes before `recall`, if the run has had another object so far.
  void inherit(const Radau& other) {
    opening_ = other.opening_;
    shortfall_ = other.shortfall_of_variations();
    if (!formulation_->past.convolved.empty())
      stages_.collocation.memory->inherit(*other.stages_.collocation.memory);
  }

  [[nodiscard]] const Opening<T>& opening() const { return opening_; }

  /// By what factor rounding error has raised the tolerance of a sensitivity at most.
  [[nodiscard]] T shortfall_of_variations() const {
    return variations_ ? math::max(shortfall_, variations_->shortfall()) : T(0);
  }

  /// If so, `restore_rows` comes before the next step. That adds to the graph.
  [[nodiscard]] bool needs_all_rows() const { return stages_.needs_all_rows(failures_); }

  [[gnu::noinline]] void restore_rows() {
    stages_.restore_rows(*graph_, *formulation_);
    if (variations_) {
      Point<T> point = stages_.tolerances.point();
      store_tangents(point);
      make_variations();
      variations_->restart(point, formulation_->jets);
    }
    stages_.prepare(*tableau_, time_, values_, step_, shortest_step());
  }

  /// Tries one step, which does not pass `limit`, and chooses the size of the next try.
  Rejection try_step(const T& limit, Trajectory<T>& trajectory, Statistics& statistics) {
    if (stages_.collocation.memory) suit_step_to_past(trajectory);
    const T end = end_of_step(time_, step_, limit, scale_, stages_.solver.matrix().cost() > 1);
    stages_.collocation.begin(*tableau_, time_, end - time_);
    const Rejection rejection = attempt(end, statistics);
    if (rejection == Rejection::none) {
      ++statistics.steps;
      accept(end, trajectory);
    } else {
      ++statistics.rejected_steps;
      reject(rejection, end);
    }
    return rejection;
  }

  /// Undoes the step that has just been kept.
  void take_back(Trajectory<T>& trajectory) {
    trajectory.take_back();
    polynomials_.take_back();
    stages_.predictor.take_back();
    stages_.monitor.take_back();
    guard_.take_back(stages_.tolerances);
    if (variations_) variations_->take_back();
    values_.swap(end_);
    time_ = trajectory.end();
    step_ = stages_.collocation.step();
  }

  [[nodiscard]] const Formulation& formulation() const { return *formulation_; }
  [[nodiscard]] const Counted<const Formulation>& shared_formulation() const { return formulation_; }
  [[nodiscard]] const T& time() const { return time_; }
  [[nodiscard]] int failures() const { return failures_; }  ///< In a row.
  [[nodiscard]] const T& next_step() const { return step_; }
  [[nodiscard]] const Vector<T>& values() const { return values_; }  ///< By jet.
  /// Just after a step that is kept, these have its stages and the values at its start.
  [[nodiscard]] const Collocation<T>& collocation() const { return stages_.collocation; }
  [[nodiscard]] const Vector<T>& last_values() const { return end_; }
  [[nodiscard]] const Tolerances<T>& tolerances() const { return stages_.tolerances; }
  [[nodiscard]] T shortest_step() const { return scale_.shortest_step(time_); }

  /// See `Monitor`. It is the present one after a restart and after a step that is kept.
  [[nodiscard]] T log_determinant() const { return stages_.monitor.log_determinant(); }

  /// Enters the present sensitivities, if there are any, in the tangents of a point.
  void store_tangents(Point<T>& point) const {
    if (variations_) variations_->store(point, formulation_->jets);
  }

  [[nodiscard]] std::optional<int> undefined_equation() const { return undefined_equation_; }
  [[nodiscard]] Vector<int> suspect_equations() const { return stages_.monitor.suspects(); }

 private:
  /// How many tolerances a step may jump after `resume`, and a projection may move its end.
  static constexpr int farthest_jump = 10;
  /// Steps between two reviews of the pivots and the rounding error: as a rule, and once that error matters.
  static constexpr int steps_to_review = 32, steps_to_review_noise = 4;

  /// A fractional derivative leaves the whole one above it infinite at the start, and wherever it jumps.
  void forget_slopes(bool has_step) {
    for (const Chain& chain : formulation_->chains) {
      if (chain.has_derivative) values_[chain.top + 1] = T(0);
    }
    if (!has_step) step_ = scale_.span / T(step_cuts::first_of_span);
  }

  void suit_step_to_past(const Trajectory<T>& trajectory) {
    recall(trajectory);
    if (const auto longest = stages_.collocation.memory->longest_step())
      step_ = math::min(step_, math::max<T>(*longest, T(16) * shortest_step()));
  }

  [[nodiscard]] bool is_least_step() const {
    const T least = opening_.least_step(time_, shortest_step());
    return least > T(0) && stages_.collocation.step() <= least + shortest_step();
  }

  /// Whether the step at hand is kept whatever its error.
  bool is_excused() {
    if (is_least_step()) opening_.excuse(stages_.collocation.step(), polynomials_.present().error);
    return is_least_step();
  }

  void keep_opening() {
    if (const T least = opening_.least_step(time_, shortest_step()); least > T(0))
      step_ = math::max(step_, least);
  }

  bool find_neighbour() {
    return stages_.monitor.sees_neighbour(stages_.collocation, stages_.tolerances.asked(), control_->rtol);
  }

  void make_variations() {
    const Vector<Direction>& directions = control_->directions;
    if (directions.empty()) return;
    variations_ = Polymorphic(control_->sensitivity->new_variations(
        *graph_, *formulation_, stages_.collocation.layout(), directions, control_->rtol));
    stages_.solver.matrix().make_room(group_size<T>(static_cast<int>(directions.size())));
  }

  /// A step that only just resolves time can pass a weak pole unawares.
  [[nodiscard]] bool may_change_sign() const {
    return guard_.is_strict() && math::abs(stages_.collocation.step()) > T(256) * shortest_step();
  }

  Rejection attempt(const T& end, Statistics& statistics) {
    Collocation<T>& collocation = stages_.collocation;
    Tolerances<T>& tolerances = stages_.tolerances;
    const StageSolver<T>& solver = stages_.solver;
    if (!stages_.solve(values_, statistics)) {
      undefined_equation_ = collocation.undefined_equation();
      return undefined_equation_ ? Rejection::undefined : Rejection::divergence;
    }
    // The residuals are those before the last correction, which was small.
    if (solver.travel() > T(0)) collocation.evaluate_slopes();
    if (T(16) * solver.travel() * control_->rtol > T(1) || tolerances.has_floors())
      tolerances.update(collocation, values_);
    if (!collocation.holds_within(tolerances.of_jets,
                                  math::max<T>(T(4) * solver.last_change(), tolerances.precision())))
      return Rejection::divergence;
    const bool changes_sign = stages_.monitor.sees_change(collocation);
    collocation.advance(values_);
    const T leeway =
        guard_.is_in_transition() ? T(T(1) / tolerances.strictness()) : T(may_jump_ ? farthest_jump : 1);
    const T& error =
        polynomials_.fit(collocation, collocation.chains(), collocation.increments, tolerances.of_jets);
    if (!((collocation.memory ? polynomials_.doubt() : error) <= leeway) && !is_excused())
      return Rejection::error;
    if (changes_sign && !may_change_sign()) return Rejection::sign_change;
    has_neighbour_ = find_neighbour();
    if (has_neighbour_ && guard_.is_off()) return Rejection::neighbour;
    if (auto& memory = collocation.memory) {
      if (!memory->conclude({collocation.slots(), values_})) return Rejection::kernel;
      for (int k = 0; k < std::ssize(formulation_->past.inputs); ++k)
        projection_.set_input(static_cast<int>(end_.size()) + k, memory->values()(k, tableau_->stages - 1));
    }
    for (int jet = 0; jet < std::ssize(end_); ++jet)
      end_[jet] = collocation.slots()(jet, tableau_->stages - 1);
    if (!projection_.project(end, end_, tolerances.of_jets, tolerances.precision(),
                             T(farthest_jump) * leeway))
      return Rejection::drift;
    if (!variations_) return Rejection::none;
    const std::optional<T> most_error = is_least_step() ? std::nullopt : std::optional(leeway);
    const bool follows = variations_->follow(collocation, values_, stages_.solver.matrix(), stages_.predictor,
                                             tolerances, projection_, most_error) &&
                         (variations_->polynomials().present().error <= leeway || is_excused());
    return follows ? Rejection::none : Rejection::sensitivity;
  }

  /// Sets the length of the next step, and returns its number of stages.
  int choose_next_step() {
    const Collocation<T>& collocation = stages_.collocation;
    const T& contraction = stages_.solver.contraction();
    T most = failures_ > 0 ? T(1) : T(step_cuts::most_growth);
    if (contraction * most > best_contraction_) most = math::max<T>(best_contraction_ / contraction, T(1));
    if (collocation.memory) most = math::min(most, collocation.memory->step_factor());
    const Polynomials<T>& worst =
        variations_ && !variations_->is_noise() &&
                variations_->polynomials().present().error > polynomials_.present().error
            ? variations_->polynomials()
            : polynomials_;
    const auto [factor, stages] = step_control_.after_success(worst.present(), worst.last(), most,
                                                              steps_ % 4 == 3 && !collocation.memory);
    stages_.predictor.learn(collocation, stages_.tolerances.weights);
    const bool is_noise =
        stages_.tolerances.has_floors() || polynomials_.present().error < math::ratio<T>(1, 100'000);
    step_ = collocation.step() *
            StepControl<T>::steadied(is_noise ? factor : stages_.predictor.short_of_poles(factor),
                                     stages_.solver.matrix().cost());
    return stages;
  }

  void accept(const T& end, Trajectory<T>& trajectory) {
    const Vector<Chain>& chains = stages_.collocation.chains();
    const int stages = choose_next_step();
    polynomials_.set_ends(chains, values_, end_);
    polynomials_.accept();
    trajectory.append(polynomials_.last().terms, end);
    trajectory.fill(0, chains.data(), values_, polynomials_.last().coefficients);
    if (variations_) variations_->accept(trajectory);
    stages_.monitor.accept();
    values_.swap(end_);
    time_ = end;
    failures_ = 0;
    keep_opening();
    const int interval = stages_.tolerances.has_floors() ? steps_to_review_noise : steps_to_review;
    if (++steps_ % interval == 0 || may_chase_noise()) review();
    if (stages != tableau_->stages) tableau_ = &tableaux_->with_stages(stages);
    if (std::exchange(may_jump_, false) && polynomials_.last().error > T(1)) {
      polynomials_.forget();
      step_ = stages_.collocation.step();
    }
    if (guard_.is_in_transition()) polynomials_.forget();
    if (polynomials_.last().error > T(1) && opening_.first() != T(0)) stages_.predictor.forget();
    guard_.advance(stages_.tolerances, time_, step_, has_neighbour_);
  }

  void reject(Rejection rejection, const T& end) {
    const bool is_first = polynomials_.last().terms == 0, was_least = is_least_step();
    const T factor =
        rejection == Rejection::error
            ? step_control_.after_error(polynomials_.present(), is_first)
            : math::ratio<T>(1, is_first ? step_cuts::after_first_failure : step_cuts::after_failure);
    step_ = stages_.collocation.step() * factor;
    if (steps_ == 0 && !formulation_->past.convolved.empty() && rejection != Rejection::undefined &&
        !was_least) {
      stages_.review(end, values_, true);
      step_ = opening_.after_failure(stages_.collocation.step(),
                                     rejection == Rejection::error ? polynomials_.present().error : T(0),
                                     stages_.tolerances.noise());
    }
    if (rejection == Rejection::error || !was_least) keep_opening();
    if ((rejection == Rejection::sign_change || rejection == Rejection::neighbour) && guard_.is_off())
      guard_.tighten(stages_.tolerances, end);
    // The pivots from before an event may not suit the switches after it. `resume` has reviewed its own.
    if (steps_ == 0 && failures_ == 0 && !may_jump_ &&
        (rejection == Rejection::undefined || rejection == Rejection::divergence)) {
      stages_.prepare(*tableau_, time_, values_, step_, shortest_step());
      if (stages_.solver.matrix().factor(stages_.collocation, stages_.tolerances.sizes)) review();
    }
    if (++failures_ % 2 == 0 && rejection != Rejection::undefined) review();
  }

  /// Behind a stiff coupling, rounding error grows as the steps shrink, which makes them shrink further.
  [[nodiscard]] bool may_chase_noise() const {
    return !stages_.tolerances.has_floors() &&
           T(4) * math::abs(step_) < math::min(stages_.tolerances.noise_level(), T(1)) * reviewed_step_;
  }

  void review() {
    stages_.review(time_, values_, failures_ > 0);
    reviewed_step_ = math::abs(stages_.collocation.step());
  }

  Graph<T>* graph_;
  Counted<const Formulation> formulation_;
  Shared<Control<T>> control_;
  TimeScale<T> scale_;
  Counted<Tableaux<T>> tableaux_;
  StageEquations<T> stages_;
  Polynomials<T> polynomials_;
  Projection<T> projection_;
  StepControl<T> step_control_;
  BranchGuard<T> guard_;
  Opening<T> opening_;
  Polymorphic<Variations<T>> variations_;

  Vector<T> values_, end_;
  const Tableau<T>* tableau_;
  T time_ = T(0), step_ = T(0), reviewed_step_ = T(0);
  T shortfall_ = T(0);  // Of the variations in earlier modes.
  std::int64_t steps_ = 0;
  int failures_ = 0;
  bool has_neighbour_ = false, may_jump_ = false;
  std::optional<int> undefined_equation_;
  T best_contraction_ = math::ratio<T>(1, step_cuts::best_contraction);
};

}  // namespace amenable::detail
