#pragma once

#include <amenable/consistent/projection.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/sensitivity/variations.hpp>
#include <amenable/steppers/radau/monitor.hpp>
#include <amenable/steppers/radau/predictor.hpp>
#include <amenable/steppers/radau/stage_solver.hpp>
#include <amenable/steppers/radau/step_control.hpp>
#include <amenable/trajectory/trajectory.hpp>
#include <memory>
#include <optional>

namespace amenable::detail {

/// Why an attempt at a step was given up.
enum class Rejection {
  none,
  error,
  divergence,
  undefined,
  kernel,
  sign_change,
  neighbour,
  drift,
  sensitivity
};

/// Adaptive Radau IIA with projection, on one formulation.
template <Scalar T>
class Radau {
 public:
  Radau(Graph<T>& graph, Formulation formulation, const Control<T>& control,
        std::shared_ptr<Tableaux<T>> tableaux)
      : graph_(&graph),
        formulation_(std::make_shared<const Formulation>(std::move(formulation))),
        control_(control),
        tableaux_(std::move(tableaux)),
        collocation_(graph, *formulation_),
        solver_(collocation_),
        tolerances_(graph, formulation_, collocation_, control),
        polynomials_(static_cast<int>(formulation_->jets.size())),
        predictor_(static_cast<int>(formulation_->jets.size())),
        monitor_(*formulation_, collocation_),
        projection_(graph, formulation_->inputs(), static_cast<int>(formulation_->jets.size()),
                    formulation_->constraints, formulation_->checks),
        values_(formulation_->jets.size()),
        end_(values_),
        tableau_(&tableaux_->with_stages(StepControl<T>::first_stages(control.rtol))) {
    vary();
    if (formulation_->integrals.empty()) return;
    tableau_ = &tableaux_->with_stages(
        most_stages<T>());  // The kernels need the nodes, whatever the solution needs.
    collocation_.memory.emplace(graph, *formulation_, *tableau_, control.rtol,
                                control.atol / control.rtol * math::sqrt(math::epsilon<T>()));
  }

  /// Begins at a consistent point, with a step size if one is known.
  void restart(const Point<T>& point, const std::optional<T>& step = {}) {
    time_ = point.time.value;
    for (std::size_t jet = 0; jet < values_.size(); ++jet)
      values_[jet] = point[formulation_->jets[jet]].value;
    collocation_.load(point);
    solver_.matrix().expire();
    projection_.load(point);
    tolerances_.load(point);
    polynomials_.forget();
    predictor_.forget();
    if (variations_) variations_->restart(point, formulation_->jets);
    step_ = step ? *step : first_step(point);
    steps_ = failures_ = 0;
    may_jump_ = false;
    care_ = Care::usual;
    tolerances_.set_strict(false);
    survey();
    if (sees_neighbour()) take_care(time_);
  }

  /// Follows a restart with other equations for the same solution. Those may be so stiff that the point lies
  /// some tolerances off their slow manifold, which the first step may then jump to. Shorter steps would only
  /// sink into the rounding error, so that is measured at once. Near another branch, no jump is safe.
  void resume() {
    if (care_ != Care::usual) return;
    if (solver_.matrix().factor(collocation_, tolerances_.sizes)) review();
    may_jump_ = true;
  }

  /// Does now what each run from this start would do later.
  void prime() { projection_.prime(time_, values_, tolerances_.of_jets); }

  /// Gives the integrals their past. A restart in the middle of a run needs this first.
  void recall(const Trajectory<T>& trajectory, const T& stop) {
    if (collocation_.memory) collocation_.memory->catch_up(trajectory, stop);
  }

  /// Tries one step, which does not pass `stop`, and chooses the size of the next try.
  Rejection try_step(const T& stop, Trajectory<T>& trajectory, Statistics& statistics) {
    if (needs_all_rows()) restore_rows();
    const T end = end_of_step(stop);
    recall(trajectory, stop);
    collocation_.begin(*tableau_, time_, end - time_);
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
    predictor_.take_back();
    monitor_.take_back();
    if (variations_) variations_->take_back();
    std::swap(values_, end_);
    time_ = trajectory.end();
    step_ = collocation_.step();
  }

  [[nodiscard]] const Formulation& formulation() const { return *formulation_; }
  [[nodiscard]] const T& time() const { return time_; }
  [[nodiscard]] int failures() const { return failures_; }  ///< In a row.
  [[nodiscard]] const T& next_step() const { return step_; }
  [[nodiscard]] const Vector<T>& values() const { return values_; }  ///< By jet.
  [[nodiscard]] const Tolerances<T>& tolerances() const { return tolerances_; }

  /// Enters the present sensitivities, if there are any, in the tangents of a point.
  void store_tangents(Point<T>& point) const {
    if (variations_) variations_->store(point, formulation_->jets);
  }

  /// Below this, the times of the stages run together.
  [[nodiscard]] T shortest_step() const { return resolution_ * math::max(math::abs(time_), earliest_); }

  [[nodiscard]] std::optional<int> undefined_equation() const { return undefined_equation_; }
  [[nodiscard]] Vector<int> suspect_equations() const { return monitor_.suspects(); }

 private:
  /// A sign may change, or another branch come near, only under strict tolerances. These need a start that
  /// satisfies the equations as strictly, which one settling step provides.
  enum class Care { usual, settling, strict };

  bool sees_neighbour() { return monitor_.sees_neighbour(collocation_, tolerances_.asked(), control_.rtol); }

  void take_care(const T& until) {
    strict_until_ = until;
    tolerances_.set_strict(true);
    care_ = tolerances_.strictness() < T(1) ? Care::settling : Care::strict;
  }

  void vary() {
    if (control_.directions.empty()) return;
    variations_.emplace(*graph_, *formulation_, collocation_.layout(), control_);
    solver_.matrix().make_room(static_cast<int>(control_.directions.size()));
  }

  /// Takes the signs to watch, and the first pivots.
  void survey() {
    collocation_.begin(*tableau_, time_, shortest_step() * math::sign(step_));
    collocation_.place(values_);
    collocation_.evaluate_residuals(values_);
    collocation_.evaluate_slopes();
    collocation_.begin(*tableau_, time_, step_);
    monitor_.reset(collocation_);
    tolerances_.update(collocation_, values_);
    has_sound_pivots_ =
        solver_.matrix().has_pivots() || solver_.matrix().factor(collocation_, tolerances_.sizes);
  }

  /// To eliminate an assignment is to choose a pivot blindly, and that can go wrong.
  [[nodiscard]] bool needs_all_rows() const {
    constexpr int many_failures = 5;
    return (!has_sound_pivots_ || tolerances_.doubts_assignments() || failures_ >= many_failures) &&
           !collocation_.layout().assignments.empty();
  }

  /// Goes on with the assignments in Newton's matrix.
  void restore_rows() {
    collocation_ = Collocation<T>(*graph_, *formulation_, false);
    solver_ = StageSolver<T>(collocation_);
    predictor_.forget();
    monitor_ = Monitor<T>(*formulation_, collocation_);
    collocation_.load(tolerances_.point());
    tolerances_.watch(*graph_, collocation_);
    if (variations_) {
      Point<T> point = tolerances_.point();
      store_tangents(point);
      vary();
      variations_->restart(point, formulation_->jets);
    }
    survey();
  }

  [[nodiscard]] T first_step(const Point<T>& point) const {
    T length = math::abs(control_.span) / T(1000);
    for (const Chain& chain : collocation_.chains()) {
      const Jet jet = formulation_->jets[chain.first];
      const T size =
          math::abs(point[jet].value) + control_.atol * point.nominal(jet.variable) / control_.rtol;
      const T speed = math::abs(point[{jet.variable, 1}].value);
      if (speed * length > size / T(10)) length = size / (T(10) * speed);
    }
    return math::max<T>(length, T(16) * shortest_step()) * math::sign(control_.span);
  }

  [[nodiscard]] T end_of_step(const T& stop) const {
    const T length = math::max(math::min(math::abs(step_), control_.max_step), shortest_step());
    const T rest = math::abs<T>(stop - time_);
    if (rest <= length) return stop;
    if (solver_.matrix().cost() > 1) {  // Equal steps to the end need no other factors.
      const T count = -math::floor<T>(math::ratio<T>(1, 4096) - rest / length);
      return count <= T(1) ? stop : T(time_ + (stop - time_) / count);
    }
    return time_ + math::min<T>(length, math::max<T>(rest / T(2), shortest_step())) * math::sign(step_);
  }

  /// A step that only just resolves time can pass a weak pole unawares.
  [[nodiscard]] bool may_change_sign() const {
    return care_ == Care::strict && math::abs(collocation_.step()) > T(256) * shortest_step();
  }

  Rejection attempt(const T& end, Statistics& statistics) {
    if (!solve_stages(statistics)) {
      undefined_equation_ = collocation_.undefined_equation();
      return undefined_equation_ ? Rejection::undefined : Rejection::divergence;
    }
    // The residuals are those before the last correction, which was small.
    if (solver_.travel() > T(0)) collocation_.evaluate_slopes();
    if (T(16) * solver_.travel() * control_.rtol > T(1) || tolerances_.has_floors())
      tolerances_.update(collocation_, values_);
    if (!collocation_.holds_within(tolerances_.of_jets,
                                   math::max<T>(T(4) * solver_.last_change(), tolerances_.precision())))
      return Rejection::divergence;
    const bool changes_sign = monitor_.sees_change(collocation_);
    collocation_.advance(values_);
    const T leeway = care_ == Care::settling ? T(T(1) / tolerances_.strictness()) : T(may_jump_ ? 10 : 1);
    if (!(polynomials_.fit(collocation_, collocation_.chains(), collocation_.increments,
                           tolerances_.of_jets) <= leeway))
      return Rejection::error;
    if (changes_sign && !may_change_sign()) return Rejection::sign_change;
    has_neighbour_ = sees_neighbour();
    if (has_neighbour_ && care_ == Care::usual) return Rejection::neighbour;
    if (collocation_.memory && !collocation_.memory->resolves_step()) return Rejection::kernel;
    for (int k = 0; k < std::ssize(formulation_->integrals); ++k) {
      projection_.set_input(static_cast<int>(end_.size()) + k,
                            collocation_.memory->values(k, tableau_->stages - 1));
    }
    for (int jet = 0; jet < std::ssize(end_); ++jet)
      end_[jet] = collocation_.slots()(jet, tableau_->stages - 1);
    if (!projection_.project(end, end_, tolerances_.of_jets, tolerances_.precision(), T(10) * leeway))
      return Rejection::drift;
    return !variations_ || follows_sensitivities(leeway) ? Rejection::none : Rejection::sensitivity;
  }

  [[gnu::noinline]] bool follows_sensitivities(const T& leeway) {
    return variations_->solve(collocation_, solver_.matrix(), predictor_, tolerances_) &&
           variations_->fit(collocation_, tolerances_) <= leeway &&
           variations_->project(collocation_, projection_, tolerances_.of_jets);
  }

  bool solve_stages(Statistics& statistics) {
    guess_stages(statistics);
    if (solver_.solve(collocation_, tolerances_, values_, statistics)) return true;
    if (!collocation_.is_defined() || !monitor_.sees_change(collocation_)) return false;
    guess_stages(statistics);
    if (!solver_.solve_across(collocation_, tolerances_, values_, statistics)) return false;
    // Near a fold it may seem to converge. A step that does cross has to pass the strict tolerances.
    collocation_.evaluate_slopes();
    return monitor_.sees_change(collocation_);
  }

  void guess_stages(Statistics& statistics) {
    predictor_.predict(collocation_, values_);
    collocation_.expand(values_);
    collocation_.evaluate_residuals(values_);
    if (!collocation_.is_defined()) {  // The guess has left the domain, in which the start lies.
      Predictor<T>::follow_slopes(collocation_, values_, T(0));
      collocation_.expand(values_);
      collocation_.evaluate_residuals(values_);
      ++statistics.evaluations;
    }
    collocation_.evaluate_slopes();
    ++statistics.evaluations;
  }

  void accept(const T& end, Trajectory<T>& trajectory) {
    // Newton's rate grows with the step, and a step that follows a failure does not grow.
    T most = failures_ > 0 ? T(1) : T(8);
    if (solver_.contraction() * most > best_contraction_) {
      most = math::max<T>(best_contraction_ / solver_.contraction(), T(1));
    }
    if (collocation_.memory) most = math::min(most, collocation_.memory->step_factor());
    const Polynomials<T>& worst =
        variations_ && variations_->polynomials().present().error > polynomials_.present().error
            ? variations_->polynomials()
            : polynomials_;
    const auto [factor, stages] = step_control_.after_success(worst.present(), worst.last(), most,
                                                              steps_ % 4 == 3 && !collocation_.memory);
    predictor_.learn(collocation_, tolerances_.weights);
    const bool is_noise =
        tolerances_.has_floors() || polynomials_.present().error < math::ratio<T>(1, 100'000);
    step_ =
        collocation_.step() * StepControl<T>::steadied(is_noise ? factor : predictor_.short_of_poles(factor),
                                                       solver_.matrix().cost());

    polynomials_.accept(collocation_.chains(), values_, end_);
    trajectory.append(polynomials_.last().terms, end);
    trajectory.fill(0, collocation_.chains().data(), values_, polynomials_.last().coefficients);
    if (variations_) variations_->accept(trajectory);
    monitor_.accept();
    std::swap(values_, end_);
    time_ = end;
    failures_ = 0;
    if (++steps_ % (tolerances_.has_floors() ? 4 : 32) == 0) review();
    if (stages != tableau_->stages) tableau_ = &tableaux_->with_stages(stages);
    if (std::exchange(may_jump_, false) && polynomials_.last().error > T(1)) {
      polynomials_.forget();
      step_ = collocation_.step();
    }
    if (care_ == Care::settling) {
      care_ = Care::strict;
      polynomials_.forget();
    } else if (care_ == Care::strict && !has_neighbour_ && (time_ - strict_until_) * step_ >= T(0)) {
      care_ = Care::usual;
      tolerances_.set_strict(false);
    }
  }

  void reject(Rejection rejection, const T& end) {
    const bool is_first = polynomials_.last().terms == 0;
    const T factor = rejection == Rejection::error
                         ? step_control_.after_error(polynomials_.present(), is_first)
                         : math::ratio<T>(1, is_first ? 10 : 2);
    step_ = collocation_.step() * factor;
    if ((rejection == Rejection::sign_change || rejection == Rejection::neighbour) && care_ == Care::usual)
      take_care(end);
    if (++failures_ % 2 == 0 && rejection != Rejection::undefined) review();
  }

  void review() {
    const bool is_sound = solver_.matrix().review_pivots(collocation_, tolerances_.sizes);
    if (failures_ == 0) has_sound_pivots_ = is_sound;  // A failed step may have gone anywhere.
    tolerances_.measure_noise(collocation_, solver_.matrix(), time_, values_);
  }

  Graph<T>* graph_;
  std::shared_ptr<const Formulation> formulation_;
  Control<T> control_;
  std::shared_ptr<Tableaux<T>> tableaux_;
  Collocation<T> collocation_;
  StageSolver<T> solver_;
  Tolerances<T> tolerances_;
  Polynomials<T> polynomials_;
  Predictor<T> predictor_;
  Monitor<T> monitor_;
  Projection<T> projection_;
  StepControl<T> step_control_;
  std::optional<Variations<T>> variations_;

  Vector<T> values_, end_;
  const Tableau<T>* tableau_;
  T time_ = T(0), step_ = T(0);
  std::int64_t steps_ = 0;
  int failures_ = 0;
  bool has_sound_pivots_ = true, has_neighbour_ = false, may_jump_ = false;
  Care care_ = Care::usual;
  T strict_until_ = T(0);
  std::optional<int> undefined_equation_;

  T best_contraction_ = math::ratio<T>(1, 5);
  T resolution_ = T(16) * math::epsilon<T>();
  T earliest_ = math::max<T>(math::integer_power(math::epsilon<T>(), 3) * math::abs(control_.span),
                             (std::numeric_limits<T>::min)() / math::epsilon<T>());
};

}  // namespace amenable::detail
