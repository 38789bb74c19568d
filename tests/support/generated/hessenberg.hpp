#pragma once

// Nonlinear systems in Hessenberg form, of index ν = 1 to 5,
//
//   y_i' = f_i(y_i, z_1),   0 = g(y, z_1, t),   z_k' = h_k(y, z_1 … z_k) z_{k+1} + …   for k < ν,
//
// with a manufactured solution. Elementary operations on the variables and on the equations then hide that
// form. Their determinant is 1 everywhere, so the solution stays the only one.

#include <cmath>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "support/generated/pencils.hpp"

namespace generated {

/// What the factors of the elementary operations may depend on.
enum class Mixing : std::uint8_t { constant, time, state };

class Hessenberg {
 public:
  static Disguised generate(unsigned seed, bool with_integrals) {
    Hessenberg system(seed);
    system.change_variables();
    system.declare();
    system.write_equations();
    system.hide_equations(with_integrals);
    return {std::move(system.draft_).finished(), system.states_};
  }

 private:
  using Texts = std::vector<std::string>;

  /// z_target ← z_target + factor · term, where the term is z_source, z_source cos(t) or sin(z_source).
  struct Shear {
    int target, source;
    double factor;
    Mixing kind;
  };

  explicit Hessenberg(unsigned seed)
      : draft_(seed, 12),
        mixing_(Mixing(draft_.below(3))),
        states_(draft_.below(3)),
        size_(states_ + 1 + draft_.below(5)) {
    const bool has_units = !draft_.one_in(4);
    for (int j = 0; j < size_; ++j) {
      waves_.push_back(draft_.wave());
      units_.push_back(has_units ? "1" + draft_.exponent() : "1");
      x_.push_back(text("(x", j, "/", units_[j], ")"));
    }
    z_ = x_;
  }

  Mixing kind() { return draft_.one_in(4) ? Mixing::constant : mixing_; }
  double factor() {
    const int sign = draft_.one_in(2) ? 1 : -1;
    return sign * (2 + draft_.below(9)) / 10.0;
  }
  int other_than(int i) { return (i + 1 + draft_.below(size_ - 1)) % size_; }

  void change_variables() {
    for (int count = size_ < 2 ? 0 : draft_.below(size_ + 1); count > 0; --count) {
      const int target = draft_.below(size_);
      const Shear shear{target, other_than(target), factor(), kind()};
      const std::string& source = z_[shear.source];
      const std::string term = shear.kind == Mixing::constant ? source
                               : shear.kind == Mixing::time   ? source + "*cos(time)"
                                                              : "sin" + source;
      z_[target] = text("(", z_[target], " + (", shear.factor, ")*", term, ")");
      shears_.insert(shears_.begin(), shear);
    }
  }

  void declare() {
    // From 0, no local method is sure to find the start of strongly nonlinear equations.
    const bool has_guesses = !draft_.one_in(4) || mixing_ == Mixing::state;
    for (int j = 0; j < size_; ++j) {
      const auto exact = [j, waves = waves_, shears = shears_](double time, double p) {
        std::vector<double> z;
        z.reserve(waves.size());
        for (const Wave& wave : waves) z.push_back(wave(time, p));
        for (const auto& [target, source, factor, kind] : shears) {
          z[target] -= factor * (kind == Mixing::constant ? z[source]
                                 : kind == Mixing::time   ? z[source] * std::cos(time)
                                                          : std::sin(z[source]));
        }
        return z[j];
      };
      const double guess = exact(draft_.model.start, p_value) + draft_.number(-0.1, 0.1);
      const std::string start = has_guesses ? text(", start = ", guess, "*", units_[j]) : "";
      draft_.variable("Real", exact, text("(nominal = ", units_[j], start, ")"));
      draft_.model.variables.back().name = x_[j];
    }
  }

  /// Each is a function of z and z', less its value on the solution.
  void write_equations() {
    Texts rates, solution, solution_rates;
    for (int j = 0; j < size_; ++j) {
      rates.push_back("der" + z_[j]);
      solution.push_back(waves_[j].value());
      solution_rates.push_back(waves_[j].rate());
    }
    for (int i = 0; i < size_; ++i) {
      const std::string damping = i < states_ ? draft_.damping() : "";
      const int earlier = i > states_ ? draft_.below(i) : 0;
      const auto left = [&](const Texts& z, const Texts& dz) {
        if (i < states_) return text(dz[i], " + ", damping, "*", z[i], " + 0.3*sin", z[states_]);
        if (i == states_) return text(z[i], " + 0.3*sin", z[i], states_ > 0 ? " + 0.4*" + z[0] : "");
        return text(dz[i - 1], " - (1.5 + 0.5*cos", z[earlier], ")*", z[i], " + 0.2*", z[i - 1], "*",
                    z[earlier]);
      };
      residuals_.push_back(text("(", left(z_, rates), " - (", left(solution, solution_rates), "))"));
    }
  }

  static std::string in_the_past(std::string formula) {
    for (std::size_t at = 0; (at = formula.find("time", at)) != std::string::npos;)
      formula.replace(at, 4, "s");
    return formula;
  }

  /// An equation of the first kind takes the place of the constraint, which it hides. Another equation may
  /// then hold a derivative whose factor vanishes on that constraint alone.
  void hide_constraint_in_integral() {
    const Texts kernels{
        "1", "exp(s - time)", "(2 + time - s)", "cos(time - s)", "exp(0.1*time*s)", "1/(1 + (time - s)^2)"};
    const std::string constraint = residuals_[states_];
    if (size_ > 1 && !draft_.one_in(3)) {
      const int row = other_than(states_);
      residuals_[row] = text("(", residuals_[row], " + ", constraint, "*der", x_[draft_.below(size_)], ")");
    }
    residuals_[states_] = text("integral(", kernels[draft_.below(6)], "*", in_the_past(constraint), ", s)");
  }

  void hide_equations(bool with_integrals) {
    if (with_integrals) hide_constraint_in_integral();
    for (int count = size_ < 2 ? 0 : draft_.below(size_ + 2); count > 0; --count) {
      const int target = draft_.below(size_), source = other_than(target);
      const Mixing by = kind();
      const std::string& variable = x_[draft_.below(size_)];
      const std::string varying = by == Mixing::constant ? ""
                                  : by == Mixing::time   ? "*(0.3 + sin(time))"
                                  : draft_.one_in(2)     ? "*" + variable
                                                         : "*cos" + variable;
      residuals_[target] =
          text("(", residuals_[target], " + (", factor(), ")", varying, "*", residuals_[source], ")");
    }
    for (const std::string& residual : residuals_) draft_.equation(residual, "0");
    for (int i = 0; i < states_; ++i) draft_.initial_equation(z_[i] + " = " + waves_[i].value());
  }

  Draft draft_;
  Mixing mixing_;
  int states_, size_;
  std::vector<Wave> waves_;  // The solution (y, z).
  Texts units_, x_, z_, residuals_;
  std::vector<Shear> shears_;  // The last first.
};

}  // namespace generated
