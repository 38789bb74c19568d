#pragma once

// H(z, t) = (1 − t) F(z) + t γ G(z), from the known roots of G at t = 1 to those of F at t = 0.
//
// Each group k of unknowns gets one more coordinate h_k, with x = z / h_k, so that paths to infinity stay
// bounded. The start system is G_i = Π_k (ℓ_ik(z)^d_ik − h_k^d_ik) with linear forms ℓ_ik. For all but
// finitely many γ on the unit circle, no two paths meet before t = 0.

#include <amenable/core/random.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/witness/complex_lu.hpp>
#include <amenable/witness/grouping.hpp>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class Homotopy {
 public:
  using Numbers = Vector<Complex<T>>;

  /// The random numbers are ratios of small integers, so the paths are the same in every scalar type.
  Homotopy(const std::vector<RealPolynomial<T>>& system, const Grouping& grouping, std::uint64_t seed)
      : system_(system), grouping_(grouping), group_of_(grouping.groups()), rows_(system.size()) {
    for (int group = 0; group < groups(); ++group) group_of_.push_back(group);
    Random random(seed);
    const auto phase = [&] {
      const Complex<T> z{random.nonzero<T>(), random.nonzero<T>()};
      return z * z * (T(1) / squared_modulus(z));
    };
    gamma_ = phase();
    Multiples multiples(1);
    for (int i = 0; i < unknowns(); ++i) {
      add_target(i, multiples);
      rows_[i].phase = phase();
      for (int group = 0; group < groups(); ++group) {
        if (grouping.degree(i, group) == 0) continue;
        Factor factor{group, grouping.degree(i, group), {}};
        for (int j = 0; j < unknowns(); ++j) {
          if (groups() == 1 ? j == i : group_of_[j] == group)
            factor.form.push_back({j, phase() * random.positive<T>()});
        }
        rows_[i].factors.push_back(std::move(factor));
      }
    }
  }

  [[nodiscard]] int unknowns() const { return static_cast<int>(system_.size()); }
  [[nodiscard]] int groups() const { return grouping_.count(); }
  /// The coordinates are those of the unknowns, and then the h_k.
  [[nodiscard]] int size() const { return unknowns() + groups(); }
  [[nodiscard]] int group_of(int coordinate) const { return group_of_[coordinate]; }

  [[nodiscard]] Numbers start_point(std::int64_t path) const {
    const Vector<Grouping::Choice> choices = grouping_.choices(path);
    ComplexLu<T, 1> matrix(unknowns());
    Numbers z(unknowns());
    for (int i = 0; i < unknowns(); ++i) {
      for (const Factor& factor : rows_[i].factors) {
        if (factor.group != choices[i].group) continue;
        for (const auto& [column, coefficient] : factor.form) matrix.row(i)[column] = coefficient;
        z[i] = on_unit_circle<T>(T(2 * choices[i].factor) * math::pi<T>() / T(factor.degree));
      }
    }
    matrix.factor();
    matrix.solve(z);
    z.resize(size(), {T(1), T(0)});
    return z;
  }

  /// For each equation, a generic number as large as the terms of F near z. Times ε, it is rounding error.
  [[nodiscard]] Numbers term_sizes(const Numbers& z) const {
    Vector<T> sizes(unknowns());
    for (int j = 0; j < unknowns(); ++j) sizes[j] = math::max<T>(modulus(z[j]) / modulus(weight(z, j)), T(1));
    Numbers result(size());
    for (int i = 0; i < unknowns(); ++i) {
      T sum = system_[i].magnitude(sizes.to_std());
      for (const Factor& factor : rows_[i].factors)
        sum *= math::integer_power(modulus(z[unknowns() + factor.group]), factor.degree);
      result[i] = rows_[i].phase * sum;
    }
    return result;
  }

  /// The h_k of a coordinate's group.
  [[nodiscard]] const Complex<T>& weight(const Numbers& z, int coordinate) const {
    return z[unknowns() + group_of_[coordinate]];
  }

  /// H and its derivatives at one point in each lane.
  template <int Width>
  class Evaluator {
    using Number = Complex<T, Width>;

   public:
    Vector<Number> value;  ///< H, and 0 for each chart.
    Vector<Number> drift;  ///< −t ∂H/∂t, likewise.
    ComplexLu<T, Width> jacobian;

    explicit Evaluator(const Homotopy& homotopy)
        : value(homotopy.size()),
          drift(homotopy.size()),
          jacobian(homotopy.size()),
          homotopy_(homotopy),
          monomials_(homotopy.products_.size() + 1, one()),
          factors_(homotopy.groups()) {}

    /// The last rows of the Jacobian keep each group's change orthogonal to `chart`.
    [[gnu::noinline]] void evaluate(const Vector<Number>& z, const Number& t, const Vector<Number>& chart) {
      Number* next = monomials_.data();
      for (const auto [parent, coordinate] : homotopy_.products_)
        *++next = monomials_[parent] * z[coordinate];
      jacobian.clear();
      const Number rest = one() - t;
      const Number turned = t * in_all_lanes<T, Width>(homotopy_.gamma_);
      for (int i = 0; i < homotopy_.unknowns(); ++i) {
        const Number target = add_target(i, z, rest);
        const Number start = add_start(i, z, turned);
        value[i] = rest * target + start;
        drift[i] = t * target - start;
      }
      for (int i = homotopy_.unknowns(); i < homotopy_.size(); ++i) value[i] = drift[i] = {};
      for (int j = 0; j < homotopy_.size(); ++j)
        jacobian.row(homotopy_.unknowns() + homotopy_.group_of(j))[j] = conjugate(chart[j]);
    }

   private:
    struct FactorValue {
      Number value, by_form, by_weight;
    };

    static Number one() { return in_all_lanes<T, Width>({T(1), T(0)}); }

    /// Enters the slopes of F_i, weighted, and gives F_i by Euler's theorem on homogeneous functions.
    Number add_target(int i, const Vector<Number>& z, const Number& weight) {
      const Row& row = homotopy_.rows_[i];
      Number sum;
      for (const auto& [column, terms] : row.slopes) {
        Number slope;
        for (const auto& [monomial, coefficient] : terms) slope = slope + monomials_[monomial] * coefficient;
        if (homotopy_.group_of(column) == row.factors[0].group) sum = sum + slope * z[column];
        jacobian.row(i)[column] = slope * weight;
      }
      return sum * (T(1) / T(row.factors[0].degree));
    }

    /// Adds the slopes of G_i, and gives G_i, both weighted.
    Number add_start(int i, const Vector<Number>& z, const Number& weight) {
      const Vector<Factor>& factors = homotopy_.rows_[i].factors;
      Number before = weight;
      for (std::size_t k = 0; k < factors.size(); ++k) {
        const Number& h = z[homotopy_.unknowns() + factors[k].group];
        Number form;
        for (const auto& [column, coefficient] : factors[k].form)
          form = form + z[column] * in_all_lanes<T, Width>(coefficient);
        Number form_power = one();
        Number h_power = one();
        for (int power = 1; power < factors[k].degree; ++power) {
          form_power = form_power * form;
          h_power = h_power * h;
        }
        const Number scaled = before * T(factors[k].degree);
        factors_[k] = {form_power * form - h_power * h, form_power * scaled, h_power * scaled};
        before = before * factors_[k].value;
      }
      Number after = one();
      Number* const slopes = jacobian.row(i);
      for (std::size_t k = factors.size(); k-- > 0;) {
        const Number by_form = factors_[k].by_form * after;
        for (const auto& [column, coefficient] : factors[k].form)
          slopes[column] = slopes[column] + by_form * in_all_lanes<T, Width>(coefficient);
        Number& by_h = slopes[homotopy_.unknowns() + factors[k].group];
        by_h = by_h - factors_[k].by_weight * after;
        after = after * factors_[k].value;
      }
      return before;
    }

    const Homotopy& homotopy_;
    Vector<Number> monomials_;
    Vector<FactorValue> factors_;
  };

 private:
  struct Product {
    int parent, coordinate;
  };
  struct Term {
    int monomial;
    T coefficient;
  };
  struct Slope {
    int column;
    Vector<Term> terms;
  };
  struct Coefficient {
    int column;
    Complex<T> value;
  };
  struct Factor {
    int group, degree;
    Vector<Coefficient> form;
  };
  struct Row {
    Vector<Slope> slopes;
    Vector<Factor> factors;
    Complex<T> phase;
  };

  /// For the place of each monomial, those of the monomials that are it times one coordinate.
  using Multiples = Vector<Vector<int>>;

  void add_target(int i, Multiples& multiples) {
    RealPolynomial<T> homogeneous;
    for (const auto& [monomial, coefficient] : system_[i].terms()) {
      std::vector<int> padded = monomial;
      for (int group = 0; group < groups(); ++group) {
        int missing = grouping_.degree(i, group);
        for (const int index : monomial) missing -= group_of_[index] == group ? 1 : 0;
        while (missing-- > 0) padded.push_back(unknowns() + group);
      }
      homogeneous.add(padded, coefficient);
    }
    for (int column = 0; column < size(); ++column) {
      const RealPolynomial<T> derivative = homogeneous.derivative(column);
      Slope slope{column, {}};
      for (const auto& [monomial, coefficient] : derivative.terms())
        slope.terms.push_back({place_of(monomial, multiples), coefficient});
      if (!slope.terms.empty()) rows_[i].slopes.push_back(std::move(slope));
    }
  }

  /// Each monomial is an earlier one times a coordinate.
  int place_of(const std::vector<int>& monomial, Multiples& multiples) {
    int place = 0;
    for (const int coordinate : monomial) {
      int next = 0;
      for (const int known : multiples[place])
        next = products_[known - 1].coordinate == coordinate ? known : next;
      if (next == 0) {
        products_.push_back({place, coordinate});
        next = multiples[place].push_back(static_cast<int>(products_.size()));
        multiples.emplace_back();
      }
      place = next;
    }
    return place;
  }

  const std::vector<RealPolynomial<T>>& system_;
  const Grouping& grouping_;
  Vector<int> group_of_;
  Vector<Row> rows_;
  Vector<Product> products_;
  Complex<T> gamma_;
};

}  // namespace amenable::detail
