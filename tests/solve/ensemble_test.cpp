#include <cmath>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

TEST_CASE("An ensemble runs its grid in order, and each member as a run by itself would", "[threads]") {
  const System<double> dae = models::system(
      "parameter Real k = 1, r = 2*k; Real x(start = 1, fixed = true), c; equation der(x) = -c*x; c = r;");
  const auto x = *dae.find("x"), c = *dae.find("c");
  Ensemble<double> ensemble(dae, {.rtol = 1e-10, .atol = 1e-10, .threads = 3, .sensitivities = {x}});
  std::vector<double> rates(100);
  for (int k = 0; k < 100; ++k) rates[k] = (k - 20) / 40.0;
  ensemble.vary(*dae.find("k"), rates).vary(x, {0, 1, -2, 5});
  CHECK(ensemble.names() == std::vector<std::string>{"k", "start(x)"});
  const auto members = ensemble.solve(0, 1, {{1, 0.5}, {x, c}});
  REQUIRE(members.size() == 400);
  for (std::size_t run = 0; run < members.size(); ++run) {
    const Member<double>& member = members[run];
    REQUIRE((member.run == run && !member.error && member.rows.size() == 2 &&
             member.values[0] == rates[run / 4]));
    for (const auto& [time, values] : member.rows) {
      const double decay = std::exp(-2 * member.values[0] * time);
      CHECK_THAT(values[0], WithinAbs(member.values[1] * decay, 1e-8));
      CHECK(values[1] == 2 * member.values[0]);
      CHECK_THAT(values[2], WithinAbs(decay, 1e-8));
    }
  }
}

// At p = 1 the Jacobian is singular, and at p = 0 a derivative is gone.
TEST_CASE("A solver repairs anew where new values make its system degenerate") {
  const System<double> dae = models::system(
      "parameter Real p = 2; Real x(start = 0, fixed = true), y;"
      " equation der(x) + der(y) + x = 2*cos(time) + sin(time); p*(der(x) + p*der(y)) + y = p*(1 + "
      "p)*cos(time) + sin(time);");
  Solver<double> solver(dae, models::within(1e-9));
  for (const double p : GENERATE(std::vector<double>{2, 1, 3, 0, 4}, std::vector<double>{1, 2, 0, 1},
                                 std::vector<double>{0, 2, 1})) {
    CAPTURE(p);
    solver.set(*dae.find("p"), p);
    CHECK(models::error_of(solver.solve(0, 2), *dae.find("y"), [](double t) { return std::sin(t); }) < 1e-8);
  }
}

TEST_CASE("A member that fails is reported with its values, and the others are kept", "[threads]") {
  const System<double> dae =
      models::system("parameter Real p = 1; Real x(start = 1, fixed = true); equation der(x) = sqrt(p)*x^2;");
  const auto members =
      Ensemble<double>(dae).vary(*dae.find("p"), {0.25, 4, -1, 0}).solve(0, 1, {{0.25, 1}, {*dae.find("x")}});
  CHECK_THAT(members[0].rows.at(1).values[0], WithinAbs(2, 1e-5));
  CHECK_THAT(members[1].error.value().what(), StartsWith("run 1, with p = 4: the solution blows up"));
  CHECK(members[1].rows.size() == 1);
  CHECK((members[2].error.value().kind() == ErrorKind::no_solution && members[2].rows.empty()));
  CHECK(members[3].rows.at(1).values[0] == 1);
}

TEST_CASE("An ensemble refuses what it cannot vary") {
  const System<double> dae = models::system(models::pendulum);
  const auto g = *dae.find("g"), x = *dae.find("x");
  using expressions::error_of;
  CHECK_THAT(error_of([&] { Ensemble<double>(dae).vary(g, {1}).vary(g, {2}); }),
             ContainsSubstring("g is varied twice"));
  CHECK_THAT(error_of([&] { Ensemble<double>(dae).vary(g * x, {1}); }),
             ContainsSubstring("g*x cannot be varied"));
  CHECK_THAT(error_of([&] {
               Ensemble<double>(dae).vary({g, x}, {{1, 2}, {3}});
             }),
             ContainsSubstring("1 value for 2 targets"));
  CHECK_THAT(error_of([&] {
               return Ensemble<double>(dae).solve(0, 1, {{2}, {x}});
             }),
             ContainsSubstring("outside the run"));
}

TEST_CASE("A stream gives the rows of the whole solution, and keeps only its last steps") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  const double stop = GENERATE(300.0, -300.0);
  const System<double> dae = models::system(
      "Real x(start = 1, fixed = true); Integer n(start = 0, fixed = true);"
      " equation der(der(x)) = -x; when x > 0.5 then n = pre(n) + 1; end when;");
  const Sampling<double> sampling{Times<double>::evenly(0, stop, 1001),
                                  {*dae.find("x"), parse_expression(dae, "n + der(der(x))")}};
  Solver<double> solver(dae, models::within(1e-9, integrator));
  const Solution<double> whole = solver.solve(0, stop);
  std::size_t rows = 0;
  const Solution<double> rest = solver.stream(0, stop, sampling, [&](const Row<double>& row) {
    REQUIRE(row.time == sampling.times[rows++]);
    CHECK(row.values[0] == whole(sampling.outputs[0], row.time));
    CHECK_THAT(row.values[1], WithinAbs(whole(sampling.outputs[1], row.time), 1e-12));
  });
  CHECK(rows == 1001);
  CHECK((rest.covers(stop) && !rest.covers(stop / 2)));
  CHECK(rest.events().size() == whole.events().size());
}
