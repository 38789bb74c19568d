#pragma once

// The method that takes over near a singular point.
//
// It tries one window around the point, which is as wide as its polynomials are accurate, so that its nodes
// are far from it. If the solution is not smooth there, it goes half-way and tries again. So it follows a
// bend, and closes in on a fold or a pole. A window may reach past the stop time, and behind the present one;
// the steps are only pieces of it.

#include <amenable/steppers/bridge/window_solver.hpp>
#include <numeric>

namespace amenable::detail {

enum class BridgeStatus {
  goes_on,
  passed,   ///< Nothing singular is near any more.
  stuck,    ///< The solution seems to end, or is too rough. Radau IIA can say why.
  drowned,  ///< The point is no smooth crossing, and rounding error allows no nearer approach.
};

template <Scalar T>
class Bridge {
 public:
  /// The formulation is the round's `differentiated` one. The round must outlive this.
  [[gnu::noinline]] Bridge(const Round<T>& round, const Counted<const Formulation>& formulation,
                           SingularPointSearch<T> search, const Control<T>& control,
                           const Optional<PulseGuard<T>>& pulse_guard, int variables)
      : formulation_(formulation),
        search_(std::move(search)),
        solver_(round, formulation, control, pulse_guard),
        columns_(variables, 0),
        floor_(control.atol / control.rtol),
        most_shortfall_(T(1) / math::sqrt(control.rtol)),
        values_(formulation->jets.size(), T(0)),
        shortfalls_(variables, T(0)) {
    std::iota(columns_.begin(), columns_.end(), 0);
  }

  /// Sets out for a singular point that was found in an interval of this length, with the sign of the run.
  void aim(const SingularPoint<T>& point, const T& range) {
    target_ = point;
    length_ = range / T(4);
    entry_level_.reset();
    forget_defects();
    misses_ = idle_windows_ = 0;
    crossed_radius_ = T(0);
  }

  /// Begins at a nearly consistent point.
  void restart(const Point<T>& point) {
    point_ = point;
    search_.load(point);
    for (std::size_t jet = 0; jet < values_.size(); ++jet)
      values_[jet] = point[formulation_->jets[jet]].value;
    end_ = time();
    is_new_ = true;
  }

  [[nodiscard]] const T& time() const { return point_.time.value; }
  [[nodiscard]] const Point<T>& point() const { return point_; }
  [[nodiscard]] const Vector<T>& values() const { return values_; }  ///< By jet.
  [[nodiscard]] const Formulation& formulation() const { return *formulation_; }
  [[nodiscard]] const SingularPoint<T>& target() const { return target_; }
  [[nodiscard]] T next_step() const { return length_ / T(4); }

  /// By what factor rounding error has passed the tolerance of each variable at most.
  [[nodiscard]] const Vector<T>& shortfalls() const { return shortfalls_; }

  /// The first singular point at which the branches met only for states that were moved within their
  /// tolerances.
  [[nodiscard]] const std::optional<T>& doubtful() const { return doubtful_; }

  /// By copy and variable: whether its error has grown as the windows around the target shrank.
  [[nodiscard]] const Vector<bool>& unbounded() const { return unbounded_; }

  [[nodiscard]] bool has_stepped() const { return !is_new_; }  ///< Since the restart.

  /// If so, `plan` comes before the next step.
  [[nodiscard]] bool needs_window() const { return time() == end_; }

  [[gnu::noinline]] BridgeStatus plan(const Trajectory<T>& past, const T& shortest_step,
                                      Statistics& statistics) {
    const Extrapolation<T> guess(*formulation_, point_, past, columns_, floor_);
    const T level = search_.log_determinant(guess, time());
    if (!entry_level_) entry_level_ = level;
    // A restart may have come in the middle of a crossing.
    const bool is_within = is_new_ && math::abs<T>(time() - target_.time) < math::abs(crossed_radius_);
    const T range = math::min<T>(T(4) * math::abs(length_), guess.reach()) * math::sign(length_);
    const Vector<SingularPoint<T>> points =
        is_within ? Vector<SingularPoint<T>>{target_} : search_.between(guess, time(), time() + range, 16);
    if (points.empty()) {
      const bool is_past =
          (time() - target_.time) * length_ > T(0) && level > *entry_level_ - math::log(T(4));
      if (is_past || ++idle_windows_ > most_idle_windows) return BridgeStatus::passed;
      // The search must have covered it, and more.
      const T length = math::max(math::abs(range), math::abs(length_)) / T(2) * math::sign(length_);
      return go_along(guess, length, shortest_step, statistics);
    }
    target_ = points[0];
    idle_windows_ = 0;
    const T distance = math::abs<T>(target_.time - time());
    for (T radius = math::max(distance, math::abs(is_within ? crossed_radius_ : T(range / T(4))));;
         radius /= T(2)) {
      if (go_across(guess, points, math::max(radius, distance) * math::sign(length_), statistics))
        return BridgeStatus::goes_on;
      if (radius < T(2) * distance || radius < room_ * shortest_step) break;
    }
    crossed_radius_ = T(0);
    if (++misses_ > most_misses) return failure();
    return go_along(guess, distance * math::sign(length_) / T(2), shortest_step, statistics);
  }

  /// Makes one step, which does not pass `limit`.
  [[gnu::noinline]] void step(const T& limit, const T& max_step, Trajectory<T>& trajectory,
                              Statistics& statistics) {
    ++statistics.steps;
    if (std::exchange(is_new_, false)) trajectory.use(solver_.chains());
    const T stop = (limit - end_) * length_ < T(0) ? limit : end_;
    const T length = math::min<T>(math::abs(curve_->window.radius) / T(4), max_step);
    const T rest = math::abs<T>(stop - time());
    const T end = rest <= length ? stop : T(time() + math::min<T>(length, rest / T(2)) * math::sign(length_));
    curve_->append(trajectory, end, solver_.chains(), solver_.tableau());
    move_to(end);
  }

  /// Undoes the last step.
  void take_back(Trajectory<T>& trajectory, Statistics& statistics) {
    --statistics.steps;
    ++statistics.rejected_steps;
    trajectory.take_back();
    move_to(trajectory.end());
  }

 private:
  /// So many tries in a row may have no solution on the far side, as at a fold.
  static constexpr int most_misses = 8;
  /// Windows that double leave the narrowest bend in fewer than this.
  static constexpr int most_idle_windows = 64;
  /// So many wider windows in a row may be no better, for other singular points come near their nodes.
  static constexpr int most_vain_widenings = 3;

  void move_to(const T& time) {
    point_.time = Rounding<T>().round({time});
    for (int copy = static_cast<int>(point_.tangents.size()); copy >= 0; --copy) {
      curve_->evaluate(time, values_, copy);
      Point<T>& part = copy == 0 ? point_ : point_.tangents[copy - 1];
      for (std::size_t jet = 0; jet < values_.size(); ++jet)
        part.at(formulation_->jets[jet]) = {values_[jet]};
    }
  }

  /// A window that begins here.
  BridgeStatus go_along(const Extrapolation<T>& guess, T length, const T& shortest_step,
                        Statistics& statistics) {
    for (; math::abs(length) > room_ * shortest_step; length /= T(2), ++statistics.rejected_steps) {
      const Window<T> window = solver_.window(time() + length / T(2), length / T(2));
      const Optional<WindowSolution<T>> found = solver_.solve(point_, window, guess, search_, statistics);
      if (!found || !found->is_smooth || !found->singular_points.empty()) continue;
      if (found->shortfall() > most_shortfall_) return BridgeStatus::drowned;
      take(*found, window.node(window.nodes() - 1));
      length_ = length;
      return BridgeStatus::goes_on;
    }
    return failure();
  }

  /// Radau IIA notices only a change of sign, and might slip past a pole without one.
  [[nodiscard]] BridgeStatus failure() const {
    const bool has_pole = std::find(unbounded_.begin(), unbounded_.end(), true) != unbounded_.end();
    return has_pole && !target_.changes_sign ? BridgeStatus::drowned : BridgeStatus::stuck;
  }

  /// A window around the first of some points, widened for as long as that lessens an error above the
  /// tolerance.
  bool go_across(Course<T> guess, const Vector<SingularPoint<T>>& points, T radius, Statistics& statistics) {
    Optional<WindowSolution<T>> best = solve_around(guess, points, radius, statistics);
    if (best) {
      misses_ = 0;
      note_defects(*best);
    }
    const bool is_missed = best && !best->is_smooth;
    if (is_missed) best = solver_.shoot(point_, *best, search_, statistics);
    if (!best) return ++statistics.rejected_steps, false;
    for (int vain = 0; !is_missed && best->shortfall() > T(1) && !best->singular_points.empty() &&
                       vain < most_vain_widenings;) {
      radius *= math::sqrt(T(2));
      Optional<WindowSolution<T>> wider = solve_around(guess, best->singular_points, radius, statistics);
      if (!wider || !wider->is_smooth) break;
      vain = wider->shortfall() < best->shortfall() ? 0 : vain + 1;
      if (vain == 0) best = std::move(wider);
    }
    if (best->shortfall() > most_shortfall_ || hides_defect(*best)) return false;
    const Window<T>& window = best->curve.window;
    if (!best->singular_points.empty()) target_ = best->singular_points[0];
    if (is_missed && !doubtful_) doubtful_ = target_.time;
    take(*best, clearest_node(best->curve));
    length_ = crossed_radius_ = window.radius;
    forget_defects();
    return true;
  }

  /// The points were found on a guess. If the solution has them much nearer to its nodes, those move.
  Optional<WindowSolution<T>> solve_around(Course<T> guess, const Vector<SingularPoint<T>>& points,
                                           const T& radius, Statistics& statistics) {
    const Window<T> window = window_around(points, radius);
    Optional<WindowSolution<T>> found = solver_.solve(point_, window, guess, search_, statistics);
    if (!found || found->singular_points.empty() || (found->is_smooth && found->shortfall() <= T(1)))
      return found;
    const Window<T> better = window_around(found->singular_points, radius);
    if (T(5) * clearance(window, found->singular_points) > T(4) * clearance(better, found->singular_points))
      return found;
    return solver_.solve(point_, better, guess, search_, statistics);
  }

  /// The least distance from a point to a node, in radii.
  static T clearance(const Window<T>& window, const Vector<SingularPoint<T>>& points) {
    T least(1);
    for (const SingularPoint<T>& point : points) {
      for (int node = 0; node < window.nodes(); ++node)
        least = math::min(least, math::abs<T>((point.time - window.node(node)) / window.radius));
    }
    return least;
  }

  /// It holds the present time, and has the first point at its centre, unless a slight shift or stretch keeps
  /// its nodes clearer of the others.
  [[nodiscard]] Window<T> window_around(const Vector<SingularPoint<T>>& points, const T& radius) const {
    const auto around = [&](const T& centre, const T& stretch) {
      const T ahead = (centre - time()) * math::sign(radius);
      const T least = math::max<T>(math::abs(radius), ahead < T(0) ? T(T(-2) * ahead) : ahead);
      return solver_.window(centre, least * stretch * math::sign(radius));
    };
    Window<T> best = around(points[0].time, T(1));
    const T gap = best.node(best.nodes() / 2) - best.centre;
    for (int stretch = 0; stretch < 4 && points.size() > 1; ++stretch) {
      for (int shift = -4; shift <= 4; ++shift) {
        Window<T> other =
            around(points[0].time + gap * math::ratio<T>(shift, 6), math::ratio<T>(12 + stretch, 12));
        if (clearance(other, points) > clearance(best, points)) best = std::move(other);
      }
    }
    return best;
  }

  /// The one past the centre with the greatest determinant.
  T clearest_node(const Interpolant<T>& curve) {
    int best = curve.window.nodes() - 1;
    T greatest = search_.log_determinant(curve, curve.window.node(best));
    for (int node = best - 1; node >= curve.window.nodes() / 2; --node) {
      const T level = search_.log_determinant(curve, curve.window.node(node));
      if (!(level > greatest) || (curve.window.node(node) - time()) * length_ <= T(0)) continue;
      greatest = level;
      best = node;
    }
    return curve.window.node(best);
  }

  void forget_defects() {
    least_defects_.clear();
    unbounded_.clear();
  }

  /// In half the window, truncation error falls, and that of a pole at least doubles.
  void note_defects(const WindowSolution<T>& found) {
    if (least_defects_.empty()) {
      least_defects_.assign(found.errors.size(), (std::numeric_limits<T>::max)() / T(2));
      unbounded_.assign(found.errors.size(), false);
    }
    for (std::size_t k = 0; k < found.errors.size(); ++k) {
      const T& defect = found.errors[k].defect;
      if (defect == T(0)) continue;
      if (defect < least_defects_[k] || defect > math::sqrt(T(2)) * least_defects_[k])
        unbounded_[k] = defect > least_defects_[k];
      least_defects_[k] = math::min(least_defects_[k], defect);
    }
  }

  /// Near enough to a pole, rounding error hides it. But wider windows have seen it.
  [[nodiscard]] bool hides_defect(const WindowSolution<T>& found) const {
    for (std::size_t k = 0; k < found.errors.size(); ++k) {
      if (unbounded_[k] && found.errors[k].blur > least_defects_[k]) return true;
    }
    return false;
  }

  void take(const WindowSolution<T>& found, const T& end) {
    curve_ = found.curve;
    end_ = end;
    for (const int column : columns_)
      shortfalls_[column] =
          math::max<T>(shortfalls_[column], found.errors[column].noise / found.errors[column].tolerance);
  }

  Counted<const Formulation> formulation_;
  SingularPointSearch<T> search_;
  WindowSolver<T> solver_;
  Vector<int> columns_;  // Of the user's variables.
  T floor_, most_shortfall_;
  T room_ =
      math::pow(math::epsilon<T>(), math::ratio<T>(-1, 3));  // In shortest steps, for Radau's diagnosis.

  Point<T> point_;
  Vector<T> values_, shortfalls_;
  Optional<Interpolant<T>> curve_;
  T end_ = T(0);  // Of the steps in that.
  T length_ = T(0), crossed_radius_ = T(0);
  SingularPoint<T> target_{T(0), nullptr, false};
  std::optional<T> doubtful_;
  std::optional<T> entry_level_;  // Of log |det|.
  Vector<T> least_defects_;       // Of the windows around the target.
  Vector<bool> unbounded_;
  int misses_ = 0, idle_windows_ = 0;
  bool is_new_ = true;  // Whether no step has followed the restart.
};

}  // namespace amenable::detail
