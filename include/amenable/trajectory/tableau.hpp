#pragma once

// Radau IIA with any odd number s of stages, of order 2s − 1. See Hairer and Wanner, "Solving Ordinary
// Differential Equations II", sections IV.5 and IV.8.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/complex.hpp>
#include <amenable/trajectory/legendre.hpp>
#include <memory>
#include <mutex>

namespace amenable::detail {

template <Scalar T>
inline constexpr int stage_width = pack_width<T>(8);
template <Scalar T>
inline constexpr int mode_width = pack_width<T>(4);

/// One lane to a stage.
template <Scalar T>
using StageTable = LaneTable<T, stage_width<T>>;

/// One lane to a mode: the real eigenvalue of A⁻¹, and then one of each complex pair.
template <Scalar T>
using ModeTable = LaneTable<T, mode_width<T>>;

inline constexpr int fewest_stages = 3;
template <Scalar T>
inline constexpr int stage_bound = Vectorizable<T> ? 7 : 29;

/// Beyond this, the condition of the eigenvectors would cost more digits than T can spare.
template <Scalar T>
int most_stages() {
  return std::clamp((-math::binary_exponent(math::epsilon<T>()) / 7 - 1) | 1, 5, stage_bound<T>);
}

/// Matrices are stored by columns. Spare lanes repeat the last stage or mode.
template <Scalar T>
class Tableau {
  using Number = Complex<T>;
  using Numbers = Vector<T>;

 public:
  int stages, modes;
  StageTable<T> nodes;            ///< c, in row 0.
  StageTable<T> integral;         ///< A.
  StageTable<T> derivative;       ///< A⁻¹.
  StageTable<T> to_coefficients;  ///< From increments at the nodes to `Legendre`'s basis. Spare lanes are 0.
  /// Row m has the coefficients of x^(m + 1) in B_k(x), and in B_k(1 + x), with a lane to each k.
  StageTable<T> basis_from_start, basis_from_end;
  /// From increments y at the nodes to the divided differences of (θ − 1/2)^k y, for k < 4.
  ModeTable<T> to_moments;
  ModeTable<T> eigenvalues;  ///< Of A⁻¹: real parts in row 0, imaginary parts in row 1.
  ModeTable<T> to_modes_re, to_modes_im;
  StageTable<T> from_modes_re,
      from_modes_im;       ///< Their products with a mode's two parts add up to the stages.
  T node_polynomial_peak;  ///< The greatest |ω| in a step.

  explicit Tableau(int s) : stages(s), modes((s + 1) / 2), c_(radau_nodes(s)) {
    for (const T& c : c_) {
      p_.push_back(legendre_polynomials(c, s));
      weights_.push_back(c / math::integer_power<T>(T(s) * p_.back()[s - 1], 2));
      last_term_weights_.push_back(T(2 * s - 1) * weights_.back() * p_.back()[s - 1]);
    }
    nodes = by_stage(1, [&](int i, int) { return c_[i]; });
    set_matrices();
    set_basis();
    set_modes();
    node_polynomial_peak = T(0);
    for (int k = 1; k < 8 * s; ++k) {
      node_polynomial_peak =
          math::max(node_polynomial_peak, math::abs(node_polynomial(math::ratio<T>(k, 8 * s))));
    }
  }

  [[nodiscard]] const T& weight(int node) const { return weights_[node]; }

  /// 1 / ω'(c_i).
  [[nodiscard]] const T& barycentric_weight(int node) const { return barycentric_weights_[node]; }

  /// Sums with these weights give the coefficient of P_{s−1}.
  [[nodiscard]] const T& last_term_weight(int node) const { return last_term_weights_[node]; }

  /// ω(θ) = θ Π (θ − c_i): the shape of the error of a step's polynomial.
  [[nodiscard]] T node_polynomial(const T& theta) const {
    T product = theta;
    for (const T& c : c_) product *= theta - c;
    return product;
  }

 private:
  /// The roots of P_s − P_{s−1}, by Newton's method from those of Chebyshev's kind.
  static Numbers radau_nodes(int s) {
    Numbers c(s, T(1));
    for (int i = 0; i + 1 < s; ++i) {
      c[i] = (T(1) + math::cos<T>(math::pi<T>() * math::ratio<T>(2 * (s - 1 - i), 2 * s - 1))) / T(2);
      until_converged([&] {
        const Numbers p = legendre_polynomials(c[i], s);
        const Numbers slope = legendre_polynomials(c[i], s, 1);
        const T step = (p[s] - p[s - 1]) / (slope[s] - slope[s - 1]);
        c[i] -= step;
        return math::abs(step);
      });
    }
    return c;
  }

  /// Repeats a quadratically convergent step, which returns its size.
  template <std::invocable Step>
  static void until_converged(Step step) {
    constexpr int most_steps = 200;
    const T small = math::sqrt(math::epsilon<T>());
    for (int k = 0; k < most_steps && step() > small; ++k) continue;
    step();
  }

  template <std::invocable<int, int> Entry>
  [[nodiscard]] StageTable<T> by_stage(int columns, Entry entry) const {
    return tabulate<stage_width<T>>(stages, columns, entry);
  }

  template <int Width, std::invocable<int, int> Entry>
  static LaneTable<T, Width> tabulate(int rows, int columns, Entry entry) {
    LaneTable<T, Width> table(columns, rows);
    for (int j = 0; j < columns; ++j) {
      for (int i = 0; i < std::max(rows, Width); ++i) table(j, i) = entry(std::min(i, rows - 1), j);
    }
    return table;
  }

  void set_matrices() {
    // Quadrature gives the Legendre coefficients of a derivative exactly, and B_k integrates them.
    integral = by_stage(stages, [&](int i, int j) {
      T sum = c_[i];
      for (int k = 1; k < stages; ++k) sum += (p_[i][k + 1] - p_[i][k - 1]) * p_[j][k] / T(2);
      return T(sum * weights_[j]);
    });
    // A⁻¹ differentiates the polynomial through 0 and the nodes, in barycentric form.
    Numbers slopes = c_;  // ω'(c_i).
    Numbers diagonal;
    for (int i = 0; i < stages; ++i) {
      diagonal.push_back(T(1) / c_[i]);
      for (int k = 0; k < stages; ++k) {
        if (k == i) continue;
        slopes[i] *= c_[i] - c_[k];
        diagonal[i] += T(1) / (c_[i] - c_[k]);
      }
    }
    derivative = by_stage(stages, [&](int i, int j) {
      return i == j ? diagonal[i] : T(slopes[i] / (slopes[j] * (c_[i] - c_[j])));
    });
    for (const T& slope : slopes) barycentric_weights_.push_back(T(1) / slope);
    to_moments = tabulate<mode_width<T>>(4, stages, [&](int k, int j) {
      return T(math::integer_power<T>(c_[j] - math::ratio<T>(1, 2), k) / slopes[j]);
    });
    to_coefficients = StageTable<T>(stages, stages);
    to_coefficients(stages - 1, 0) = T(1);
    for (int k = 1; k < stages; ++k) {
      for (int j = 0; j < stages; ++j) {
        for (int i = 0; i < stages; ++i) to_coefficients(j, k) += weights_[i] * p_[i][k] * derivative(j, i);
      }
    }
  }

  void set_basis() {
    basis_from_start = basis_from_end = StageTable<T>(stages, stages);
    for (int k = 0; k < stages; ++k) {
      T term = T(2 * k + 1);  // Of B_k' at the end.
      for (int m = 0; m <= k; ++m) {
        const T& coefficient = basis_from_end(m, k) = term / T(m + 1);
        basis_from_start(m, k) = (k + m) % 2 == 0 ? coefficient : T(-coefficient);
        term = term * T((k - m) * (k + m + 1)) / T((m + 1) * (m + 1));
      }
    }
  }

  /// The roots of the denominator of the (s − 1, s) Padé approximant of exp, by the method of Durand and
  /// Kerner.
  [[nodiscard]] Vector<Number> find_eigenvalues() const {
    const int s = stages;
    Vector<Number> roots;
    for (int e = 0; e < modes; ++e) {
      const T x = math::ratio<T>(e, modes);
      roots.push_back({T(s) * (T(13) - T(10) * x * x) / T(10), T(s) * x * T(17) / T(10)});
    }
    Numbers monic(s + 1, T(1));
    for (int j = s; j-- > 0;) monic[j] = -monic[j + 1] * math::ratio<T>((2 * s - 1 - j) * (j + 1), s - j);
    until_converged([&] {
      T greatest(0);
      for (int e = 0; e < modes; ++e) {
        Number value;
        Number product{T(1), T(0)};
        for (int j = s; j >= 0; --j) value = value * roots[e] + Number{monic[j], T(0)};
        for (int other = 0; other < modes; ++other) {
          if (other != e) product = product * (roots[e] - roots[other]);
          if (other != 0) product = product * (roots[e] - Number{roots[other].re, -roots[other].im});
        }
        const Number step = value * reciprocal(product);
        roots[e] = {roots[e].re - step.re, e == 0 ? T(0) : T(roots[e].im - step.im)};
        greatest = math::max<T>(greatest, (math::abs(step.re) + math::abs(step.im)) / T(s));
      }
      return greatest;
    });
    return roots;
  }

  /// In Legendre coefficients A is tridiagonal, so a recurrence gives an eigenvector v. With D = diag((−1)^k
  /// / (2k + 1)) that matrix times D is symmetric, so D v is the left eigenvector.
  void set_modes() {
    const Vector<Number> mu = find_eigenvalues();
    Vector<Vector<Number>> right(modes, Vector<Number>(stages));
    Vector<Vector<Number>> left = right;
    for (int e = 0; e < modes; ++e) {
      const Number lambda = reciprocal(mu[e]);
      Vector<Number> v(stages + 1);
      v[stages] = v[stages - 1] = {T(1), T(0)};
      for (int k = stages - 1; k > 0; --k) {
        const Number above =
            k + 1 == stages ? v[k] * math::ratio<T>(-1, 4 * k + 2) : v[k + 1] * math::ratio<T>(1, 4 * k + 6);
        v[k - 1] = (lambda * v[k] + above) * T(4 * k - 2);
      }
      for (int k = stages; k-- > 0;) v[k] = v[k] * reciprocal(v[0]);
      Number norm;
      for (int k = 0; k < stages; ++k)
        norm = norm + v[k] * v[k] * math::ratio<T>(k % 2 == 0 ? 1 : -1, 2 * k + 1);
      for (int i = 0; i < stages; ++i) {
        for (int k = 0; k < stages; ++k) {
          right[e][i] = right[e][i] + v[k] * p_[i][k];
          left[e][i] = left[e][i] + v[k] * T(k % 2 == 0 ? p_[i][k] : T(-p_[i][k]));
        }
        right[e][i] = right[e][i] * T(e == 0 ? 1 : 2);  // For the conjugate too.
        left[e][i] = left[e][i] * reciprocal(norm) * weights_[i];
      }
    }
    eigenvalues =
        tabulate<mode_width<T>>(modes, 2, [&](int e, int part) { return part == 0 ? mu[e].re : mu[e].im; });
    to_modes_re = tabulate<mode_width<T>>(modes, stages, [&](int e, int i) { return left[e][i].re; });
    to_modes_im = tabulate<mode_width<T>>(modes, stages, [&](int e, int i) { return left[e][i].im; });
    from_modes_re = by_stage(modes, [&](int i, int e) { return right[e][i].re; });
    from_modes_im = by_stage(modes, [&](int i, int e) { return T(-right[e][i].im); });
  }

  Numbers c_, weights_, last_term_weights_, barycentric_weights_;
  Vector<Numbers> p_;  // P_k at each node.
};

/// Tableaux, each computed when it is first needed.
template <Scalar T>
class Tableaux {
 public:
  [[gnu::noinline]] const Tableau<T>& with_stages(int stages) {
    const std::lock_guard lock(mutex_);
    return known_.try_emplace(stages, stages).first->second;
  }

 private:
  std::mutex mutex_;
  Map<int, Tableau<T>> known_;
};

}  // namespace amenable::detail
