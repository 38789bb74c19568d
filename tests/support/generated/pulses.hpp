#pragma once

// Narrow pulses from a seed, alone or in trains, with their effect by a quadrature that knows where they are.
//
// In the phase u, which is the time in some unit, all models come down to y' = p(u) - leak y. A rectifier
// with a steady load does so too, in y = exp(v / Vt).

#include <algorithm>
#include <array>
#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "support/generated/draft.hpp"

namespace generated {

/// Pulses at the phase `centre`, and in a train at every whole distance from there.
struct Pulses {
  std::function<double(double)> height;
  double centre = 0, width = 0, leak = 0;
  bool is_train = false;

  /// The y at one phase from that at another, by Gauss's rule on panels that widen away from each pulse.
  [[nodiscard]] double advance(double y, double from, double to) const {
    const double direction = to < from ? -1 : 1;
    for (double u = from; u != to;) {
      const double distance = std::abs(is_train ? std::remainder(u - centre, 1.0) : u - centre);
      const double length = std::min((width + distance) / 8, 1 / (1 + std::abs(leak)));
      const double next = std::abs(to - u) <= length ? to : u + direction * length;
      const auto integrand = [&](double s) { return height(s) * std::exp(leak * (s - next)); };
      y = y * std::exp(leak * (u - next)) + direction * boost::math::quadrature::gauss<double, 10>::integrate(
                                                            integrand, std::min(u, next), std::max(u, next));
      u = next;
    }
    return y;
  }
};

/// The variable x of the model has the exact value `exact(time)`, in multiples of `unit`.
struct PulseModel {
  std::string text;
  double start = 0, stop = 0, unit = 1;
  std::function<double(double)> exact;
};

class PulseDraft {
 public:
  explicit PulseDraft(unsigned seed) : draft_(seed, 0) {
    period_ = std::pow(10.0, draft_.below(13) - 8);
    model_.unit = std::pow(10.0, draft_.one_in(2) ? 0 : draft_.below(19) - 9);
    from_ = draft_.one_in(2) ? 0 : draft_.number(-3, 3);
    phase_ = text("(time/", period_, ")");
    if (draft_.one_in(3)) {
      declarations_.push_back(text("Real u(start = ", from_, ", fixed = true)"));
      equations_.push_back(text(period_, "*der(u) = 1"));
      phase_ = "u";
    }
  }

  PulseModel finished() && {
    draft_.one_in(4) ? rectifier() : source();
    model_.start = from_ * period_;
    model_.stop = to_ * period_;
    model_.text =
        "model Pulses\n" + shuffled(declarations_) + "equation\n" + shuffled(equations_) + "end Pulses;\n";
    return std::move(model_);
  }

 private:
  static constexpr double pi = std::numbers::pi;

  /// A pulse about z = 0, with a width and a height of about 1.
  struct Shape {
    std::string text;
    double (*value)(double);
    bool overflows = false;  ///< Far out, its derivative is a quotient of infinities.
  };

  static std::vector<Shape> shapes(const std::string& z) {
    const std::string left = "(" + z + " + 1)", right = "(" + z + " - 1)";
    return {
        {text("exp(-", z, "^2)"), [](double x) { return std::exp(-x * x); }},
        {text("exp(-", z, "^4)"), [](double x) { return std::exp(-x * x * x * x); }},
        {text("2^(-", z, "*", z, ")"), [](double x) { return std::exp2(-x * x); }},
        {text(z, "^2*exp(-", z, "^2)"), [](double x) { return x * x * std::exp(-x * x); }},
        {text("1/(1 + ", z, "^2)"), [](double x) { return 1 / (1 + x * x); }},
        {text("1/(1 + ", z, "^8)"), [](double x) { return 1 / (1 + std::pow(x, 8)); }},
        {text("(1 + ", z, "^2)^(-2.5)"), [](double x) { return std::pow(1 + x * x, -2.5); }},
        {text("1/cosh(", z, ")"), [](double x) { return 1 / std::cosh(x); }, true},
        {text("(1 - tanh(", z, ")^2)"), [](double x) { return std::pow(std::cosh(x), -2); }},
        {text("(tanh", left, " - tanh", right, ")"),
         [](double x) { return std::tanh(x + 1) - std::tanh(x - 1); }},
        {text("(atan", left, " - atan", right, ")"), [](double x) { return std::atan2(2, x * x); }},
        {text("1/(1 + exp(-", left, "))/(1 + exp", right, ")"),
         [](double x) { return 1 / (1 + std::exp(-x - 1)) / (1 + std::exp(x - 1)); }, true},
        {text("(", left, "/sqrt(1 + ", left, "^2) - ", right, "/sqrt(1 + ", right, "^2))"),
         [](double x) { return (x + 1) / std::hypot(1, x + 1) - (x - 1) / std::hypot(1, x - 1); }},
    };
  }

  std::string shuffled(std::vector<std::string> lines) {
    std::string all;
    while (!lines.empty()) {
      const auto line = lines.begin() + draft_.below(static_cast<int>(lines.size()));
      all += "  " + *line + ";\n";
      lines.erase(line);
    }
    return all;
  }

  /// In other units.
  void equate(const std::string& left, const std::string& right) {
    const std::string factor = draft_.one_in(2) ? "" : text("1e", draft_.below(19) - 9, "*");
    equations_.push_back(text(factor, "(", left, ") = ", factor, "(", right, ")"));
  }

  void declare_state(const std::string& name, double start) {
    declarations_.push_back(text("Real ", name, "(start = ", start * model_.unit,
                                 ", fixed = true, nominal = ", model_.unit, ")"));
  }

  [[nodiscard]] std::string in_units(const std::string& name) const {
    return text("(", name, "/", model_.unit, ")");
  }
  [[nodiscard]] std::string rate(const std::string& name) const {
    return text(period_, "*", in_units("der(" + name + ")"));
  }

  /// Sets the place and the shape of the pulses, and returns them as text.
  std::string choose_pulses(Pulses& pulses, double direction) {
    const bool is_train = pulses.is_train = draft_.one_in(2);
    const double length = is_train ? draft_.number(1, 20) : draft_.number(1, 1000);
    to_ = from_ + direction * length;
    const double centre = pulses.centre =
        std::round(1e4 * std::lerp(from_, to_, draft_.number(0.02, 0.98))) / 1e4;
    const double sharpness = std::round(std::pow(10, draft_.number(1, is_train ? 3.5 : 2.5)));
    pulses.width = 1 / sharpness;
    const std::string offset = text("(", phase_, " - (", centre, "))");
    const std::string angle = "Modelica.Constants.pi*" + offset;
    if (is_train && draft_.one_in(3)) {
      const double power = 2 * std::min(sharpness * sharpness, 5e4);
      pulses.width = 1 / (pi * std::sqrt(power));
      const bool is_power = draft_.one_in(2);
      pulses.height = [=](double u) {
        return is_power ? std::pow(std::cos(pi * (u - centre)), power)
                        : std::exp(-power * std::pow(std::sin(pi * (u - centre)), 2));
      };
      return is_power ? text("cos(", angle, ")^", power)
                      : text("exp(", power / 2, "*(cos(2*", angle, ") - 1))");
    }
    const std::vector<Shape> all =
        shapes(text("(", sharpness, "*", is_train ? "sin(" + angle + ")" : offset, ")"));
    const Shape& shape = all[draft_.below(static_cast<int>(all.size()))];
    has_derivative_ = !shape.overflows;
    pulses.width /= is_train ? pi : 1;
    pulses.height = [=, value = shape.value](double u) {
      return value(sharpness * (is_train ? std::sin(pi * (u - centre)) : u - centre));
    };
    return shape.text;
  }

  /// Each pulse adds about 1 to x.
  void source() {
    Pulses pulses;
    const double direction = draft_.one_in(4) ? -1 : 1;
    const std::string shape = choose_pulses(pulses, direction);
    const double gain = std::round(1 / pulses.width);
    if (draft_.one_in(2)) pulses.leak = direction * std::round(1e6 / std::abs(to_ - from_)) / 1e6;
    const auto inflow = [&](const std::string& pulse) {
      return text(gain, "*", pulse, " - (", pulses.leak, ")*", in_units("x"));
    };
    declare_state("x", 0);
    const int form = draft_.below(6);
    if (form < 2) {
      equate(rate("x"), inflow(shape));
    } else if (form ==
               2) {  // Shared at once with a second store, so that the two differ by 1e-9 of the flow.
      declare_state("y", 0);
      const std::string exchange = text(direction, "e9*", in_units("(x - y)"));
      equate(rate("x") + "/2", inflow(shape) + " - " + exchange);
      equate(rate("y") + "/2", exchange);
    } else {
      declarations_.push_back(text("Real q(nominal = ", 1 / gain, ")"));
      equate(form == 3 ? "q + q^3" : "q", form == 3 ? text(shape, " + (", shape, ")^3") : shape);
      equate(rate("x"), inflow("q"));
      if (form == 5 && has_derivative_) {  // Of index 2.
        declarations_.emplace_back("Real r");
        equate(text(period_ * pulses.width, "*der(q)"), "r");
      }
    }
    const double lag = form == 2 ? direction * 1e-9 / 4 : 0;
    model_.exact = [=, from = from_, period = period_](double time) {
      return gain * (pulses.advance(0, from, time / period) + lag * pulses.height(time / period));
    };
  }

  /// Shockley diodes charge a capacitor from a sine of amplitude 1, and a load drains it by `droop` a period.
  void rectifier() {
    to_ = from_ + draft_.number(2, 25);
    const double steepness = std::round(std::pow(10, draft_.number(1.6, 3.3)));
    const double droop = draft_.number(0.5, 10) / steepness;
    const double knee = std::round(draft_.number(10, 25));  // In thermal voltages.
    const double saturation = std::exp(-knee) / steepness, start = 1 - knee / steepness;
    const bool is_full_wave = draft_.one_in(3);
    const std::string wave = text("sin(2*Modelica.Constants.pi*", phase_, ")");
    const int form = draft_.below(3);
    std::string current = "0";
    for (const std::string sign : {"", "-"}) {
      if (!sign.empty() && !is_full_wave) break;
      const std::string name = sign.empty() ? "1" : "2";
      std::string voltage = text("(", sign, wave, " - ", in_units("x"), ")");
      if (form == 2) {
        declarations_.push_back(text("Real v", name, "(start = -1, nominal = ", 1 / steepness, ")"));
        equate("v" + name, std::exchange(voltage, "v" + name));
      }
      std::string diode = text(saturation, "*(exp(", steepness, "*", voltage, ") - 1)");
      if (form > 0) {
        declarations_.push_back("Real i" + name);
        equate("i" + name, std::exchange(diode, "i" + name));
      }
      current += " + " + diode;
    }
    declare_state("x", start);
    equate(rate("x"), text(current, " - ", droop));
    // Here y = exp(steepness (x - start)).
    const Pulses pulses{
        [=](double u) {
          const auto diode = [&](double source) { return std::exp(steepness * (source - 1)); };
          return diode(std::sin(2 * pi * u)) + (is_full_wave ? diode(-std::sin(2 * pi * u)) : 0);
        },
        0.25, 1 / (2 * pi * std::sqrt(steepness)), steepness * (droop + saturation * (is_full_wave ? 2 : 1)),
        true};
    model_.exact = [=, from = from_, period = period_](double time) {
      // The pulses of a full wave are half a period apart, so even panels serve.
      double y = 1;
      const int panels = 1 + static_cast<int>((time / period - from) / (2 * pulses.width));
      for (int k = 0; k < panels; ++k)
        y = pulses.advance(y, std::lerp(from, time / period, 1.0 * k / panels),
                           std::lerp(from, time / period, (k + 1.0) / panels));
      return start + std::log(y) / steepness;
    };
  }

  Draft draft_;  // For its draws.
  PulseModel model_;
  std::vector<std::string> declarations_, equations_;
  std::string phase_;
  double period_ = 1, from_ = 0, to_ = 0;
  bool has_derivative_ = true;
};

inline PulseModel generate_pulses(unsigned seed) { return PulseDraft(seed).finished(); }

}  // namespace generated
