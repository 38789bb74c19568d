#pragma once

// Chains of driven masses on springs, with dry friction written as `sign`, and with elastic stops.
//
// The oracle takes small steps in which friction is implicit: it removes as much speed as it can, and no more
// than there is.

#include <algorithm>
#include <cmath>

#include "support/generated/switched.hpp"

namespace generated {

class Chain {
 public:
  static Switched generate(unsigned seed) {
    const Chain chain(seed);
    Switched model;
    for (int k = 0; k < std::ssize(chain.bodies_); ++k) chain.write(k, model);
    model.by_steps = [chain](int steps) { return chain.by_steps(steps); };
    return model;
  }

 private:
  static constexpr double stop_stiffness = 30;

  struct Body {
    double mass, spring, friction, force, frequency, gap, speed;
    int style;  // Of the friction's formula.
  };

  explicit Chain(unsigned seed) {
    Draft draft(seed, 0);
    for (int count = 1 + draft.below(4); count > 0; --count) {
      bodies_.push_back({draft.number(0.5, 2), draft.number(1, 5), draft.number(0.2, 1.5), draft.number(0, 3),
                         draft.number(1, 5), draft.number(0.05, 0.6),
                         draft.one_in(2) ? 0 : draft.number(-1, 1), draft.below(3)});
    }
  }

  void write(int k, Switched& model) const {
    const auto& [mass, spring, friction, force, frequency, gap, speed, style] = bodies_[k];
    const std::string x = text("x", k), v = text("v", k), f = text("f", k), forward = text("forward", k);
    model.declarations.push_back(
        text("Real ", x, "(start = 0, fixed = true), ", v, "(start = ", speed, ", fixed = true), ", f));
    if (style == 2) {
      model.declarations.push_back("Boolean " + forward);
      model.equations.push_back(text(forward, " = ", v, " > 0"));
    }
    const std::string sign =
        style == 0 ? "sign(" + v + ")" : text("(if ", style == 1 ? v + " >= 0" : forward, " then 1 else -1)");
    model.equations.push_back(text(f, " = ", friction, "*", sign));
    model.equations.push_back(text("der(", x, ") = ", v));
    const std::string next =
        k + 1 < std::ssize(bodies_) ? text(" + ", bodies_[k + 1].spring, "*(x", k + 1, " - ", x, ")") : "";
    model.equations.push_back(text(mass, "*der(", v, ") = ", force, "*sin(", frequency, "*time) - ", f, " - ",
                                   spring, "*(", x, k > 0 ? text(" - x", k - 1) : "", ")", next, " - ",
                                   stop_stiffness, "*max(", x, " - ", gap, ", 0)"));
    model.outputs.insert(model.outputs.end(), {x, v});
  }

  [[nodiscard]] Switched::Values by_steps(int steps) const {
    const double step = Switched::stop / steps;
    const std::size_t size = bodies_.size();
    std::vector<double> x(size, 0), v;
    for (const Body& body : bodies_) v.push_back(body.speed);
    Switched::Values values;
    for (int n = 1; n <= steps; ++n) {
      for (std::size_t k = 0; k < size; ++k) {
        const Body& body = bodies_[k];
        const double force = body.force * std::sin(body.frequency * n * step) -
                             body.spring * (x[k] - (k > 0 ? x[k - 1] : 0)) +
                             (k + 1 < size ? bodies_[k + 1].spring * (x[k + 1] - x[k]) : 0) -
                             stop_stiffness * std::max(x[k] - body.gap, 0.0);
        const double free = v[k] + step * force / body.mass, most = step * body.friction / body.mass;
        v[k] = free - std::clamp(free, -most, most);
      }
      for (std::size_t k = 0; k < size; ++k) {
        x[k] += step * v[k];
        if (n % (steps / Switched::parts) == 0) values.insert(values.end(), {x[k], v[k]});
      }
    }
    return values;
  }

  std::vector<Body> bodies_;
};

}  // namespace generated
