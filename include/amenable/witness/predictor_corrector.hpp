#pragma once

// One step along each of several paths at once: a Runge–Kutta predictor of order 4, and Newton's corrector.
//
// The parameter is log t. A path that ends at a singular point goes as a fractional power of t, which is
// smooth in log t, and a circle around t = 0 is a straight line there. Each step has its own affine chart,
// orthogonal to the point that it starts from.

#include <amenable/core/vector.hpp>
#include <amenable/witness/homotopy.hpp>
#include <array>

namespace amenable::detail {

/// What a path asks for, and what came of it.
template <Scalar T>
struct PathStep {
  using Numbers = Vector<Complex<T>>;

  Numbers from, velocity;  ///< z, and dz / d log t.
  Complex<T> t, stride;    ///< The stride is the change of log t.
  /// Not empty for a step straight to t = 0. `new_velocity` is then the Jacobian's inverse times this.
  Numbers probe;

  Numbers to, new_velocity;
  /// The lengths of Newton's first, second and last corrections.
  T first{}, second{}, last{};
};

template <Scalar T>
Complex<T> exponential(const Complex<T>& z) {
  const T size = math::exp(z.re);
  return z.im == T(0) ? Complex<T>{size, T(0)} : on_unit_circle(z.im) * size;
}

/// The squared length of a change of z. That of each h_k counts relatively, so large roots stay apart.
template <Scalar T, int Width>
Pack<T, Width> squared_length(const Vector<Complex<T, Width>>& change, const Vector<Complex<T, Width>>& z,
                              int unknowns) {
  Pack<T, Width> sum = broadcast<Width>(T(0));
  for (int j = 0; j < unknowns; ++j) sum += squared_modulus(change[j]);
  for (std::size_t j = unknowns; j < z.size(); ++j) sum += squared_modulus(change[j]) / squared_modulus(z[j]);
  return sum;
}

template <Scalar T, int Width>
class PredictorCorrector {
  using Number = Complex<T, Width>;
  using Lanes = Vector<Number>;

 public:
  explicit PredictorCorrector(const Homotopy<T>& homotopy)
      : unknowns_(homotopy.unknowns()),
        size_(homotopy.size()),
        evaluator_(homotopy),
        from_(size_),
        slope_(size_),
        sum_(size_),
        z_(size_) {
    for (int bits = 80; bits < -math::binary_exponent(math::epsilon<T>()); bits *= 2) ++iterations_;
  }

  /// A lane without a step is null.
  void take(const std::array<PathStep<T>*, Width>& steps) {
    for (int l = 0; l < Width; ++l) {
      if (steps[l]) load(*steps[l], l);
    }
    predict();
    for (int l = 0; l < Width; ++l) {
      if (!steps[l] || steps[l]->probe.empty()) continue;
      for (int j = 0; j < size_; ++j) set_lane(z_[j], l, steps[l]->from[j] - steps[l]->velocity[j]);
      set_lane(end_, l, {});
    }
    correct(steps);
  }

 private:
  void load(const PathStep<T>& step, int l) {
    for (int j = 0; j < size_; ++j) {
      set_lane(from_[j], l, step.from[j]);
      set_lane(slope_[j], l, step.velocity[j]);
    }
    const Complex<T> half = exponential(step.stride * math::ratio<T>(1, 2));
    set_lane(stride_, l, step.stride);
    set_lane(middle_, l, step.t * half);
    set_lane(end_, l, step.t * half * half);
  }

  void advance(const Lanes& direction, const T& fraction) {
    const Number length = stride_ * fraction;
    for (int j = 0; j < size_; ++j) z_[j] = from_[j] + direction[j] * length;
  }

  void linearize(const Number& t) {
    evaluator_.evaluate(z_, t, from_);
    evaluator_.jacobian.factor();
  }

  void predict() {
    sum_ = slope_;
    for (int stage = 1; stage < 4; ++stage) {
      advance(stage == 1 ? slope_ : evaluator_.drift, math::ratio<T>(1, stage < 3 ? 2 : 1));
      linearize(stage < 3 ? middle_ : end_);
      evaluator_.jacobian.solve(evaluator_.drift);
      for (int j = 0; j < size_; ++j) sum_[j] = sum_[j] + evaluator_.drift[j] * T(stage < 3 ? 2 : 1);
    }
    advance(sum_, math::ratio<T>(1, 6));
  }

  void correct(const std::array<PathStep<T>*, Width>& steps) {
    for (int iteration = 0; iteration < iterations_; ++iteration) {
      linearize(end_);
      evaluator_.jacobian.solve(evaluator_.value);
      for (int j = 0; j < size_; ++j) z_[j] = z_[j] - evaluator_.value[j];
      const Pack<T, Width> squares = squared_length(evaluator_.value, from_, unknowns_);
      for (int l = 0; l < Width; ++l) {
        if (PathStep<T>* const step = steps[l])
          (iteration == 0   ? step->first
           : iteration == 1 ? step->second
                            : step->last) = math::sqrt(lane(squares, l));
      }
    }
    for (int l = 0; l < Width; ++l) {
      for (int j = 0; steps[l] && j < std::ssize(steps[l]->probe); ++j)
        set_lane(evaluator_.drift[j], l, steps[l]->probe[j]);
    }
    evaluator_.jacobian.solve(evaluator_.drift);
    for (int l = 0; l < Width; ++l) {
      for (int j = 0; steps[l] && j < size_; ++j) {
        steps[l]->to[j] = get_lane(z_[j], l);
        steps[l]->new_velocity[j] = get_lane(evaluator_.drift[j], l);
      }
    }
  }

  int unknowns_, size_;
  int iterations_ = 3;  // Each doubles the digits.
  typename Homotopy<T>::template Evaluator<Width> evaluator_;
  Lanes from_, slope_, sum_, z_;
  Number stride_, middle_, end_;
};

}  // namespace amenable::detail
