// A gradient by 400 piecewise constant controls: against a plain run, and against the adjoint of IDAS.

#include <sys/resource.h>

#include <amenable/amenable.hpp>
#include <cstdio>
#include <limits>
#include <memory>

#include "adjoint/idas.hpp"
#include "timing.hpp"

namespace {

using namespace benchmarks;

template <std::invocable Work>
double milliseconds(Work work) {
  double best = best_seconds(work);
  for (int turn = 0; turn < 4; ++turn) best = std::min(best, best_seconds(work));
  return 1e3 * best;
}

template <Controlled Problem>
struct Task {
  amenable::System<double> dae =
      amenable::read_model(AMENABLE_SOURCE_DIR "/benchmarks/adjoint/" + std::string(Problem::name) + ".mo")
          .system;
  amenable::Expr<double> cost = parse_expression(dae, Problem::cost);
  std::vector<amenable::Expr<double>> by;

  Task() {
    for (int k = 1; k <= controls; ++k) by.push_back(parse_expression(dae, "u[" + std::to_string(k) + "]"));
  }

  [[nodiscard]] amenable::Adjoint<double> adjoint(double tolerance) const {
    return {dae, 0, {{Problem::stop, cost}}, by, {.rtol = tolerance, .atol = tolerance}};
  }
};

/// Both are timed whole, at the default tolerances. The plain run has the better of its integrators.
template <Controlled Problem>
void against_a_plain_run() {
  const Task<Problem> task;
  double plain = std::numeric_limits<double>::infinity();
  for (const auto integrator : {amenable::Integrator::automatic, amenable::Integrator::radau})
    plain =
        std::min(plain, milliseconds([&] { solve(task.dae, 0, Problem::stop, {.integrator = integrator}); }));
  const double whole = milliseconds([&] { gradient(task.dae, 0, Problem::stop, task.cost, task.by); });
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("| %s | %.3g | %.3g | %.1f | %ld |\n", Problem::name, plain, whole, whole / plain,
              usage.ru_maxrss / 1024);
}

/// Both are prepared once. Each gets its loosest tolerance out of four a decade that gives the digits.
template <Controlled Problem>
void against_idas() {
  const Task<Problem> task;
  const Eigen::VectorXd reference = task.adjoint(1e-13)().gradient;
  for (const int digits : {4, 7, 10}) {
    const auto time_of = [&](auto prepare) {
      for (int quarters = 8; quarters <= 56; ++quarters) {
        auto run = prepare(std::pow(10, -quarters / 4.0));
        const double error = (run() - reference).template lpNorm<Eigen::Infinity>();
        if (error <= std::pow(10, -digits) * reference.lpNorm<Eigen::Infinity>()) return milliseconds(run);
      }
      return std::numeric_limits<double>::infinity();
    };
    const double ours = time_of([&](double tolerance) {
      return [adjoint = std::make_shared<amenable::Adjoint<double>>(task.adjoint(tolerance))] {
        return (*adjoint)().gradient;
      };
    });
    double theirs = std::numeric_limits<double>::infinity();
    for (const int interpolation : {IDA_HERMITE, IDA_POLYNOMIAL}) {
      theirs = std::min(theirs, time_of([&](double tolerance) {
                          return [idas = std::make_shared<IdasAdjoint<Problem>>(tolerance, interpolation)] {
                            return idas->gradient();
                          };
                        }));
    }
    std::printf("| %s | %d | %.3g | %.3g | %.2g |\n", Problem::name, digits, theirs, ours, theirs / ours);
  }
}

}  // namespace

int main() {
  std::puts(
      "| Problem | Plain run (ms) | Gradient (ms) | In plain runs | Peak memory (MB) |\n| --- | ---: | ---: "
      "| ---: | ---: |");
  against_a_plain_run<Oscillator>();
  against_a_plain_run<Column>();
  std::puts(
      "\n| Problem | Digits | IDAS (ms) | Amenable (ms) | Ratio |\n| --- | ---: | ---: | ---: | ---: |");
  against_idas<Oscillator>();
  against_idas<Column>();
}
