#include <exception>

#include "races.hpp"
#include "solvers/amenable.hpp"
#include "solvers/odeint.hpp"

namespace benchmarks {
namespace {

template <Orbits Problem>
Race race_on() {
  using Values = State<Problem, double>;
  Race race{Problem::name, Problem::references(), 1, 13};
  const auto enter = [&](const char* name, auto stepper_for) {
    const auto prepare = [=](double rtol) -> Run {
      return [stepper = stepper_for(rtol)]() -> std::optional<Outcome> {
        try {
          const auto [x, steps] = with_odeint<Problem, double>(stepper);
          return Outcome{{x.begin(), x.begin() + Problem::size}, steps};
        } catch (const std::exception&) {
          return std::nullopt;
        }
      };
    };
    race.contenders.push_back({"Odeint", name, prepare, 1});
  };
  enter("Bulirsch-Stoer", [](double rtol) { return odeint::bulirsch_stoer<Values>(rtol, rtol); });
  enter("Fehlberg 7(8)", [](double rtol) {
    return odeint::make_controlled(rtol, rtol, odeint::runge_kutta_fehlberg78<Values>());
  });
  enter("Dormand-Prince 5", [](double rtol) {
    return odeint::make_controlled(rtol, rtol, odeint::runge_kutta_dopri5<Values>());
  });
  enter("Adams", [](double rtol) {
    using Adams =
        odeint::controlled_adams_bashforth_moulton<odeint::adaptive_adams_bashforth_moulton<12, Values>>;
    return Adams(typename Adams::step_adjuster_type(rtol, rtol));
  });
  const auto [system, positions] = system_of<Problem, double>();
  enter_amenable(race, system, Problem::stop, positions);
  return race;
}

}  // namespace

std::vector<Race> races_with_odeint() { return {race_on<Kepler>(), race_on<Pleiades>()}; }

}  // namespace benchmarks
