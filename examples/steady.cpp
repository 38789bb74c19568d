// The operating points of a stirred reactor, and the cycle of a boost converter.

#include <amenable/amenable.hpp>
#include <iostream>

namespace {

/// An exothermic reaction in a cooled tank has three states of rest, and only the coldest is stable.
bool reactor() {
  amenable::System<double> dae("Reactor");
  const auto c = dae.variable("c"), temperature = dae.variable("temperature"), rate = dae.variable("rate");
  dae.equation(rate == 7.2e10 * exp(-8750 / temperature) * c);
  dae.equation(der(c) == 1 - c - rate);
  dae.equation(der(temperature) == 350 - temperature + 209 * rate + 2.09 * (300 - temperature));

  int stable = 0;
  for (const auto& [first_c, first_temperature] : {std::pair(1.0, 280.0), {0.5, 349.0}, {0.2, 370.0}}) {
    dae.fix(c, first_c);
    dae.fix(temperature, first_temperature);
    const auto rest = amenable::steady_state(dae);
    std::cout << rest(temperature) << " K is " << to_string(rest.stability) << '\n';
    stable += rest.stability == amenable::Stability::stable ? 1 : 0;
  }
  return stable == 1;
}

/// Its light load lets the current stop in each period, and its filter takes 50,000 periods.
bool converter() {
  amenable::System<double> dae("Boost");
  const auto i = dae.variable("i"), v = dae.variable("v"), u = dae.variable("u"), s = dae.variable("s");
  const double period = 1e-5;
  const auto is_closed = dae.time() / period - floor(dae.time() / period) < 0.3;
  dae.equation(1e-4 * der(i) == 12 - u);
  dae.equation(1e-3 * der(v) == if_else(is_closed, 0, i) - v / 500);
  // While the switch is open, an ideal diode has the current max(s, 0) and the voltage min(s, 0).
  dae.equation(u == if_else(is_closed, 0, v + min(s, 0)));
  dae.equation(i == if_else(is_closed, s, max(s, 0)));
  dae.fix(i, 0);
  dae.fix(v, 12);

  const auto cycle = amenable::periodic_steady_state(dae, 0, period);
  std::cout << cycle(v) << " V, and " << cycle(i, 0.3 * period) << " A at most, after " << cycle.periods
            << " periods\n";
  return std::abs(cycle(v) - 6 * (1 + std::sqrt(10))) < 1e-3;
}

}  // namespace

int main() { return reactor() && converter() ? 0 : 1; }
