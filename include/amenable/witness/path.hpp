#pragma once

// The course of one path: the length of its steps, and its endgame.
//
// A path descends from one checkpoint to the next, at t = 8^−k. Near t = 0 it is a series in t^(1/c), and at
// a checkpoint its velocity shows what kind of end it has:
//
// - If the velocity falls as t does, the end may be regular, and Newton's method is tried at t = 0.
// - If some h_k falls as a power of t, the path may go to infinity. A large root looks the same at first, so
//   the path descends until h_k or the precision is used up.
// - Otherwise the path circles t = 0 until it closes, after c turns, and Cauchy's integral gives the end as
//   the mean over the circle; see Morgan, Sommese and Wampler, "Computing Singular Solutions to Nonlinear
//   Analytic Systems". A cluster of roots looks the same from afar, so the mean must satisfy the equations.

#include <amenable/core/vector.hpp>
#include <amenable/witness/predictor_corrector.hpp>
#include <cstdint>

namespace amenable::detail {

enum class Fate : std::uint8_t { regular, singular, infinite, failed };

template <Scalar T>
struct PathEnd {
  Fate fate = Fate::failed;
  Vector<Complex<T>> root{};
  T error{};  ///< Of the root, relative to the greater of its size and 1.
  /// A number that identifies the path before its endgame, where no two paths may meet. 0 if it is unknown.
  Complex<T> mark{};
};

template <Scalar T>
struct PathTolerances {
  static T power(int tenths) { return math::pow(math::epsilon<T>(), math::ratio<T>(tenths, 10)); }

  T care;  ///< Above 1, it shortens the steps.
  T predictor = math::ratio<T>(1, 200) / care;
  T contraction = math::ratio<T>(1, 20) / care;
  T corrector = math::max(power(4), math::ratio<T>(1, 2000000));
  T noise = power(5);       ///< Rounding error past which a path is near the end of its precision.
  T negligible = power(6);  ///< Also the most that rounding may move a regular root.
  T far = power(3);
  T infinity = power(8);  ///< The least h_k of a finite point.
  T least_t = power(30);
  T descent = math::log(T(8));
  T arc = math::pi<T>() / T(4);
};

template <Scalar T>
class Path {
  using Numbers = Vector<Complex<T>>;

 public:
  PathStep<T> step;
  PathEnd<T> end;

  Path(const Homotopy<T>& homotopy, const PathTolerances<T>& tolerances, std::int64_t index)
      : homotopy_(homotopy), tolerances_(tolerances) {
    step.to = step.from = homotopy.start_point(index);
    step.new_velocity = step.velocity = Numbers(homotopy.size());
    step.t = {T(1), T(0)};
    move();  // The first step has no length, and finds the velocity.
  }

  [[nodiscard]] bool has_ended() const { return phase_ == Phase::ended; }

  /// Judges the step that was taken, and sets the next.
  [[gnu::noinline]] void go_on() {
    if (phase_ == Phase::starting) {
      move();
      descend();
    } else if (phase_ == Phase::landing) {
      land();
    } else {
      follow();
    }
    const T length = next_length();
    step.stride = phase_ == Phase::circling     ? Complex<T>{T(0), length}
                  : phase_ == Phase::descending ? Complex<T>{-length, T(0)}
                                                : Complex<T>{};
  }

 private:
  enum class Phase : std::uint8_t { starting, descending, landing, circling, ended };

  static constexpr int marked_checkpoint = 2;
  static constexpr int first_endgame_checkpoint = 4;
  static constexpr int arcs_in_a_turn = 8;
  static constexpr int most_turns = 32;
  static constexpr int most_rejections = 16;  // In a row.
  // Between checkpoints, or on an arc. Towards a singular end the steps shrink without bound.
  static constexpr int most_steps = 400;
  static constexpr int most_diverging_steps = 40;

  static T percent(int count) { return math::ratio<T>(count, 100); }

  [[nodiscard]] T length_of(const Numbers& change) const {
    return math::sqrt(squared_length(change, step.from, homotopy_.unknowns()));
  }

  [[nodiscard]] T distance(Numbers a, const Numbers& b) const {
    for (std::size_t j = 0; j < a.size(); ++j) a[j] = a[j] - b[j];
    return length_of(a);
  }

  /// ⟨a, b⟩ over one group.
  [[nodiscard]] Complex<T> inner(const Numbers& a, const Numbers& b, int group) const {
    Complex<T> sum;
    for (int j = 0; j < homotopy_.size(); ++j) {
      if (homotopy_.group_of(j) == group) sum = sum + conjugate(a[j]) * b[j];
    }
    return sum;
  }

  /// Accepts the step, and changes to the chart of the new point.
  void move() {
    for (int group = 0; group < homotopy_.groups(); ++group) {
      const T square = inner(step.to, step.to, group).re;
      const Complex<T> along = inner(step.to, step.new_velocity, group) * (T(1) / square);
      const T factor = T(1) / math::sqrt(square);
      for (int j = 0; j < homotopy_.size(); ++j) {
        if (homotopy_.group_of(j) != group) continue;
        step.from[j] = step.to[j] * factor;
        step.velocity[j] = (step.new_velocity[j] - step.to[j] * along) * factor;
      }
    }
    step.t = step.t * exponential(step.stride);
  }

  /// What is left is split evenly, so that no step is needlessly short.
  [[nodiscard]] T next_length() const {
    return left_ <= length_ ? left_ : left_ < T(2) * length_ ? T(left_ / T(2)) : length_;
  }

  void set_out(Phase phase, const T& way) {
    phase_ = phase;
    left_ = way;
    steps_ = rejections_ = 0;
  }

  void descend() { set_out(Phase::descending, tolerances_.descent); }

  void finish(Fate fate) {
    end.fate = fate;
    phase_ = Phase::ended;
  }

  void finish(Fate fate, const Numbers& z, const T& error) {
    for (int j = 0; j < homotopy_.unknowns(); ++j)
      end.root.push_back(z[j] * reciprocal(homotopy_.weight(z, j)));
    end.error = error;
    finish(fate);
  }

  /// The first correction is the predictor's error, and the ratio of the second to it tells how near another
  /// path is. Both go as the fifth power of the step.
  void follow() {
    const bool has_stalled = step.last > step.second / T(4) && step.second < T(16) * tolerances_.corrector;
    if (has_stalled && step.last > tolerances_.noise && is_leaving()) return finish(Fate::infinite);
    T excess = step.first / tolerances_.predictor;
    if (!has_stalled && step.second > tolerances_.negligible)
      excess = math::max<T>(excess, step.second / step.first / tolerances_.contraction);
    const bool has_converged = step.last <= tolerances_.corrector;
    const bool is_good = has_converged && excess <= T(1);
    const T taken = next_length();
    const T ideal = percent(70) / math::pow(math::max<T>(excess, percent(1) / T(4)), math::ratio<T>(1, 5));
    if (++steps_ > (is_leaving() ? most_diverging_steps : most_steps)) return break_down();
    if (!is_good) {
      length_ = taken * (has_converged && ideal > percent(25) ? math::min(ideal, percent(70)) : percent(25));
      if (++rejections_ > most_rejections) break_down();
      return;
    }
    length_ = rejections_ > 0 ? T(taken * math::min(ideal, T(1)))
              : ideal > T(1)  ? math::max<T>(length_, taken * ideal)
                              : T(taken * ideal);
    rejections_ = 0;
    move();
    // The path of a large root turns back at last.
    is_diverging_ = is_diverging_ && math::abs<T>(escape() - escape_) < percent(25) * escape_;
    if ((left_ -= taken) > T(0)) return;
    phase_ == Phase::circling ? end_arc() : reach_checkpoint();
  }

  /// d log |z_j| / d log t.
  [[nodiscard]] T rate(int j) const { return (step.velocity[j] * reciprocal(step.from[j])).re; }

  /// The greatest rate of an h_k.
  [[nodiscard]] T escape() const {
    T greatest(0);
    for (int j = homotopy_.unknowns(); j < homotopy_.size(); ++j) greatest = math::max(greatest, rate(j));
    return greatest;
  }

  /// Whether a path that can be followed no further counts as infinite. Far out, its rates are noise.
  [[nodiscard]] bool is_leaving() const { return is_diverging_ || is_far_; }

  void break_down() {
    if (phase_ == Phase::circling) return leave_circle();
    finish(is_leaving() ? Fate::infinite : Fate::failed);
  }

  void reach_checkpoint() {
    if (++checkpoint_ == marked_checkpoint) {
      for (int j = 0; j < homotopy_.unknowns(); ++j)
        end.mark = end.mark * Complex<T>{percent(31), percent(89)} +
                   step.from[j] * conjugate(homotopy_.weight(step.from, j));
    }
    for (int j = homotopy_.unknowns(); j < homotopy_.size(); ++j) {
      if (rate(j) > percent(2) && modulus(step.from[j]) < tolerances_.infinity) return finish(Fate::infinite);
    }
    const T escape = this->escape();
    const T speed = length_of(step.velocity);
    const T order = math::log<T>(speed_ / speed) / tolerances_.descent;  // Tends to a multiple of 1 / c.
    const bool is_at_rest = speed < tolerances_.negligible;
    is_diverging_ = checkpoint_ > first_endgame_checkpoint && escape > percent(2) &&
                    math::abs<T>(escape - escape_) < percent(5) * escape;
    for (int j = homotopy_.unknowns(); j < homotopy_.size(); ++j)
      is_far_ = is_far_ || (is_diverging_ && modulus(step.from[j]) < tolerances_.far);
    may_circle_ = checkpoint_ >= first_endgame_checkpoint &&
                  (is_at_rest || (order > percent(2) && speed < percent(10) &&
                                  math::abs<T>(order - order_) < percent(20) * order));
    escape_ = escape;
    speed_ = speed;
    order_ = order;
    if (step.t.re < tolerances_.least_t) return break_down();
    if (checkpoint_ >= marked_checkpoint && (is_at_rest || (order > percent(80) && speed < percent(2)))) {
      step.probe = homotopy_.term_sizes(step.from);
      phase_ = Phase::landing;
    } else {
      circle_or_descend();
    }
  }

  void land() {
    step.probe.clear();
    const T error = math::epsilon<T>() * (length_of(step.new_velocity) + T(1));
    const bool is_near = step.first <= speed_ / T(4) + tolerances_.negligible;
    const bool is_well_conditioned = error <= tolerances_.negligible;
    if (is_near && is_well_conditioned && step.last <= T(16) * error &&
        step.second <= percent(1) * step.first + T(16) * error)
      return finish(Fate::regular, step.to, error);
    circle_or_descend();
  }

  void circle_or_descend() {
    if (!may_circle_) return descend();
    is_far_ = false;
    origin_ = step;
    sum_.assign(homotopy_.size(), {});
    arcs_ = 0;
    width_ = T(0);
    set_out(Phase::circling, tolerances_.arc);
  }

  void leave_circle() {
    step = origin_;
    length_ = tolerances_.arc;
    descend();
  }

  void end_arc() {
    const Numbers z = in_chart_of_circle(step.from);
    for (int j = 0; j < homotopy_.size(); ++j) sum_[j] = sum_[j] + z[j];
    const T gap = distance(z, origin_.from);
    width_ = math::max(width_, gap);
    if (++arcs_ % arcs_in_a_turn == 0 && gap <= width_ / T(1000) + tolerances_.negligible)
      return close_circle();
    if (arcs_ == arcs_in_a_turn * most_turns) return leave_circle();
    set_out(Phase::circling, tolerances_.arc);
  }

  void close_circle() {
    for (Complex<T>& coordinate : sum_) coordinate = coordinate * math::ratio<T>(1, arcs_);
    if (!mean_.empty() && distance(in_chart_of_circle(mean_), sum_) <= tolerances_.noise && is_root(sum_)) {
      for (int j = homotopy_.unknowns(); j < homotopy_.size(); ++j) {
        if (modulus(sum_[j]) <= tolerances_.noise * modulus(step.from[j])) return finish(Fate::infinite);
      }
      return finish(Fate::singular, sum_, tolerances_.noise / T(8));
    }
    mean_ = sum_;
    leave_circle();
  }

  [[nodiscard]] Numbers in_chart_of_circle(Numbers z) const {
    for (int group = 0; group < homotopy_.groups(); ++group) {
      const Complex<T> factor = reciprocal(inner(origin_.from, z, group));
      for (int j = 0; j < homotopy_.size(); ++j) {
        if (homotopy_.group_of(j) == group) z[j] = z[j] * factor;
      }
    }
    return z;
  }

  [[nodiscard]] bool is_root(const Numbers& z) const {
    typename Homotopy<T>::template Evaluator<1> evaluator(homotopy_);
    evaluator.evaluate(z, {}, z);
    const Numbers sizes = homotopy_.term_sizes(z);
    for (int i = 0; i < homotopy_.unknowns(); ++i) {
      if (!(modulus(evaluator.value[i]) <= T(64) * math::epsilon<T>() * modulus(sizes[i]))) return false;
    }
    return true;
  }

  const Homotopy<T>& homotopy_;
  const PathTolerances<T>& tolerances_;
  Phase phase_ = Phase::starting;
  T length_ = percent(5);  // Of a step, in log t.
  T left_ = T(0);          // To the next checkpoint, or the end of the arc.
  int steps_ = 0, rejections_ = 0, checkpoint_ = 0;

  // As of the last checkpoint.
  T escape_ = T(0), speed_ = T(0), order_ = T(0);
  bool is_diverging_ = false, is_far_ = false, may_circle_ = false;

  PathStep<T> origin_;
  Numbers sum_, mean_;  // The mean is that over the circle before.
  T width_ = T(0);
  int arcs_ = 0;
};

}  // namespace amenable::detail
