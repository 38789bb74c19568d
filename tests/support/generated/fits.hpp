#pragma once

// Fits whose answer is known. Each output has a closed form. The data are its values at the true unknowns,
// plus noise that is orthogonal to the slopes by all that no bound holds, so the true values are the minimum.

#include <Eigen/QR>
#include <amenable/core/text.hpp>
#include <cmath>
#include <functional>
#include <optional>
#include <random>
#include <string>
#include <vector>

namespace generated {

class FitCase {
 public:
  struct Unknown {
    std::string name;
    double truth, unit;  ///< The model's value is their product.
    bool is_open = false;
    std::optional<double> min{}, max{};
    bool is_held = false;
    double standard_error = 0;
  };

  std::string text;
  std::vector<Unknown> unknowns;
  std::vector<double> gains;  ///< The parameter `gain` in each experiment.
  std::vector<std::string> tables;
  std::size_t open_combinations = 0;

  explicit FitCase(unsigned seed) : random_(seed) {
    for (auto pieces = 1 + random_() % 3; pieces > 0; --pieces) add_piece();
    text = "model Fitted\n  parameter Real gain = 1;\n" + declarations_ + "equation\n" + equations_ +
           "end Fitted;\n";
    for (auto count = 1 + random_() % 3; count > 0; --count) gains.push_back(between(0.5, 2));
    for (std::size_t e = 0; e < gains.size(); ++e) {
      for (int row = 1; row <= rows; ++row) add_row(e, (row - between(0, 0.9)) * 3 / rows);
    }
    measure();
    write_tables();
  }

 private:
  using Values = std::vector<double>;
  struct Output {
    std::string name;
    double unit;
    std::function<double(double, const Values&)> exact;
    bool has_corner = false;
  };
  struct Cell {
    std::size_t experiment, output;
    double time, weight, value = 0;
  };

  static constexpr int rows = 16;

  static std::string number(double value) { return amenable::detail::format_number(value); }
  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / 0x1p32;
  }
  bool one_in(unsigned count) { return random_() % count == 0; }
  double any_unit() { return one_in(2) ? 1 : std::pow(10, std::round(between(-9, 9))); }

  /// Returns its text in units of 1. The guess is off by up to this factor.
  std::string parameter(double truth, double factor, bool is_open = false) {
    const Unknown& p =
        unknowns.emplace_back(Unknown{"p" + std::to_string(unknowns.size()), truth, any_unit(), is_open});
    const double guess = truth * std::pow(factor, between(-1, 1));
    declarations_ += "  parameter Real " + p.name + " = " + number(guess * p.unit) + ";\n";
    return "(" + p.name + "/" + number(p.unit) + ")";
  }

  std::string variable(const std::string& attributes = "") {
    std::string name = "v" + std::to_string(variables_++);
    declarations_ += "  Real " + name + attributes + ";\n";
    return name;
  }

  void add_piece() {
    const std::size_t j = unknowns.size();
    const auto finish = [&](const std::string& equations, const std::string& value, auto exact) {
      const double unit = any_unit();
      const std::string y = variable("(nominal = " + number(unit) + ")");
      equations_ += "  " + equations + ";\n  " + y + " = gain*" + number(unit) + "*" + value + ";\n";
      outputs_.push_back({y, unit, exact});
    };
    const auto kind = random_() % 7;
    const bool is_constrained = kind == 1 || kind == 2;
    const std::string x = variable(is_constrained ? "" : "(start = 1, fixed = true)");
    const std::string dx = "der(" + x + ")";
    if (kind == 0) {  // A start and a rate.
      unknowns.push_back({x, between(0.3, 3), 1});
      finish(dx + " = -" + parameter(between(0.3, 2), 3) + "*" + x, x,
             [j](double t, const Values& p) { return p[j] * std::exp(-p[j + 1] * t); });
    } else if (kind == 1) {  // Index 2.
      const std::string a = parameter(between(0.5, 2), 5), w = parameter(between(1, 3), 1.15), v = variable();
      finish(x + " = " + a + "*sin(" + w + "*time); " + dx + " = " + v, v,
             [j](double t, const Values& p) { return p[j] * p[j + 1] * std::cos(p[j + 1] * t); });
    } else if (kind == 2) {  // Index 3.
      const std::string c = parameter(between(0.3, 0.8), 2), m = parameter(between(0.5, 2), 3),
                        f = variable();
      finish(x + " = exp(" + c + "*time); " + m + "*der(" + dx + ") = " + f, f,
             [j](double t, const Values& p) { return p[j + 1] * p[j] * p[j] * std::exp(p[j] * t); });
    } else if (kind == 3) {  // An event that moves.
      const std::string r = parameter(between(0.8, 1.2), 1.15), h = parameter(between(2, 2.5), 1.05);
      finish(dx + " = if " + x + " < " + h + " then " + r + " else " + r + "/4", x,
             [j](double t, const Values& p) {
               return std::min(1 + p[j] * t, (1 + p[j] * t + 3 * p[j + 1]) / 4);
             });
      outputs_.back().has_corner = true;
    } else if (kind == 4) {  // Only a product matters.
      const std::string a = parameter(between(0.5, 1.5), 2, true), b = parameter(between(0.5, 1.5), 2, true);
      ++open_combinations;
      finish(dx + " = -" + a + "*" + b + "*" + x, x,
             [j](double t, const Values& p) { return std::exp(-p[j] * p[j + 1] * t); });
    } else if (kind == 5) {  // A mass that cancels.
      const std::string m = parameter(between(0.5, 2), 2, true), k = parameter(between(0.5, 2), 3),
                        f = variable();
      ++open_combinations;
      finish(m + "*" + dx + " = " + f + "; " + f + " = -" + m + "*" + k + "*" + x + "^2", x,
             [j](double t, const Values& p) { return 1 / (1 + p[j + 1] * t); });
    } else {  // Long steps lead to where the run fails.
      finish(dx + " = -sqrt(" + parameter(between(0.02, 0.2), 50) + ")*" + x, x,
             [j](double t, const Values& p) { return std::exp(-std::sqrt(p[j]) * t); });
    }
    Unknown& last = unknowns.back();
    if (last.is_open || !one_in(3)) return;
    last.is_held = one_in(2);
    if (one_in(2)) {
      last.min = last.truth * last.unit * (last.is_held ? 1 : 0.95);
    } else {
      last.max = last.truth * last.unit * (last.is_held ? 1 : 1.05);
    }
  }

  void add_row(std::size_t experiment, double time) {
    for (std::size_t k = 0; k < outputs_.size(); ++k) {
      // A corner that passes a measurement would make other local minima.
      if (outputs_[k].has_corner && time > 0.6 && time < 2.4) continue;
      if (time < 0.6 || time > 2.5 || !one_in(4))
        cells_.push_back({experiment, k, time, between(0.5, 2) / outputs_[k].unit});
    }
  }

  [[nodiscard]] Eigen::VectorXd weighted(const Values& p) const {
    Eigen::VectorXd values(cells_.size());
    for (int i = 0; i < values.size(); ++i) {
      const auto& [experiment, k, time, weight, value] = cells_[i];
      values[i] = weight * gains[experiment] * outputs_[k].unit * outputs_[k].exact(time, p);
    }
    return values;
  }

  /// The data, and the standard errors of linear regression on the slopes.
  void measure() {
    Values truth;
    for (const Unknown& unknown : unknowns) truth.push_back(unknown.truth);
    const int size = static_cast<int>(truth.size());
    Eigen::MatrixXd slopes = Eigen::MatrixXd::Zero(std::ssize(cells_), size);
    Eigen::VectorXd noise(cells_.size());
    const double deviation = std::pow(10, between(-4, -2.3));
    for (double& each : noise) each = between(-deviation, deviation);
    for (int j = 0; j < size; ++j) {
      constexpr double step = 1e-6;
      Values above = truth, below = truth;
      above[j] += step;
      below[j] -= step;
      const Eigen::VectorXd slope = (weighted(above) - weighted(below)) / (2 * step);
      if (unknowns[j].is_held) {
        noise += slope.normalized() * 30 * deviation * (unknowns[j].min ? -1 : 1);
      } else {
        slopes.col(j) = slope;
      }
    }
    Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> factors(slopes.rows(), size);
    factors.setThreshold(1e-7).compute(slopes);
    const Eigen::MatrixXd inverse = factors.pseudoInverse();
    noise -= slopes * (inverse * noise).eval();
    const double scatter = noise.norm() / std::sqrt(slopes.rows() - factors.rank());
    for (int j = 0; j < size; ++j) unknowns[j].standard_error = scatter * inverse.row(j).norm();
    const Eigen::VectorXd data = weighted(truth) + noise;
    for (int i = 0; i < data.size(); ++i) cells_[i].value = data[i] / cells_[i].weight;
  }

  /// Each cell has a row of its own, so times repeat, and most cells are empty.
  void write_tables() {
    std::string header = "time";
    for (const Output& output : outputs_) header += "," + output.name + ",weight(" + output.name + ")";
    tables.assign(gains.size(), header + "\n");
    for (const auto& [experiment, k, time, weight, value] : cells_)
      tables[experiment] +=
          number(time) + std::string(1 + 2 * k, ',') + number(value) + "," + number(weight) + "\n";
  }

  std::mt19937 random_;
  std::string declarations_, equations_;
  int variables_ = 0;
  std::vector<Output> outputs_;
  std::vector<Cell> cells_;
};

}  // namespace generated
