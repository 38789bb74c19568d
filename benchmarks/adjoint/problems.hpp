#pragma once

// The models beside this file as a user of IDAS would write them: y' = f(y, u) with all algebraic variables
// eliminated, a banded Jacobian, and the cost ∫ (y₀ − aim)² dt.

#include <array>
#include <cmath>
#include <concepts>

namespace benchmarks {

inline constexpr int controls = 400;

/// `slopes` calls `add(row, column, value)` within the band of width 1, and `by_control` gives ∂f/∂u.
template <class Problem>
concept Controlled = requires(const double* y, double u, double* out, void (*add)(int, int, double)) {
  Problem::rates(y, u, out);
  Problem::by_control(y, out);
  Problem::slopes(y, u, add);
  { Problem::control(0) } -> std::same_as<double>;
  { Problem::start(0) } -> std::same_as<double>;
};

struct Oscillator {
  static constexpr const char *name = "oscillator", *cost = "integral(x^2, s)";
  static constexpr int size = 2;
  static constexpr double stop = 10, aim = 0;

  static double start(int k) { return k == 0 ? 1 : 0; }
  static double control(int k) { return std::sin(k + 1); }
  static void rates(const double* y, double u, double* f) {
    f[0] = y[1];
    f[1] = (1 - y[0] * y[0]) * y[1] - y[0] + u;
  }
  static void by_control(const double* /*y*/, double* f) {
    f[0] = 0;
    f[1] = 1;
  }
  template <std::invocable<int, int, double> Add>
  static void slopes(const double* y, double /*u*/, Add add) {
    add(0, 1, 1);
    add(1, 0, -2 * y[0] * y[1] - 1);
    add(1, 1, 1 - y[0] * y[0]);
  }
};

struct Column {
  static constexpr const char *name = "column", *cost = "integral((x[1] - 0.95)^2, s)";
  static constexpr int size = 32;
  static constexpr double stop = 100, aim = 0.95;

  static double start(int /*k*/) { return 0.5; }
  static double control(int k) { return 3 + std::sin(k + 1); }
  static void rates(const double* x, double u, double* f) {
    balance(x, u * distillate, distillate, feed_rate, f);
  }
  static void by_control(const double* x, double* f) { balance(x, distillate, 0, 0, f); }

  template <std::invocable<int, int, double> Add>
  static void slopes(const double* x, double u, Add add) {
    const double reflux = u * distillate, vapour = reflux + distillate;
    for (int k = 0; k < size; ++k) {
      const double liquid = k + 1 == size ? feed_rate - distillate : k < feed ? reflux : reflux + feed_rate;
      const double divisor = 1 + (alpha - 1) * x[k], rising = vapour * alpha / (divisor * divisor);
      add(k, k, (k == 0 ? -vapour : -liquid - rising) * turnover(k));
      if (k > 0) add(k - 1, k, rising * turnover(k - 1));
      if (k + 1 < size) add(k + 1, k, liquid * turnover(k + 1));
    }
  }

 private:
  static constexpr int feed = 16;
  static constexpr double alpha = 1.6, feed_rate = 0.4, distillate = 0.2;

  static constexpr double turnover(int k) { return k == 0 ? 2 : k + 1 == size ? 1 : 4; }

  static void balance(const double* x, double reflux, double top, double fed, double* f) {
    std::array<double, size + 1> down{};  // The net flow from each stage to the next.
    down[0] = -top * x[0];
    for (int k = 1; k < size; ++k)
      down[k] = (k > feed ? reflux + fed : reflux) * x[k - 1] -
                (reflux + top) * alpha * x[k] / (1 + (alpha - 1) * x[k]);
    down[size] = (fed - top) * x[size - 1];
    for (int k = 0; k < size; ++k) f[k] = (down[k] - down[k + 1] + (k == feed ? 0.5 * fed : 0)) * turnover(k);
  }
};

}  // namespace benchmarks
