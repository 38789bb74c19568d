#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/steppers/taylor/expansion.hpp>

namespace amenable::detail {

/// The series of all variables at the start of a step, in θ = (t − t₀) / scale, and how far they hold.
///
/// The states of a variable are the jets whose error is controlled. The series of degree p has p terms past
/// the variable's top jet: the one after its states, or itself if it is algebraic.
template <Scalar T>
class TaylorPolynomials {
  using Value = typename SeriesMachine<T>::Value;
  static constexpr int width = SeriesMachine<T>::width;

 public:
  /// Lengths are compared by their logarithms to base 2, in these parts of 1. A wide scalar's own logarithm
  /// would cost as much as a step.
  static constexpr int fineness = 64;

  /// What the terms look like at the end of a step.
  struct Profile {
    bool rises =
        false;  ///< In some variable they still grow, so that its last ones say nothing of its error.
    bool is_flat = false;  ///< They fall no faster than those of a fast mode as small as the tolerance.
  };

  /// The last terms of a step stay so many bits below the tolerances.
  TaylorPolynomials(Vector<Chain> states, int most_degree, int spare_bits)
      : states_(std::move(states)),
        spare_bits_(spare_bits),
        packs_((static_cast<int>(states_.size()) + width - 1) / width),
        tops_(packs_, 0) {
    for (int column = 0; column < std::ssize(states_); ++column)
      tops_[column / width] = std::max(tops_[column / width], top(column));
    highest_ = std::ranges::max(tops_);
    work_.resize(most_degree + highest_ + 1);
    terms_.assign(work_.size() * packs_, broadcast<width>(T(0)));
    greatest_.resize(work_.size());
    units_.resize(highest_ + 1);
  }

  [[nodiscard]] const Vector<Chain>& states() const { return states_; }
  [[nodiscard]] int degree() const { return degree_; }
  [[nodiscard]] const T& scale() const { return scale_; }

  /// The terms by order, in rows of `stride` numbers.
  [[nodiscard]] const T* terms() const { return &lane(terms_[0], 0); }
  [[nodiscard]] int stride() const { return packs_ * width; }
  [[nodiscard]] int rows() const { return degree_ + highest_ + 1; }

  /// False if a series is not finite.
  bool load(Expansion<T>& expansion, int degree, const T& scale) {
    degree_ = degree;
    scale_ = scale;
    units_[0] = T(1);
    for (int l = 1; l <= highest_; ++l) units_[l] = units_[l - 1] * T(l) / scale;
    T sum(0);
    const int step = stride();
    for (int column = 0; column < std::ssize(states_); ++column) {
      const int last = degree + top(column);
      const T* const from = &expansion.term(column, 0);
      T* const to = &lane(terms_[0], 0) + column;
      for (int n = 0; n <= last; ++n) to[n * step] = from[n * width];
      for (int n = last + 1; n < rows(); ++n) to[n * step] = T(0);
      sum += math::abs(to[0]) + math::abs(to[(last - 1) * step]) + math::abs(to[last * step]);
    }
    return math::is_finite(sum);
  }

  /// The logarithm of the θ at which one of the last two terms of a state, at some degree, uses up its share
  /// of the tolerance. It is at most `most`.
  [[nodiscard]] int reach(int degree, const Vector<T>& tolerances, int most) const {
    std::fill(greatest_.begin() + degree - 1, greatest_.begin() + degree + highest_ + 1, T(0));
    for (int column = 0; column < std::ssize(states_); ++column) {
      const int last = degree + top(column);
      T before = math::abs(term(column, last - 1));
      T after = math::abs(term(column, last));
      for (int jet = states_[column].first, n = last; jet <= states_[column].top; ++jet, --n) {
        const T weight = T(1) / tolerances[jet];
        greatest_[n - 1] = math::max<T>(greatest_[n - 1], before * weight);
        greatest_[n] = math::max<T>(greatest_[n], after * weight);
        if (jet == states_[column].top) break;
        before *= T(n - 1) * math::abs(units_[1]);
        after *= T(n) * math::abs(units_[1]);
      }
    }
    for (int n = degree - 1; n <= degree + highest_; ++n) {
      if (greatest_[n] > T(0)) most = std::min(most, -(logarithm(greatest_[n]) + spare_bits_ * fineness) / n);
    }
    return most;
  }

  [[nodiscard]] T from_logarithm(int logarithm) const { return math::integer_power(notch_, logarithm); }

  /// Compares the last two terms with those half-way. For e^(λt) at the edge of stability, λh is about p / e,
  /// and they differ by a factor of 2^(p/2).
  [[nodiscard]] Profile profile(const T& theta, const Vector<T>& tolerances) const {
    const int gap = degree_ / 2;
    const T decay = math::integer_power(theta, gap);
    Profile result;
    T middles(0);
    T tails(0);
    for (int column = 0; column < std::ssize(states_); ++column) {
      const auto pair = [&](int n) {
        return T(math::abs(term(column, n - 1)) + math::abs(term(column, n)) * theta);
      };
      const T middle = pair(degree_ + top(column) - gap);
      const T tail = pair(degree_ + top(column)) * decay;
      const T weight = T(1) / tolerances[states_[column].first];
      result.rises = result.rises || tail + tail > middle;
      middles = math::max<T>(middles, middle * weight);
      tails = math::max<T>(tails, tail * weight);
    }
    result.is_flat = middles < tails * math::integer_power(T(2), gap + 2);
    return result;
  }

  /// Sets the states and the top jets, by repeated synthetic division.
  void evaluate(const T& theta, Vector<T>& values) {
    for (int p = 0; p < packs_; ++p) {
      const int last = degree_ + tops_[p];
      for (int n = 0; n <= last; ++n) work_[n] = terms_[n * packs_ + p];
      for (int l = 0; l <= tops_[p]; ++l) {
        Value sum = work_[last];
        for (int n = last - 1; n >= l; --n) work_[n] = sum = sum * theta + work_[n];
      }
      for (int column = p * width; column < std::min((p + 1) * width, static_cast<int>(states_.size()));
           ++column) {
        for (int l = 0; l <= top(column); ++l)
          values[states_[column].first + l] = lane(work_[l], column - p * width) * units_[l];
      }
    }
  }

 private:
  [[nodiscard]] int top(int column) const {
    return states_[column].top - states_[column].first + (states_[column].has_derivative ? 1 : 0);
  }
  [[nodiscard]] const T& term(int column, int n) const { return terms()[n * stride() + column]; }

  static int logarithm(const T& x) {
    const T bounded = math::min(x, (std::numeric_limits<T>::max)());
    if constexpr (std::floating_point<T>) return static_cast<int>(std::log2(bounded) * T(fineness));
    constexpr int most_bits = 1 << 20;
    return std::clamp(math::binary_exponent(bounded), -most_bits, most_bits) * fineness;
  }

  Vector<Chain> states_;
  int spare_bits_, packs_;
  Vector<int> tops_;  // The greatest in each pack.
  int highest_ = 0, degree_ = 0;
  T scale_ = T(1);
  Vector<Value> terms_, work_;
  mutable Vector<T> greatest_;  // Scratch: of the terms with each power of θ, in tolerances.
  Vector<T> units_;             // l! / scale^l
  T notch_ = math::exp<T>(math::log(T(2)) / T(fineness));
};

}  // namespace amenable::detail
