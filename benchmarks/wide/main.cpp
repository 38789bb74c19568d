// Amenable beside Boost.Odeint at 40 digits, in cpp_bin_float_50. Only Bulirsch–Stoer can compete: steppers
// of order 8 and 13 would need hours.

// Odeint must come before Boost.Interval, whose `abs` would hide that of the scalar from it.
#include <boost/numeric/odeint.hpp>

#include <amenable/any_scalar.hpp>
#include <boost/multiprecision/cpp_bin_float.hpp>

#include <cstdio>
#include <utility>
#include <vector>

#include "solvers/odeint.hpp"
#include "timing.hpp"

using namespace benchmarks;
using Wide = boost::multiprecision::cpp_bin_float_50;

/// Odeint follows `value_type` down to the scalar, and that of a wide number is the number itself.
template <>
struct boost::numeric::odeint::detail::extract_value_type<Wide> {
  using type = Wide;
};

namespace {

using Outcome = std::pair<std::vector<Wide>, long>;  // The positions at the end, and the steps.

/// This time includes the preparation.
template <Orbits Problem>
Outcome by_amenable(const Wide& tolerance) {
  const auto [system, positions] = system_of<Problem, Wide>();
  const auto solution = solve(system, 0, Problem::stop, {.rtol = tolerance, .atol = tolerance});
  return {solution(positions, Problem::stop), solution.statistics().steps};
}

template <Orbits Problem>
Outcome by_odeint(const Wide& tolerance) {
  const auto [x, steps] =
      with_odeint<Problem, Wide>(odeint::bulirsch_stoer<State<Problem, Wide>, Wide>(tolerance, tolerance));
  return {{x.begin(), x.begin() + Problem::size}, steps};
}

/// Tightens the tolerance by decades until there are 40 digits.
double seconds_to_40_digits(Outcome (*solver)(const Wide&), const std::vector<Wide>& references) {
  for (int exponent = 38;; ++exponent) {
    Outcome outcome;
    const double seconds = best_seconds([&] { outcome = solver(pow(Wide(10), -exponent)); });
    Wide worst = 0;
    for (std::size_t k = 0; k < references.size(); ++k)
      worst = std::max<Wide>(worst, abs(outcome.first[k] - references[k]) / (1 + abs(references[k])));
    if (worst > 1e-40) continue;
    std::printf(" 1e-%d | %ld | %.3f |", exponent, outcome.second, seconds);
    return seconds;
  }
}

/// The reference is Amenable's own. That Odeint comes within 40 digits of it confirms it.
template <Orbits Problem>
void compare() {
  const std::vector<Wide> references = by_amenable<Problem>(Wide("1e-46")).first;
  std::printf("| %s |", Problem::name);
  const double peer = seconds_to_40_digits(by_odeint<Problem>, references);
  std::printf(" %.0f |\n", peer / seconds_to_40_digits(by_amenable<Problem>, references));
}

}  // namespace

int main() {
  std::puts(
      "| Problem | Odeint's tolerance | Steps | Time (s) | Amenable's tolerance | Steps | Time (s) | Ratio "
      "|");
  std::puts("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
  compare<Kepler>();
  compare<Pleiades>();
}
