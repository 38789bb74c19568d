#pragma once

// A generated model while its pieces are added. Each draw is a statement of its own, and none uses a
// distribution of the standard library, so that a seed means the same under every compiler.

#include <random>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "support/generated/model.hpp"

namespace generated {

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.precision(15);
  (out << ... << parts);
  return out.str();
}

/// The function mean + amplitude sin(frequency time + p), which is positive, as a number and as model text.
struct Wave {
  double mean, amplitude, frequency;

  double operator()(double time, double p) const { return mean + amplitude * std::sin(frequency * time + p); }

  [[nodiscard]] std::string value(const std::string& time = "time") const {
    return text("(", mean, " + ", amplitude, "*sin(", frequency, "*", time, " + p))");
  }
  [[nodiscard]] std::string rate() const {
    return text(amplitude * frequency, "*cos(", frequency, "*time + p)");
  }
  [[nodiscard]] std::string acceleration() const {
    return text("(", -amplitude * frequency * frequency, ")*sin(", frequency, "*time + p)");
  }
};

/// A variable whose solution is a wave.
struct Signal {
  std::string name;
  Wave wave;
};

class Draft {
 public:
  /// Equations are multiplied by powers of ten, up to `decades` either way.
  Draft(unsigned seed, int decades) : random_(seed), decades_(decades) {
    model.seed = seed;
    if (one_in(2)) model.start = number(-2, 2);
    const double length = one_in(12) ? 0 : number(0.5, 3);
    model.stop = model.start + (one_in(4) ? -length : length);
    declare(text("parameter Real p = ", p_value));
  }

  Model model;

  int below(int bound) { return static_cast<int>(random_() % static_cast<unsigned>(bound)); }
  bool one_in(int cases) { return below(cases) == 0; }

  /// With few digits, so that its text is exact and easy to read.
  double number(double low, double high) { return std::round(1e4 * low + (high - low) * below(10000)) / 1e4; }

  /// A change of units, to be written behind a number.
  std::string exponent() { return text("e", below(2 * decades_ + 1) - decades_); }

  Wave wave() { return {number(1.5, 3), number(0.3, 1), number(0.5, 2.5)}; }

  [[nodiscard]] bool runs_backward() const { return model.stop < model.start; }
  [[nodiscard]] std::string start() const { return text("(", model.start, ")"); }

  /// A positive number, or a new parameter with that value.
  std::string coefficient() {
    std::string value = text(number(0.5, 3));
    if (one_in(2)) return value;
    std::string name = text("k", declarations_.size());
    declare(text("parameter Real ", name, " = ", value));
    return name;
  }

  /// A coefficient with the sign that makes errors decay in the direction of the run.
  std::string damping() { return text(runs_backward() ? "(-" : "(", coefficient(), ")"); }

  /// Declares a variable, and gives its name. `rest` is its attributes or its binding.
  std::string variable(const std::string& type, decltype(Variable::exact) exact,
                       const std::string& rest = "") {
    std::string name = text("x", model.variables.size());
    model.variables.push_back({type, name, std::move(exact)});
    declare(text(type, " ", name, rest));
    return name;
  }

  /// Declares a state, and fixes its start in one of the two ways.
  std::string state(const Wave& wave) {
    if (one_in(2)) return variable("Real", wave, text("(start = ", wave.value(start()), ", fixed = true)"));
    std::string name = variable("Real", wave);
    initial_equation(text(name, " = ", wave.value()));
    return name;
  }

  void equation(std::string left, std::string right) {
    if (one_in(3)) std::swap(left, right);
    if (one_in(3)) {
      const std::string factor = text("1", exponent());
      left = text(factor, "*(", left, ")");
      right = text(factor, "*(", right, ")");
    }
    statement(text(left, " = ", right));
  }

  /// An equation or a `when` clause that must keep its form.
  void statement(const std::string& line) { insert_anywhere(equations_, line); }
  void initial_equation(const std::string& line) { insert_anywhere(initial_equations_, line); }
  void declare(const std::string& line) { insert_anywhere(declarations_, line); }

  /// Lets later pieces read this variable.
  void offer(const Signal& signal) { signals_.push_back(signal); }

  /// A variable on offer, or else a wave written out.
  Signal signal() {
    if (!signals_.empty()) return signals_[below(static_cast<int>(signals_.size()))];
    const Wave fresh = wave();
    return {fresh.value(), fresh};
  }

  /// A term that is zero on the solution, and ties an equation to an earlier piece, truly or only in looks.
  std::string coupling() {
    if (signals_.empty() || one_in(3)) return "";
    const auto [y, wave] = signal();
    if (one_in(4)) return text(" + der(", y, ") - der(", y, ")");
    return text(" + 0.5*(", y, " - ", wave.value(), ")");
  }

  [[nodiscard]] Model finished() && {
    model.text =
        "model Generated\n" + section("", declarations_) + section("initial equation\n", initial_equations_) +
        section("equation\n", equations_) +
        text("  annotation(experiment(StartTime = ", model.start, ", StopTime = ", model.stop, "));\n") +
        "end Generated;\n";
    return std::move(model);
  }

 private:
  void insert_anywhere(std::vector<std::string>& lines, const std::string& line) {
    lines.insert(lines.begin() + below(static_cast<int>(lines.size()) + 1), line);
  }

  static std::string section(const std::string& heading, const std::vector<std::string>& lines) {
    std::string all = lines.empty() ? "" : heading;
    for (const std::string& line : lines) all += text("  ", line, ";\n");
    return all;
  }

  std::mt19937 random_;
  int decades_;
  std::vector<std::string> declarations_, initial_equations_, equations_;
  std::vector<Signal> signals_;
};

}  // namespace generated
