#pragma once

// Pieces of a model that switch. Those with a memory, by `when` or `pre`, are for runs that go forward.

#include <algorithm>
#include <cmath>
#include <string>

#include "support/generated/draft.hpp"

namespace generated {

/// A level that the wave crosses and does not graze.
inline double level_within(const Wave& wave, Draft& draft) { return wave.mean + draft.number(-0.2, 0.2); }

inline void switching_function(Draft& draft) {
  const Signal y = draft.signal();
  const double level = level_within(y.wave, draft);
  const std::string excess = text("(", y.name, " - ", level, ")");
  const auto define = [&](const std::string& formula, double (*function)(double)) {
    const auto exact = [=](double t, double p) { return function(y.wave(t, p) - level); };
    draft.equation(draft.variable("Real", exact), formula);
  };
  switch (draft.below(6)) {
      // clang-format off
    case 0: return define("abs" + excess, [](double e) { return std::abs(e); });
    case 1:
      draft.model.allows_taylor = false;
      return define("noEvent(abs" + excess + ")", [](double e) { return std::abs(e); });
    case 2: return define("min(" + excess + ", 0)", [](double e) { return std::min(e, 0.0); });
    case 3: return define("max(-0.05, min(" + excess + ", 0.05))", [](double e) { return std::clamp(e, -0.05, 0.05); });
    case 4: return define("floor(0.5*" + excess + ")", [](double e) { return std::floor(e / 2); });
    default: return define("(if " + excess + " > 0 then 2 else -1)", [](double e) { return e > 0 ? 2.0 : -1.0; });
      // clang-format on
  }
}

inline void flag(Draft& draft) {
  const Signal y = draft.signal();
  const double level = level_within(y.wave, draft);
  const auto exact = [=](double t, double p) { return y.wave(t, p) > level ? 1.0 : 0.0; };
  draft.statement(text(draft.variable("Boolean", exact), " = ", y.name, " > ", level));
}

/// A state that turns round at a set time, which may lie outside the run.
inline void turning(Draft& draft) {
  const double start = draft.model.start, turn = start + draft.number(-1, 2);
  const std::string x = draft.variable(
      "Real", [=](double t, double p) { return p * (std::abs(t - turn) - std::abs(start - turn)); },
      "(start = 0, fixed = true)");
  draft.equation(text("der(", x, ")"), text("(if time < ", turn, " then -p else p)"));
}

/// A switch in an algebraic loop: an ideal diode and a resistor, with s for the voltage or the current.
inline void diode(Draft& draft) {
  const Signal source = draft.signal();
  const double level = level_within(source.wave, draft);
  const auto drive = [=](double t, double p) { return source.wave(t, p) - level; };
  const std::string s =
      draft.variable("Real", [=](double t, double p) { return std::min(drive(t, p), drive(t, p) / 2); });
  const std::string current =
      draft.variable("Real", [=](double t, double p) { return std::max(0.0, drive(t, p) / 2); });
  draft.equation(current, text("(if ", s, " < 0 then 0 else ", s, ")"));
  draft.equation(text("(if ", s, " < 0 then ", s, " else 0) + 2*", current), text(source.name, " - ", level));
}

/// A state that is set back at a level, and a count of how often.
inline void sawtooth(Draft& draft) {
  const double start = draft.model.start, top = draft.number(0.3, 1);
  const auto teeth = [=](double t, double p) { return std::floor(std::max(0.0, p * (t - start)) / top); };
  const std::string count = draft.variable("Integer", teeth, "(start = 0, fixed = true)");
  const std::string x = draft.variable(
      "Real", [=](double t, double p) { return p * (t - start) - top * teeth(t, p); },
      "(start = 0, fixed = true)");
  draft.equation(text("der(", x, ")"), "p");
  draft.statement(text("when ", x, " > ", top, " then reinit(", x, ", pre(", x, ") - ", top, "); ", count,
                       " = pre(", count, ") + 1; end when"));
}

/// Hysteresis, in which the start of `pre` decides the first mode.
inline void thermostat(Draft& draft) {
  const double start = draft.model.start, band = draft.number(0.2, 0.6), sign = draft.one_in(2) ? 1 : -1;
  // The temperature is a triangular wave between -band and band, which passes 0 at the start.
  const auto phase = [=](double t, double p) { return std::fmod(p * (t - start) + band, 4 * band); };
  const std::string heats = draft.variable(
      "Boolean", [=](double t, double p) { return (phase(t, p) < 2 * band) == (sign > 0) ? 1.0 : 0.0; },
      sign > 0 ? "(start = true, fixed = true)" : "(start = false, fixed = true)");
  const std::string x = draft.variable(
      "Real", [=](double t, double p) { return sign * (band - std::abs(phase(t, p) - 2 * band)); },
      "(start = 0, fixed = true)");
  draft.equation(text("der(", x, ")"), text("(if ", heats, " then p else -p)"));
  draft.statement(text(heats, " = ", x, " < -", band, " or pre(", heats, ") and ", x, " < ", band));
}

/// A clock that counts its ticks, or holds the value of a signal.
inline void sampled(Draft& draft) {
  const double first = draft.model.start + draft.number(0.1, 0.5), period = draft.number(0.2, 1);
  const auto ticks = [=](double t) { return t < first ? 0 : 1 + std::floor((t - first) / period); };
  const std::string when = text("when sample(", first, ", ", period, ") then ");
  if (draft.one_in(2)) {
    const std::string n = draft.variable(
        "Integer", [=](double t, double) { return 3 + ticks(t); }, "(start = 3, fixed = true)");
    return draft.statement(text(when, n, " = pre(", n, ") + 1; end when"));
  }
  const Signal y = draft.signal();
  const auto held = [=](double t, double p) {
    return t < first ? 7 : y.wave(first + (ticks(t) - 1) * period, p);
  };
  const std::string x = draft.variable("discrete Real", held, "(start = 7, fixed = true)");
  draft.statement(text(when, x, " = ", y.name, "; end when"));
}

}  // namespace generated
