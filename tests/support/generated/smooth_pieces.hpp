#pragma once

// Pieces of a model that never switch. Most choose their solution first, and then the terms that force it.

#include <cmath>
#include <string>

#include "support/generated/draft.hpp"

namespace generated {

inline void first_order(Draft& draft) {
  const Wave wave = draft.wave();
  const std::string x = draft.state(wave), k = draft.damping(), coupling = draft.coupling();
  draft.equation(text("der(", x, ")"),
                 text(wave.rate(), " - ", k, "*(", x, " - ", wave.value(), ")", coupling));
  draft.offer({x, wave});
}

inline void second_order(Draft& draft) {
  const Wave wave = draft.wave();
  const std::string x = draft.state(wave), k = draft.coefficient(), coupling = draft.coupling();
  draft.initial_equation(text("der(", x, ") = ", wave.rate()));
  draft.equation(text("der(der(", x, ")) + ", k, "*(", x, " - ", wave.value(), ")"),
                 wave.acceleration() + coupling);
  draft.offer({x, wave});
}

inline void cubic(Draft& draft) {
  const Wave wave = draft.wave();
  const std::string x = draft.variable("Real", wave), coupling = draft.coupling();
  draft.equation(text(x, " + ", x, "^3"), text(wave.value(), " + ", wave.value(), "^3", coupling));
  draft.offer({x, wave});
}

inline void binding(Draft& draft) {
  const Wave wave = draft.wave();
  const std::string coupling = draft.coupling();
  draft.offer({draft.variable("Real", wave, text(" = ", wave.value(), coupling)), wave});
}

inline void constant(Draft& draft) {
  draft.equation(draft.variable("Real", [](double, double p) { return 2 * p; }), "2*p");
}

/// Plus or minus any earlier variable, a discrete one too.
inline void alias(Draft& draft) {
  if (draft.model.variables.empty()) return constant(draft);
  const Variable y = draft.model.variables[draft.below(static_cast<int>(draft.model.variables.size()))];
  const double sign = draft.one_in(2) ? 1 : -1;
  const std::string x = draft.variable("Real", [=](double t, double p) { return sign * y.exact(t, p); });
  const std::string value = y.type == "Boolean" ? text("(if ", y.name, " then 1 else 0)") : y.name;
  draft.equation(x, text(sign < 0 ? "-" : "", value));
}

/// Index 2: the derivative of a variable that has no freedom.
inline void velocity(Draft& draft) {
  const Wave wave = draft.wave();
  const std::string x = draft.variable("Real", wave), coupling = draft.coupling();
  const std::string v = draft.variable("Real", [=](double t, double p) {
    return wave.amplitude * wave.frequency * std::cos(wave.frequency * t + p);
  });
  draft.equation(x, wave.value() + coupling);
  draft.equation(text("der(", x, ")"), v);
}

/// Index 3: a bead that circles at a constant speed, from the angle p.
inline void bead(Draft& draft) {
  const double speed = draft.number(0.5, 2), start = draft.model.start;
  const auto angle = [=](double t, double p) { return speed * (t - start) + p; };
  const std::string x = draft.variable(
      "Real", [=](double t, double p) { return std::cos(angle(t, p)); }, "(start = 1)");
  const std::string y = draft.variable(
      "Real", [=](double t, double p) { return std::sin(angle(t, p)); }, "(start = sin(p), fixed = true)");
  const std::string force = draft.variable("Real", [=](double, double) { return speed * speed; });
  draft.initial_equation(text("der(", y, ") = ", speed, "*cos(p)"));
  for (const std::string& q : {x, y}) draft.equation(text("der(der(", q, "))"), text("-", force, "*", q));
  draft.equation(text(x, "^2 + ", y, "^2"), "1");
}

/// The derivatives cancel between two equations, so the system Jacobian is singular and needs a repair.
inline void cancelling_pair(Draft& draft) {
  const Wave first = draft.wave(), second = draft.wave();
  const std::string x = draft.state(first), y = draft.variable("Real", second), k = draft.damping();
  const std::string left = text("der(", x, ") + der(", y, ") + ", k, "*", x);
  const std::string right = text(first.rate(), " + ", second.rate(), " + ", k, "*", first.value());
  draft.equation(left, right);
  draft.equation(text(left, " + ", y), text(right, " + ", second.value()));
  draft.offer({x, first});
}

/// The same, with the units of each equation in its coefficients, so that they cancel only within rounding.
/// The two differ by x - y, which leaves one state, or by a x + b y, which cancels again and leaves none.
inline void rounded_pair(Draft& draft) {
  const int a = 1 + draft.below(20), b = 1 + draft.below(20), c = 1 + draft.below(20),
            d = 1 + draft.below(20);
  const bool has_state = draft.one_in(2) || a * d == b * c;
  const Wave first = draft.wave(), second = draft.wave();
  const std::string x = has_state ? draft.state(first) : draft.variable("Real", first);
  const std::string y = draft.variable("Real", second), plus = draft.runs_backward() ? " - " : " + ";
  for (const int shift : {0, 1}) {
    const std::string unit = draft.exponent() + "*";
    const int x_factor = c + shift * (has_state ? 1 : a), y_factor = d + shift * (has_state ? -1 : b);
    const auto side = [&](const std::string& x_rate, const std::string& y_rate, const std::string& x_value,
                          const std::string& y_value) {
      return text(a, unit, x_rate, " + ", b, unit, y_rate, plus, x_factor, unit, x_value, plus, y_factor,
                  unit, y_value);
    };
    draft.statement(text(side(text("der(", x, ")"), text("der(", y, ")"), x, y), " = ",
                         side(first.rate(), second.rate(), first.value(), second.value())));
  }
}

inline void separable_integral(Draft& draft) {
  const double start = draft.model.start, sign = draft.runs_backward() ? -1 : 1;
  const std::string x =
      draft.variable("Real", [=](double t, double p) { return std::exp(-sign * p * (t - start)); });
  draft.equation(text(x, " + (", sign, ")*p*integral(", x, ", s)"), "1");
}

inline void stored_integral(Draft& draft) {
  const Wave wave = draft.wave();
  const std::string x = draft.variable("Real", wave);
  draft.equation(text(x, " + integral(", x, "/(", wave.value("s"), "*(1 + (time - s)^2)), s)"),
                 text(wave.value(), " + atan(time - ", draft.start(), ")"));
  draft.model.allows_taylor = draft.model.allows_sensitivities = false;
}

/// The integral of a table of t², which its spline gives exactly.
inline void tabulated(Draft& draft) {
  const double start = draft.model.start;
  const std::string x = draft.variable(
      "Real", [=](double t, double) { return (t * t * t - start * start * start) / 3; },
      "(start = 0, fixed = true)");
  draft.declare(text("input Real u_", x));
  draft.equation(text("der(", x, ")"), text("u_", x));
  std::string table = text("time,u_", x, "\n");
  for (int t = -6, spacing = 1 + draft.below(3); t <= 6; t += spacing) table += text(t, ",", t * t, "\n");
  draft.model.tables.push_back(table);
}

}  // namespace generated
