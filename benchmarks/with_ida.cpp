#include <memory>

#include "problems/akzo_nobel.hpp"
#include "problems/andrews_squeezer.hpp"
#include "problems/beam.hpp"
#include "problems/car_axis.hpp"
#include "problems/hires.hpp"
#include "problems/modified_pendulum.hpp"
#include "problems/pendulum.hpp"
#include "problems/ring_modulator.hpp"
#include "problems/robertson.hpp"
#include "problems/transistor_amplifier.hpp"
#include "problems/van_der_pol.hpp"
#include "races.hpp"
#include "solvers/amenable.hpp"
#include "solvers/ida.hpp"

namespace benchmarks {
namespace {

/// IDA gets a consistent start, each form, and both its default and a more eager rule for new factors.
Race race_on(const Problem& problem) {
  const auto model = amenable::read_model(AMENABLE_SOURCE_DIR "/" + problem.model);
  Race race{problem.name, {}, problem.atol_per_rtol, problem.sure_digits};
  IdaTask task{.stop = model.stop_time, .atol_per_rtol = problem.atol_per_rtol};
  std::vector<amenable::Expr<double>> outputs;
  for (const auto& [variable, value] : problem.references) {
    race.references.push_back(value);
    outputs.push_back(parse_expression(model.system, variable));
    task.outputs.push_back(std::ranges::find(problem.unknowns, variable) - problem.unknowns.begin());
  }
  const auto solution = solve(model.system, 0.0, model.stop_time / 1000, {.rtol = 1e-12, .atol = 1e-12});
  for (const std::string& text : problem.unknowns) {
    const auto unknown = parse_expression(model.system, text);
    task.start.push_back(solution(unknown, 0));
    task.slopes.push_back(solution(der(unknown), 0));
  }
  for (const Form& form : problem.forms) {
    for (const double refactor_at : {0.25, 0.1}) {
      task.form = form;
      task.refactor_at = refactor_at;
      const auto prepare = [task](double rtol) -> Run {
        return [solver = std::make_shared<IdaSolver>(task, rtol)] { return solver->solve(); };
      };
      race.contenders.push_back(
          {"IDA",
           std::string(form.untested > 0 ? "index 2, " : "") + (refactor_at < 0.25 ? "eager" : "default"),
           prepare});
    }
  }
  enter_amenable(race, model.system, model.stop_time, outputs);
  return race;
}

}  // namespace

std::vector<Race> races_with_ida() {
  std::vector<Race> races;
  for (const Problem& problem :
       {transistor_amplifier::problem(), hires::problem(), robertson::problem(), van_der_pol::problem(),
        akzo_nobel::problem(), ring_modulator::problem(), andrews_squeezer::problem(), car_axis::problem(),
        ring_modulator::problem_of_index_2(), pendulum::problem(), modified_pendulum::problem(),
        beam::problem()})
    races.push_back(race_on(problem));
  return races;
}

}  // namespace benchmarks
