#pragma once

#include <amenable/consistent/levenberg_marquardt.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/least_change.hpp>
#include <optional>

namespace amenable::detail {

/// How a search for a root ended, from worst to best.
struct Attempt {
  enum class Outcome {
    not_finite,  ///< An equation has no value at the start.
    stalled,
    conflict,  ///< The independent equations hold, and the others cannot.
    solved,
  };

  Outcome outcome = Outcome::not_finite;
  int rank = 0;
  Vector<const Constraint*> culprits{};

  [[nodiscard]] bool solved() const { return outcome == Outcome::solved; }
};

/// A damped Newton method for any number of equations in any number of unknowns, at any rank.
///
/// It has no tolerance: it ends when its steps are rounding error, and leaves that error in the unknowns for
/// later decisions. Steps are judged by the next step, as in Deuflhard's "Newton Methods for Nonlinear
/// Problems", so the units of the equations do not matter.
template <Scalar T>
class Newton {
  using Numbers = Vector<Noisy<T>>;
  using Outcome = Attempt::Outcome;

 public:
  /// The unknowns ascend. Those of a higher tier move only as far as the others cannot do it for them.
  Newton(const Graph<T>& graph, Vector<const Constraint*> rows, Vector<Jet> unknowns, Vector<int> tiers)
      : graph_(graph),
        rows_(std::move(rows)),
        unknowns_(std::move(unknowns)),
        tiers_(std::move(tiers)),
        slopes_(graph, rows_, unknowns_) {
    Vector<NodeId> roots;
    for (const Constraint* row : rows_) roots.push_back(row->residual);
    residuals_ = Probe<T>(graph, roots);
  }

  [[nodiscard]] bool is_linear() const { return slopes_.is_constant(); }

  [[nodiscard]] Numbers values(const Point<T>& point) const {
    Numbers result;
    for (const Jet jet : unknowns_) result.push_back(point[jet]);
    return result;
  }

  void assign(Point<T>& point, const Numbers& numbers) const {
    for (std::size_t j = 0; j < unknowns_.size(); ++j) point.at(unknowns_[j]) = numbers[j];
  }

  /// Leaves the point as it was unless the iteration converges.
  Attempt solve(Point<T>& point) {
    const Numbers start = values(point);
    scales_.clear();
    weights_.clear();
    for (const Jet jet : unknowns_) {
      scales_.push_back(point.scale(jet));
      // By its own size alone, the speed of a piston at its dead centre would count as exact, and set that of
      // the crank.
      weights_.push_back(math::max<T>(scales_.back(), point.resolution * point.nominal(jet.variable)));
      point.at(jet) = {point[jet].value};
    }
    highest_rank_ = 0;
    Attempt attempt = iterate(point, most_iterations);
    if (attempt.outcome == Outcome::stalled && snap_to_zero(point)) {
      if (Attempt at_zero = iterate(point, 1); at_zero.solved()) attempt = std::move(at_zero);
    }
    if (attempt.outcome < Outcome::conflict) assign(point, start);
    if (attempt.solved() && attempt.rank < highest_rank_ && unknowns_.size() <= rows_.size())
      prefer_nearest(start, point, attempt);
    return attempt;
  }

 private:
  /// Towards a double root the error only halves with each step, so this is about 30 digits.
  static constexpr int most_iterations = 100;
  /// A regular root takes fewer. After these, steps may be longer than Newton's.
  static constexpr int plain_iterations = 30;
  /// From a flat part of an exponential, a step can be too long by dozens of powers of ten.
  static constexpr int most_halvings = 128;
  /// A step of the fraction λ must shorten the next one: its squared length by the factor 1 − λ / this.
  /// Linear equations give (1 − λ)², so this asks for little.
  static constexpr int decrease_divisor = 4;
  /// A change is rounding error within so many times its noise, plus so many epsilons of the value. The
  /// first is below `Noisy::safety`, so that no later decision takes what is left for significant.
  static constexpr int noise_margin = 16, epsilon_margin = 4;

  Attempt iterate(Point<T>& point, int iterations) {
    if (!evaluate(point))
      return {Outcome::not_finite, 0,
              rows_where([&](int row) { return !math::is_finite(residuals_[row].value); })};
    for (int iteration = 0; iteration < iterations; ++iteration) {
      LeastChange<T> linear(slopes_.at(point), tiers_, weights_);
      if (linear.rank() < highest_rank_ && has_run_away(point)) break;
      highest_rank_ = std::max(highest_rank_, linear.rank());
      Numbers leftovers = right_side();
      const Numbers step = linear.solve(leftovers);
      const Numbers from = values(point);
      if (length(step, from, step) == T(0)) {
        const bool is_in_doubt = is_doubtful(step, from) && slopes_.depend_on(graph_, unknowns_);
        if (is_in_doubt && has_run_away(point)) break;
        Attempt attempt = finish(point, linear, step, leftovers);
        return is_in_doubt ? at_lower_rank(std::move(attempt), from, point) : attempt;
      }
      if (!search_line(point, linear, from, step, iteration >= plain_iterations)) break;
    }
    return {Outcome::stalled, 0, rows_};
  }

  /// Far enough out, an equation with no root drowns in rounding error and seems to hold. Far means
  /// ε^(−1/4) times the scale of the start, where a fourth power swallows the terms beside it.
  [[nodiscard]] bool has_run_away(const Point<T>& point) const {
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      if (math::abs(point[unknowns_[j]].value) * math::sqrt(root_epsilon_) > scales_[j]) return true;
    }
    return false;
  }

  bool evaluate(const Point<T>& point) {
    residuals_.evaluate(point);
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      if (!math::is_finite(residuals_[row].value)) return false;
    }
    return true;
  }

  [[nodiscard]] Numbers right_side() const {
    Numbers right;
    for (std::size_t row = 0; row < rows_.size(); ++row) right.push_back(-residuals_[row]);
    return right;
  }

  [[nodiscard]] bool is_rounding_error(const Noisy<T>& change, const T& value) const {
    if (change.is_faint()) return true;
    return math::abs(change.value) <=
               T(noise_margin) * change.noise() + T(epsilon_margin) * epsilon_ * math::abs(value) &&
           math::is_finite(change.value);
  }

  /// The squared length of a change, without its rounding error, on the scale of a Newton step.
  [[nodiscard]] T length(const Numbers& change, const Numbers& from, const Numbers& step) const {
    T sum(0);
    for (std::size_t j = 0; j < change.size(); ++j) {
      if (is_rounding_error(change[j], from[j].value)) continue;
      const T scale = math::max(math::max(math::abs(from[j].value), math::abs(step[j].value)), scales_[j]);
      const T relative = math::abs(change[j].value) / scale;
      sum += math::max<T>(relative * relative, (std::numeric_limits<T>::min)());
    }
    return sum;
  }

  /// Moves along a step to where the next one is shorter. Overflow and domain errors count as too far.
  bool search_line(Point<T>& point, LeastChange<T>& linear, const Numbers& from, const Numbers& step,
                   bool may_extend) {
    const auto remaining = [&](const T& fraction) {
      for (std::size_t j = 0; j < unknowns_.size(); ++j)
        point.at(unknowns_[j]) = {moved(from[j].value, step[j], fraction)};
      if (!evaluate(point)) return (std::numeric_limits<T>::max)();
      Numbers right = right_side();
      return length(linear.solve(right), from, step);
    };
    const T full = length(step, from, step);
    T fraction(1);
    T best = remaining(fraction);
    for (int halvings = 0; !(best < full * (T(1) - fraction / T(decrease_divisor))); ++halvings) {
      if (halvings == most_halvings || is_at(from, point)) {
        assign(point, from);
        return false;
      }
      best = remaining(fraction /= T(2));
    }
    if (!may_extend || fraction < T(1)) return true;
    // Down an exponential or towards a multiple root, Newton's steps are far too short.
    for (T next = remaining(T(2)); next < best; next = remaining(T(2) * fraction)) {
      best = next;
      fraction *= T(2);
    }
    remaining(fraction);
    return true;
  }

  [[nodiscard]] bool is_at(const Numbers& numbers, const Point<T>& point) const {
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      const T change = math::abs<T>(point[unknowns_[j]].value - numbers[j].value);
      if (!(change <= epsilon_ * math::abs(numbers[j].value))) return false;
    }
    return true;
  }

  /// What cancels becomes exactly 0, for relative to itself it would never converge.
  [[nodiscard]] T moved(const T& from, const Noisy<T>& step, const T& fraction) const {
    Noisy<T> sum = step;
    sum.value = from + fraction * step.value;
    const bool cancels =
        math::abs(sum.value) <= root_epsilon_ * math::abs(from) && is_rounding_error(sum, from);
    return cancels ? T(0) : sum.value;
  }

  /// A multiple root at 0 is approached without end.
  bool snap_to_zero(Point<T>& point) const {
    bool snapped = false;
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      if (!(math::abs(point[unknowns_[j]].value) < root_epsilon_ * scales_[j])) continue;
      point.at(unknowns_[j]) = {};
      snapped = true;
    }
    return snapped;
  }

  /// Whether the error of the last step is so large that its square is more than rounding error, and the
  /// linearization may not hold across it.
  [[nodiscard]] bool is_doubtful(const Numbers& step, const Numbers& from) const {
    for (std::size_t j = 0; j < step.size() && !is_linear(); ++j) {
      if (T(noise_margin) * step[j].noise() > root_epsilon_ * math::max(math::abs(from[j].value), scales_[j]))
        return true;
    }
    return false;
  }

  /// Beside a root that is not isolated, a pivot is as small as the distance to the root, and divides noise.
  /// If the error of the result leaves a pivot in doubt, this looks for such a root.
  [[gnu::cold]] Attempt at_lower_rank(Attempt attempt, const Numbers& beside, Point<T>& point) {
    const auto rank = [&] { return reveal_rank(slopes_.at(point)).rank(); };
    if (rank() >= attempt.rank) return attempt;
    const Numbers result = values(point);
    assign(point, beside);
    if (LevenbergMarquardt<T>(graph_, rows_, unknowns_).solve(point)) {
      if (const int lower = rank(); lower < attempt.rank) return {Outcome::solved, lower};
    }
    assign(point, result);
    return attempt;
  }

  /// Among roots that are not isolated, Newton's method is drawn to those of the lowest rank, however far
  /// they are: Izmailov, Kurennoy and Solodov, "Critical Solutions of Nonlinear Equations: Local Attraction
  /// for Newton-Type Methods".
  [[gnu::cold]] void prefer_nearest(const Numbers& start, Point<T>& point, Attempt& attempt) {
    const auto distance = [&] {
      T sum(0);
      for (std::size_t j = 0; j < start.size(); ++j)
        sum += math::abs<T>(point[unknowns_[j]].value - start[j].value) / scales_[j];
      return sum;
    };
    const Numbers result = values(point);
    const T far = distance();
    assign(point, start);
    if (LevenbergMarquardt<T>(graph_, rows_, unknowns_).solve(point)) {
      const int rank = reveal_rank(slopes_.at(point)).rank();
      // A multiple root is no other root, though it is found only to a root of the rounding error.
      if (rank >= attempt.rank && distance() + math::sqrt(root_epsilon_) < far) {
        attempt.rank = rank;
        return;
      }
    }
    assign(point, result);
  }

  Attempt finish(Point<T>& point, const LeastChange<T>& linear, const Numbers& step,
                 const Numbers& leftovers) {
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      Noisy<T>& number = point.at(unknowns_[j]);
      const bool stays_zero = number.value == T(0);
      number = rounding_.add(number, step[j]);
      if ((stays_zero && !number.significant()) || number.is_faint()) number.value = T(0);
    }
    const auto is_left_over = [&](int row) {
      return linear.is_left_out(row) && leftovers[row].significant() && !leftovers[row].is_faint();
    };
    if (rows_where(is_left_over).empty()) return {Outcome::solved, linear.rank()};
    const Vector<int> dependent = linear.dependent_rows();
    return {Outcome::conflict, linear.rank(),
            rows_where([&](int row) { return place_in(dependent, row) >= 0; })};
  }

  template <std::predicate<int> Predicate>
  [[nodiscard]] Vector<const Constraint*> rows_where(Predicate predicate) const {
    Vector<const Constraint*> found;
    for (int row = 0; row < std::ssize(rows_); ++row) {
      if (predicate(row)) found.push_back(rows_[row]);
    }
    return found;
  }

  const Graph<T>& graph_;
  Vector<const Constraint*> rows_;
  Vector<Jet> unknowns_;
  Vector<int> tiers_;
  SlopeMatrix<T> slopes_;
  Probe<T> residuals_;
  Vector<T> scales_, weights_;
  int highest_rank_ = 0;  // On the way.
  Rounding<T> rounding_;
  T epsilon_ = math::epsilon<T>();
  T root_epsilon_ = math::sqrt(epsilon_);
};

}  // namespace amenable::detail
