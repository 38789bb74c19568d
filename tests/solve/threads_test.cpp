#include <array>
#include <thread>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace amenable;

TEST_CASE("Threads may analyse and solve one system, and evaluate one solution", "[threads]") {
  const std::string ball = R"(Real x(start = 1, fixed = true), v(start = 0, fixed = true); equation
    der(x) = v; der(v) = -1; when x < 0 then reinit(v, -pre(v)); end when;)";
  const System<double> dae =
      GENERATE_REF(models::system(models::pendulum), models::system(ball), models::singular_beam<double>());
  const Expr<double> third = der(dae.variables()[0].expression, 3);
  const Solution<double> shared = solve(dae, 0, 3);
  const auto work = [&] {
    return std::array{static_cast<double>(analyze(dae).dof), solve(dae, 0, 3)(third, 2), shared(third, 2)};
  };
  std::array<std::array<double, 3>, 4> results{};
  std::vector<std::thread> threads;
  threads.reserve(results.size());
  for (auto& result : results) threads.emplace_back([&] { result = work(); });
  for (std::thread& thread : threads) thread.join();
  for (const auto& result : results) CHECK(result == work());
}
