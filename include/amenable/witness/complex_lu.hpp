#pragma once

// Dense complex linear systems, another in each lane.

#include <amenable/core/vector.hpp>
#include <amenable/linear/complex.hpp>
#include <utility>

namespace amenable::detail {

template <Scalar T, int Width>
Complex<T, Width> conjugate(const Complex<T, Width>& z) {
  return {z.re, -z.im};
}

template <Scalar T, int Width>
Pack<T, Width> squared_modulus(const Complex<T, Width>& z) {
  return z.re * z.re + z.im * z.im;
}

template <Scalar T>
T modulus(const Complex<T>& z) {
  return math::sqrt(squared_modulus(z));
}

template <Scalar T>
Complex<T> on_unit_circle(const T& angle) {
  return {math::cos(angle), math::sin(angle)};
}

template <Scalar T, int Width>
Complex<T, Width> in_all_lanes(const Complex<T>& z) {
  return {broadcast<Width>(z.re), broadcast<Width>(z.im)};
}

template <Scalar T, int Width>
Complex<T> get_lane(const Complex<T, Width>& z, int index) {
  return {lane(z.re, index), lane(z.im, index)};
}

template <Scalar T, int Width>
void set_lane(Complex<T, Width>& z, int index, const Complex<T>& value) {
  lane(z.re, index) = value.re;
  lane(z.im, index) = value.im;
}

/// Gaussian elimination with partial pivoting. Each lane has its own pivots, so its result does not depend
/// on its neighbours. A singular matrix gives values that are not finite.
template <Scalar T, int Width>
class ComplexLu {
  using Number = Complex<T, Width>;

 public:
  explicit ComplexLu(int size) : size_(size), entries_(size * size), pivots_(size * Width) {}

  Number* row(int index) { return entries_.data() + index * size_; }
  void clear() { std::fill(entries_.begin(), entries_.end(), Number{}); }

  [[gnu::noinline]] void factor() {
    for (int k = 0; k < size_; ++k) {
      choose_pivots(k);
      Number* const top = row(k);
      const Number inverse = top[k] = reciprocal(top[k]);
      for (int i = k + 1; i < size_; ++i) {
        Number* const below = row(i);
        const Number factor = below[k] = below[k] * inverse;
        for (int j = k + 1; j < size_; ++j) subtract_product(below[j], factor, top[j]);
      }
    }
  }

  [[gnu::noinline]] void solve(Vector<Number>& x) {
    for (int k = 0; k < size_; ++k) {
      for (int l = 0; l < Width; ++l) exchange(x[k], x[pivots_[k * Width + l]], l);
    }
    for (int i = 1; i < size_; ++i) {
      Number sum = x[i];
      for (int j = 0; j < i; ++j) subtract_product(sum, row(i)[j], x[j]);
      x[i] = sum;
    }
    for (int i = size_; i-- > 0;) {
      Number sum = x[i];
      for (int j = i + 1; j < size_; ++j) subtract_product(sum, row(i)[j], x[j]);
      x[i] = sum * row(i)[i];
    }
  }

 private:
  /// In this order it is four fused multiply-adds.
  [[gnu::always_inline]] static void subtract_product(Number& sum, const Number& a, const Number& b) {
    sum = {sum.re - a.re * b.re + a.im * b.im, sum.im - a.re * b.im - a.im * b.re};
  }

  static void exchange(Number& a, Number& b, int index) {
    std::swap(lane(a.re, index), lane(b.re, index));
    std::swap(lane(a.im, index), lane(b.im, index));
  }

  /// Rows are exchanged lane by lane, which is slow, so a diagonal entry within a factor of 8 stays.
  void choose_pivots(int k) {
    const Pack<T, Width> diagonal = squared_modulus(row(k)[k]) * T(64);
    Pack<T, Width> greatest = diagonal;
    for (int i = k + 1; i < size_; ++i) greatest = lanewise_max(greatest, squared_modulus(row(i)[k]));
    for (int l = 0; l < Width; ++l) {
      int& pivot = pivots_[k * Width + l] = k;
      if (!(lane(greatest, l) > lane(diagonal, l))) continue;
      T best(0);
      for (int i = k + 1; i < size_; ++i) {
        const T size = squared_modulus(get_lane(row(i)[k], l));
        if (size > best) pivot = i;
        best = math::max(best, size);
      }
      for (int j = 0; j < size_; ++j) exchange(row(k)[j], row(pivot)[j], l);
    }
  }

  int size_;
  Vector<Number> entries_;
  Vector<int> pivots_;
};

}  // namespace amenable::detail
