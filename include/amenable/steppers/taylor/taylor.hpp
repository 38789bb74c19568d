#pragma once

#include <amenable/consistent/projection.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/steppers/control.hpp>
#include <amenable/steppers/cost_model.hpp>
#include <amenable/steppers/taylor/polynomials.hpp>
#include <optional>

namespace amenable::detail {

/// Taylor series of variable degree and step, on a regular round of smooth equations.
///
/// The last terms choose the step. That is not trusted alone: at the end of the step the equations give the
/// top jets afresh, and these must agree with the series. No series reaches past a singular point, however
/// harmless; near one, the integrator `is_stuck`.
template <Scalar T>
class Taylor {
  using Polynomials = TaylorPolynomials<T>;

 public:
  /// The formulation is the round's `differentiated` one. The round must outlive this.
  [[gnu::noinline]] Taylor(const Round<T>& round, Formulation formulation, const Control<T>& control)
      : formulation_(make_counted<const Formulation>(std::move(formulation))),
        rtol_(control.rtol),
        atol_(control.atol),
        is_projected_(!formulation_->checks.empty() || !round.structure.system.invariants().empty()),
        degree_(first_degree(control.rtol)),
        most_degree_(degree_ + 2 * degree_step),
        expansion_(round, *formulation_, most_degree_),
        polynomials_(states_of(round.structure.signature), most_degree_, spare_bits(control.rtol)),
        values_(formulation_->jets.size(), T(0)) {
    before_ = predicted_ = end_ = tolerances_ = end_tolerances_ = values_;
    if (!is_projected_) return;
    projection_ =
        Projection<T>(round.structure.system.graph(), formulation_->jets, static_cast<int>(values_.size()),
                      formulation_->constraints, formulation_->checks);
  }

  void rescale(const TimeScale<T>& scale) { time_scale_ = scale; }

  /// These parameters, ascending, are going to change often.
  void vary(const Vector<int>& symbols) { expansion_.vary(symbols); }

  /// Compiles the series for the parameters of a point, unless it has them already.
  void load(const Point<T>& point) { expansion_.load(point); }

  /// Begins at a consistent point, with a step size if one is known.
  void restart(const Point<T>& point, const std::optional<T>& step = {}) {
    load(point);
    if (is_projected_) projection_.load(point);
    absolute_.clear();
    for (const Chain& chain : states())
      absolute_.push_back(atol_ * point.nominal(formulation_->jets[chain.first].variable));
    for (std::size_t jet = 0; jet < values_.size(); ++jet) end_[jet] = point[formulation_->jets[jet]].value;
    move_to(point.time.value, end_, step.value_or(time_scale_.span / T(16)));
  }

  /// Begins again with the same parameters, from nearly consistent values of the jets.
  void move_to(const T& time, const Vector<T>& values, const T& step) {
    time_ = time;
    failures_ = crawls_ = 0;
    is_first_ = true;
    has_series_ = false;
    step_ = scale_ = step;
    // The series may be steep enough to overflow.
    for (; math::abs(scale_) > T(1024) * shortest_step(); scale_ /= T(4096)) {
      values_ = values;
      set_tolerances(values_, scale_, tolerances_);
      if (!expansion_.settle(time_, scale_, values_, tolerances_, accuracy_)) continue;
      signs_ = expansion_.signs({});
      if (expansion_.sees_neighbour(values_, tolerances_, rtol_) || expand()) break;
    }
    if (!has_series_) values_ = values;
    is_stuck_ = !has_series_ || math::abs(step_) < T(1024) * shortest_step();
  }

  /// Tries one step, which does not pass `stop`. The integrator must not be stuck.
  Rejection try_step(const T& stop, Trajectory<T>& trajectory, Statistics& statistics) {
    const T length = math::min(math::abs(step_), time_scale_.max_step);
    const T rest = math::abs<T>(stop - time_);
    const T end = rest <= length ? stop : T(time_ + math::min<T>(length, rest / T(2)) * math::sign(step_));
    const Rejection rejection = attempt(end, statistics);
    if (rejection == Rejection::none) {
      ++statistics.steps;
      ++statistics.taylor_steps;
      accept(end, trajectory);
    } else {
      ++statistics.rejected_steps;
      step_ = (end - time_) / T(2);
      is_stuck_ = ++failures_ == most_failures || rejection == Rejection::sign_change ||
                  rejection == Rejection::neighbour;
    }
    is_stuck_ = is_stuck_ || crawls_ >= most_crawls || math::abs(step_) < T(1024) * shortest_step();
    return rejection;
  }

  /// Undoes the step that has just been kept.
  void take_back(Trajectory<T>& trajectory) {
    trajectory.take_back();
    move_to(trajectory.end(), before_, time_ - trajectory.end());
  }

  [[nodiscard]] const Formulation& formulation() const { return *formulation_; }
  [[nodiscard]] const Vector<Chain>& states() const { return polynomials_.states(); }
  [[nodiscard]] const T& time() const { return time_; }
  [[nodiscard]] int failures() const { return failures_; }  ///< In a row.
  [[nodiscard]] const T& next_step() const { return step_; }
  [[nodiscard]] const Vector<T>& values() const { return values_; }          ///< By jet.
  [[nodiscard]] const Vector<T>& tolerances() const { return tolerances_; }  ///< By jet.
  [[nodiscard]] T shortest_step() const { return time_scale_.shortest_step(time_); }

  /// See `Expansion`. It is the present one after a restart and after a step that is kept.
  [[nodiscard]] T log_determinant() const { return expansion_.log_determinant(); }

  [[nodiscard]] bool is_stuck() const { return is_stuck_; }

  /// For how many steps in a row stability seems to have bounded the step, and not accuracy.
  [[nodiscard]] int flat_steps() const { return flat_steps_; }

  /// The length of the next step at a lower degree, were it not for `max_step`.
  [[nodiscard]] T reach_at(int degree) const {
    const T length = polynomials_.from_logarithm(
        polynomials_.reach(std::min(degree, polynomials_.degree()), tolerances_, most_growth));
    return math::min<T>(length * math::abs(scale_), reach_);
  }

  /// Of a step; see `taylor_work`.
  [[nodiscard]] std::int64_t work() const { return work(degree_); }

 private:
  static constexpr int degree_step = 4, least_degree = 6;
  static constexpr int most_failures = 4, most_crawls = 6;
  static constexpr int most_growth = 4 * Polynomials::fineness;

  /// The errors at the ends of steps add up. Radau's are far below the tolerance, and so must these be, as
  /// far as rounding error leaves room.
  static int spare_bits(const T& rtol) {
    return std::clamp(math::binary_exponent<T>(rtol / math::epsilon<T>()) - 4, 2, 8);
  }

  /// With work p² and a step of tolerance^(1/p), the best p is −log(tolerance) / 2. In
  /// registers the part of the work that is linear in p weighs more.
  static int first_degree(const T& rtol) {
    const int bits = spare_bits(rtol) - math::binary_exponent(rtol);
    return std::max(least_degree, bits * (Vectorizable<T> ? 50 : 36) / 100 + 2);
  }

  /// A jet is a state if it may be free, or if its derivative is written.
  [[nodiscard]] Vector<Chain> states_of(const SignatureMatrix& signature) const {
    Vector<Chain> chains = formulation_->chains;
    if (is_projected_) return chains;
    Vector<int> counts(chains.size(), 1);
    for (const auto& row : signature.rows) {
      for (const auto [column, order] : row) counts[column] = std::max(counts[column], order);
    }
    for (int column = 0; column < std::ssize(chains); ++column)
      chains[column].top =
          chains[column].first + std::max(counts[column], expansion_.free_orders(column)) - 1;
    return chains;
  }

  [[nodiscard, gnu::noinline]] std::int64_t work(int degree) const {
    const auto [linear, quadratic] = expansion_.series().work();
    const auto [below, entries] = expansion_.entries();
    return taylor_work({std::ssize(values_), linear, quadratic, below, entries, is_projected_}, degree);
  }

  void set_tolerances(const Vector<T>& values, const T& scale, Vector<T>& tolerances) const {
    const Vector<int>& originals = formulation_->originals;
    const int columns = static_cast<int>(states().size());
    const T rate = T(1) / math::abs(scale);
    for (int column = 0; column < columns; ++column) {
      const auto [first, top, has_derivative] = states()[column];
      // What a repair has added may be 0 throughout, and has the scale of what it stands in for.
      const int added = column - (columns - static_cast<int>(originals.size()));
      T absolute = added < 0 ? absolute_[column] : tolerances[originals[added]];
      for (int jet = first; jet <= top; ++jet) {
        tolerances[jet] = rtol_ * math::abs(values[jet]) + absolute;

        absolute = math::max<T>(absolute, tolerances[jet] * time_scale_.slowest_rate);
      }
      const int last = formulation_->chains[column].top + (has_derivative ? 1 : 0);
      for (int jet = top + 1; jet <= last; ++jet)
        tolerances[jet] = rtol_ * math::abs(values[jet]) + tolerances[jet - 1] * rate * T(jet - first);
    }
  }

  /// Completes the series at the present point, and chooses the step. False if it is not finite.
  bool expand() {
    expansion_.expand(degree_);
    has_series_ = polynomials_.load(expansion_, degree_, scale_);
    if (!has_series_) return false;
    const int reach = polynomials_.reach(degree_, tolerances_, most_growth);
    reach_ = polynomials_.from_logarithm(reach) * math::abs(scale_);
    T theta = math::min(reach_, time_scale_.max_step) / math::abs(scale_);
    const typename Polynomials::Profile profile = polynomials_.profile(theta, tolerances_);
    is_suspect_ = std::exchange(is_first_, false) || profile.rises || reach == most_growth;

    const SeriesMachine<T>& series = expansion_.series();
    bool is_near_singular = false;
    for (; theta * math::abs(scale_) > shortest_step(); theta *= math::ratio<T>(2, 3)) {
      const bool is_regular = series.is_regular_within(theta, degree_);
      if (is_regular && series.is_tame_within(theta, degree_)) break;
      is_near_singular = is_near_singular || !is_regular;
    }
    flat_steps_ = profile.is_flat && !is_near_singular ? flat_steps_ + 1 : 0;
    crawls_ = is_near_singular && theta + theta < T(1) ? crawls_ + 1 : 0;
    step_ = theta * scale_;
    // Radau IIA needs room to pass a singular point, or to find out what kind it is.
    if (theta + theta < T(1) && math::abs(step_) < room_ * shortest_step()) crawls_ = most_crawls;
    if (is_near_singular) reach_ = math::abs(step_);
    if (++expansions_ % 8 == 0) review_degree(reach);
    return true;
  }

  /// The series at hand shows what a lower degree would do. If that is worse, a higher one may be better.
  void review_degree(int reach) {
    const int lower = degree_ - degree_step;
    const auto speed = [&](int degree, int its_reach) {
      return T(
          math::min<T>(polynomials_.from_logarithm(its_reach), time_scale_.max_step / math::abs(scale_)) /
          T(static_cast<int>(work(degree) * 1024 / work(degree_))));
    };
    const T gain = speed(degree_, reach) / speed(lower, polynomials_.reach(lower, tolerances_, most_growth));
    if (gain < math::ratio<T>(19, 20) && lower >= least_degree) degree_ = lower;
    if (gain > math::ratio<T>(23, 20) && degree_ < most_degree_) degree_ += degree_step;
  }

  /// A suspect series is tested inside the step too, at points in no simple proportion.
  Rejection attempt(const T& end, Statistics& statistics) {
    ++statistics.evaluations;
    if (expansion_.entries().second > 0) ++statistics.factorizations;
    for (const int share : {211, 487, 773}) {
      if (!is_suspect_) break;
      const Rejection rejection = arrive(time_ + (end - time_) * math::ratio<T>(share, 1000));
      if (rejection != Rejection::none) return rejection;
    }
    return arrive(end);
  }

  /// Begins the next series at a time, and compares its values with those of the present one.
  Rejection arrive(const T& time) {
    const T length = math::abs<T>(time - time_);
    polynomials_.evaluate((time - time_) / scale_, predicted_);
    end_ = predicted_;
    set_tolerances(end_, step_, end_tolerances_);
    if (is_projected_ && !projection_.project(time, end_, end_tolerances_, math::ratio<T>(1, 64), T(10)))
      return Rejection::drift;
    if (!expansion_.settle(time, step_, end_, end_tolerances_, accuracy_)) return Rejection::divergence;
    for (const auto& [first, top, has_derivative] : states()) {
      const auto change = [&](int jet) { return math::abs<T>(end_[jet] - predicted_[jet]); };
      const auto allowed = [&](int jet) { return math::max(tolerances_[jet], end_tolerances_[jet]); };
      for (int jet = first; jet <= top; ++jet) {
        if (!(change(jet) <= allowed(jet))) return Rejection::error;
      }
      if (has_derivative && !(change(top + 1) * length <= T(4) * allowed(top))) return Rejection::error;
    }
    if (expansion_.signs(signs_) != signs_) return Rejection::sign_change;
    return expansion_.sees_neighbour(end_, end_tolerances_, rtol_) ? Rejection::neighbour : Rejection::none;
  }

  void accept(const T& end, Trajectory<T>& trajectory) {
    trajectory.append_series(
        {polynomials_.terms(), polynomials_.stride(), polynomials_.rows(), polynomials_.degree()},
        (end - time_) / scale_, end);
    time_ = end;
    std::swap(before_, values_);
    std::swap(values_, end_);
    std::swap(tolerances_, end_tolerances_);
    scale_ = step_;
    failures_ = 0;
    is_stuck_ = !expand();
  }

  Counted<const Formulation> formulation_;
  T rtol_, atol_;
  TimeScale<T> time_scale_;
  bool is_projected_;  // Invariants and replaced equations are not among the stages.
  int degree_, most_degree_;
  Expansion<T> expansion_;
  Polynomials polynomials_;
  Projection<T> projection_;

  Vector<T> values_, before_, predicted_, end_;
  Vector<T> tolerances_, end_tolerances_, absolute_;
  Vector<int> signs_;
  T time_ = T(0), step_ = T(0), scale_ = T(1), reach_ = T(0);
  std::int64_t expansions_ = 0;
  int failures_ = 0, flat_steps_ = 0;
  int crawls_ = 0;  // Steps in a row that a singular point nearby has halved.
  bool has_series_ = false, is_first_ = true, is_suspect_ = true, is_stuck_ = false;

  T accuracy_ = math::max<T>(rtol_ / T(1024), T(64) * math::epsilon<T>());  // Of the linear algebra.
  T room_ = math::pow(math::epsilon<T>(), math::ratio<T>(-2, 5));
};

}  // namespace amenable::detail
