#pragma once

// Each problem is written once, as accelerations, for numbers and for Amenable's expressions alike.

#include <amenable/amenable.hpp>

#include <array>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

namespace benchmarks {

template <class Problem>
concept Orbits = requires(double* numbers) {
  Problem::accelerate(numbers, numbers);
};

/// About three orbits of eccentricity 1/2.
struct Kepler {
  static constexpr const char* name = "kepler";
  static constexpr std::size_t size = 2;
  static constexpr int stop = 20;

  /// From Kepler's equation.
  static std::vector<double> references() {
    long double anomaly = stop;
    for (int k = 0; k < 80; ++k) anomaly = stop + std::sin(anomaly) / 2;
    return {static_cast<double>(std::cos(anomaly) - 0.5L),
            static_cast<double>(std::sin(anomaly) * std::sqrt(0.75L))};
  }

  /// The positions, and then the velocities.
  template <class T>
  static std::array<T, 2 * size> start() {
    using std::sqrt;
    return {T(1) / 2, T(0), T(0), sqrt(T(3))};
  }

  template <class T>
  static void accelerate(const T* q, T* a) {
    using std::sqrt;
    const T square = q[0] * q[0] + q[1] * q[1];
    const T pull = -1 / (square * sqrt(square));
    a[0] = pull * q[0];
    a[1] = pull * q[1];
  }
};

/// Seven stars in a plane, from the Test Set for IVP Solvers (Mazzia, Magherini and Iavernaro).
struct Pleiades {
  static constexpr const char* name = "pleiades";
  static constexpr int stars = 7;
  static constexpr std::size_t size = 2 * stars;
  static constexpr int stop = 3;

  static std::vector<double> references() {
    return {0.3706139143970502,  3.237284092057233, -3.222559032418324,  0.659709145577531,
            0.3425581707156584,  1.562172101400631, -0.7003092922212495, -3.943437585517392,
            -3.27138097397255,   5.225081843456543, -2.59061243497747,   1.198213693392275,
            -0.2429682344935824, 1.09144924042898};
  }

  template <class T>
  static std::array<T, 2 * size> start() {
    constexpr std::array<int, 2 * size> quarters{12, 12, -4, -12, 8, -8, 8,  12, -12, 8, 0,  0, -16, 16,
                                                 0,  0,  0,  0,   0, 7,  -6, 0,  0,   0, -5, 4, 0,   0};
    std::array<T, 2 * size> values;
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = T(quarters[k]) / 4;
    return values;
  }

  /// Each pair is visited once.
  template <class T>
  static void accelerate(const T* q, T* a) {
    using std::sqrt;
    for (std::size_t k = 0; k < size; ++k) a[k] = T(0);
    for (int i = 0; i < stars; ++i) {
      for (int j = 0; j < i; ++j) {
        const T dx = q[j] - q[i];
        const T dy = q[stars + j] - q[stars + i];
        const T square = dx * dx + dy * dy;
        const T pull = 1 / (square * sqrt(square));
        const T fx = pull * dx;
        const T fy = pull * dy;
        a[i] = a[i] + (j + 1) * fx;
        a[j] = a[j] - (i + 1) * fx;
        a[stars + i] = a[stars + i] + (j + 1) * fy;
        a[stars + j] = a[stars + j] - (i + 1) * fy;
      }
    }
  }
};

/// The equations, and the positions among their variables.
template <Orbits Problem, amenable::Scalar T>
std::pair<amenable::System<T>, std::vector<amenable::Expr<T>>> system_of() {
  amenable::System<T> dae(Problem::name);
  std::vector<amenable::Expr<T>> q(Problem::size), a(Problem::size);
  for (std::size_t k = 0; k < q.size(); ++k) q[k] = dae.variable("q" + std::to_string(k));
  Problem::accelerate(q.data(), a.data());
  const auto start = Problem::template start<T>();
  for (std::size_t k = 0; k < q.size(); ++k) {
    dae.equation(der(q[k], 2) == a[k]);
    dae.fix(q[k], start[k]);
    dae.fix(der(q[k]), start[q.size() + k]);
  }
  return {dae, q};
}

}  // namespace benchmarks
