// Time and memory against the length of the interval, for both ways to integrate a kernel; and the price of
// an integral.

#include <malloc.h>

#include <amenable/amenable.hpp>

#include <cstdio>
#include <string>

#include "../timing.hpp"

namespace {

struct Cost {
  double seconds, megabytes;
  long steps;
};

double heap_megabytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

/// The memory is that of the solution. The general path holds about as much again while it runs.
Cost cost(const std::string& model, double stop) {
  amenable::Solver<double> solver(amenable::parse_model("model M " + model + " end M;").system,
                                  {.rtol = 1e-8, .atol = 1e-8});
  solver.prepare(0, stop);
  const double before = heap_megabytes();
  const auto solution = solver.solve(0, stop);
  const double megabytes = heap_megabytes() - before;
  return {benchmarks::best_seconds([&] { solver.solve(0, stop); }), megabytes,
          static_cast<long>(solution.statistics().steps)};
}

}  // namespace

int main() {
  std::puts("| Kernel | Interval | Steps | Time (ms) | Solution (MB) |\n| --- | ---: | ---: | ---: | ---: |");
  for (const std::string kernel : {"exp(s - time)*x", "x/(1 + (time - s)^2)"}) {
    for (const double stop : {1e2, 1e3, 1e4}) {
      const auto [seconds, megabytes, steps] = cost(
          "Real x(start = 1, fixed = true); equation der(x) + x + integral(" + kernel + ", s) = cos(time);",
          stop);
      std::printf("| `%s` | %.0f | %ld | %.2f | %.2f |\n", kernel.c_str(), stop, steps, 1e3 * seconds,
                  megabytes);
    }
  }
  const std::string circuit =
      "Real i(start = 0, fixed = true), vR, vL; equation vR = 2*i; vL = der(i); vR + vL + vC = 10*cos(time);";
  const double with_integral = cost("Real vC; " + circuit + " 0.2*vC = integral(i, s);", 100).seconds;
  const double by_hand =
      cost("Real vC(start = 0, fixed = true); " + circuit + " 0.2*der(vC) = i;", 100).seconds;
  std::printf("\nA series RLC circuit takes %.2f times as long with an integral as by hand.\n",
              with_integral / by_hand);
}
