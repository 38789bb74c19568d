#pragma once

// Linear plants of index up to 4 with one input, whose motion is known in the coordinates of Weierstrass's
// form. Mixed equations, mixed variables and units hide those.

#include <algorithm>
#include <cmath>
#include <complex>
#include <random>
#include <sstream>
#include <string>
#include <vector>

namespace generated {

struct Plant {
  using Complex = std::complex<double>;
  /// z' = rate z + gain u. One whose rate is 0 has no gain, and is a conserved total.
  struct Lag {
    double rate, gain, start;
  };

  std::vector<Lag> lags;
  int chain = 0;                ///< The other coordinates are u, u', u'' and so on.
  std::vector<double> weights;  ///< Of all coordinates in the output y.
  std::string declarations, equations;

  /// `input` declares u, and `source` may give it an equation.
  [[nodiscard]] std::string text(const std::string& input, const std::string& source = "") const {
    return "model Plant\n  " + input + "\n" + declarations + "equation\n  " + source + "\n" + equations +
           "end Plant;\n";
  }

  [[nodiscard]] Complex transfer(Complex s) const {
    Complex sum = 0, power = 1;
    for (std::size_t k = 0; k < lags.size(); ++k)
      sum += lags[k].gain == 0 ? 0 : weights[k] * lags[k].gain / (s - lags[k].rate);
    for (int k = 0; k < chain; ++k, power *= s) sum += weights[lags.size() + k] * power;
    return sum;
  }

  [[nodiscard]] int totals() const { return static_cast<int>(std::ranges::count(lags, 0.0, &Lag::rate)); }
  [[nodiscard]] bool grows() const {
    return std::ranges::any_of(lags, [](const Lag& lag) { return lag.rate > 0; });
  }
  /// What the totals add to y.
  [[nodiscard]] double offset() const {
    double sum = 0;
    for (std::size_t k = 0; k < lags.size(); ++k) sum += lags[k].rate == 0 ? weights[k] * lags[k].start : 0;
    return sum;
  }
  /// dy/du at a time, for a constant u.
  [[nodiscard]] double step_response(double time) const {
    double sum = chain > 0 ? weights[lags.size()] : 0;
    for (std::size_t k = 0; k < lags.size(); ++k)
      sum +=
          lags[k].rate == 0 ? 0 : weights[k] * lags[k].gain * std::expm1(lags[k].rate * time) / lags[k].rate;
    return sum;
  }
};

inline Plant plant(unsigned seed) {
  std::mt19937 random(seed);
  const auto between = [&](int least, int most) {
    return least + static_cast<int>(random() % (most - least + 1));
  };
  const auto nonzero = [&] { return between(1, 3) * (between(0, 1) == 0 ? 1 : -1); };
  Plant result;
  for (int k = between(0, 4); k > 0; --k) {
    const int kind = between(0, 9);
    const double rate = kind == 0 ? 0 : kind == 1 ? 0.125 * k : -std::ldexp(1 + k / 8.0, between(-6, 8));
    result.lags.push_back({rate, kind == 0 ? 0 : rate * nonzero(), nonzero() / 2.0});
  }
  result.chain = between(result.lags.empty() ? 1 : 0, 4);
  const int lags = static_cast<int>(result.lags.size()), size = lags + result.chain;

  // Both mixtures are unimodular, and the units are powers of 2, so the text is exact.
  using Matrix = std::vector<std::vector<double>>;
  const auto mixture = [&] {
    Matrix matrix(size, std::vector<double>(size, 0));
    for (int k = 0; k < size; ++k) matrix[k][k] = 1;
    for (int turn = between(0, size); turn > 0 && size > 1; --turn) {
      const int to = between(0, size - 1), from = (to + between(1, size - 1)) % size, factor = nonzero();
      for (int k = 0; k < size; ++k) matrix[to][k] += factor * matrix[from][k];
    }
    std::shuffle(matrix.begin(), matrix.end(), random);
    return matrix;
  };
  const Matrix rows = mixture(), columns = mixture();
  const auto number = [](double value) {
    std::ostringstream out;
    out.precision(17);
    out << '(' << value << ')';
    return out.str();
  };
  const auto sum = [&](const std::vector<double>& factors, const std::vector<std::string>& terms) {
    std::string text = "0";
    for (int k = 0; k < size; ++k) {
      if (factors[k] != 0) text.append(" + ").append(number(factors[k])).append("*").append(terms[k]);
    }
    return "(" + text + ")";
  };
  std::vector<std::string> variables, coordinates, residuals;
  const int spread = between(0, 1) * 20;
  for (int k = 0; k < size; ++k) {
    const std::string name = "x" + std::to_string(k),
                      unit = number(std::ldexp(1.0, between(-spread, spread)));
    result.declarations.append("  Real ").append(name).append("(nominal = ").append(unit).append(");\n");
    variables.push_back(spread == 0 ? name : std::string(name).append("/").append(unit));
    result.weights.push_back(nonzero());
  }
  coordinates.reserve(size);
  for (int k = 0; k < size; ++k) coordinates.push_back(sum(columns[k], variables));
  result.declarations += "  Real y = " + sum(result.weights, coordinates) + ";\ninitial equation\n";
  for (int k = 0; k < size; ++k) {
    const std::string& z = coordinates[k];
    std::ostringstream residual;
    if (k < lags) {
      residual << "(der" << z << " - " << number(result.lags[k].rate) << '*' << z << " - "
               << number(result.lags[k].gain) << "*u)";
      result.declarations.append("  ")
          .append(z)
          .append(" = ")
          .append(number(result.lags[k].start))
          .append(";\n");
    } else {
      residual << '(' << z << " - " << (k == lags ? "u" : "der" + coordinates[k - 1]) << ')';
    }
    residuals.push_back(residual.str());
  }
  for (int k = 0; k < size; ++k)
    result.equations.append("  ").append(sum(rows[k], residuals)).append(" = 0;\n");
  return result;
}

}  // namespace generated
