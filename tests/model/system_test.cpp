#include <amenable/model/system.hpp>

#include <limits>

#include "support/catch.hpp"
#include "support/expressions.hpp"

using namespace amenable;
using expressions::error_of;

TEST_CASE("A system keeps its declarations and equations in order") {
  System<double> dae("Tank");
  const auto level = dae.variable("level");
  const auto area = dae.parameter("area", 2);
  const auto outflow = dae.variable("outflow");
  const auto inflow = dae.input("inflow");
  dae.equation(area * der(level) == inflow - outflow);
  dae.equation(outflow - sqrt(level), "Torricelli");

  CHECK(dae.column(dae.jet(der(outflow)).variable) == 1);
  CHECK(dae.column(dae.parameters()[0].symbol) == -1);
  CHECK(to_string(dae.find("inflow").value_or(0)) == "inflow");
  CHECK_FALSE(dae.find("volume"));
  REQUIRE(dae.equations().size() == 2);
  CHECK(to_string(dae.equations()[0].residual) == "area*der(level) - (inflow - outflow)");
  CHECK(dae.equations()[0].name == "equation 1");
  CHECK(dae.equations()[1].name == "equation 2 (Torricelli)");
}

TEST_CASE("A fixed start wins over a guess, in either order") {
  System<double> dae;
  const auto x = dae.variable("x");
  dae.fix(x, 1);
  dae.guess(x, 2);
  dae.guess(der(x), 3);
  dae.fix(der(x), 4);
  dae.guess(der(x, 2), 5);

  const auto start = [&](int order) {
    const auto& found = dae.starts().at(dae.jet(der(x, order)));
    return (found.fixed ? "fixed " : "guess ") + to_string(found.value);
  };
  CHECK(start(0) == "fixed 1");
  CHECK(start(1) == "fixed 4");
  CHECK(start(2) == "guess 5");
}

TEST_CASE("Fixing a compound expression is an initial equation") {
  System<double> dae;
  const auto x = dae.variable("x");
  dae.fix(x * x, 4);
  CHECK(dae.starts().empty());
  REQUIRE(dae.initial_equations().size() == 1);
  CHECK(to_string(dae.initial_equations()[0].residual) == "x*x - 4");
}

TEST_CASE("A copy of a system changes on its own, and shares its expressions") {
  System<double> original;
  const auto x = original.variable("x");
  const auto k = original.parameter("k", 1);
  System<double> copy = original;
  copy.set(k, 2);
  copy.equation(der(x) == k * copy.variable("y"));

  CHECK(original.equations().empty());
  CHECK_FALSE(original.find("y"));
  CHECK(to_string(original.parameters()[0].value.value_or(0)) == "1");
  CHECK(to_string(copy.parameters()[0].value.value_or(0)) == "2");
}

TEST_CASE("A detached system leaves the graph of its original alone") {
  System<double> original;
  const auto x = original.variable("x");
  original.equation(sin(x) == original.time() * x);
  const int size = original.graph().size();

  const System<double> detached = original.detached();
  CHECK(to_string(detached.equations()[0].residual) == "sin(x) - time*x");
  CHECK_THAT(to_string(der(detached.equations()[0].residual)), StartsWith("cos(x)*der(x)"));
  CHECK(detached.graph().size() > size);
  CHECK(original.graph().size() == size);
}

TEST_CASE("A system refuses what makes no sense, by name") {
  System<double> dae("Tank");
  const auto x = dae.variable("x");
  const auto k = dae.parameter("k");
  CHECK_THAT(error_of([&] { dae.parameter("x"); }),
             StartsWith("error[parse]: the name 'x' is already taken in Tank"));
  CHECK_THAT(error_of([&] { dae.variable("time"); }), StartsWith("error[parse]"));
  CHECK_THAT(error_of([&] { dae.variable(""); }), StartsWith("error[parse]"));
  CHECK_THAT(error_of([&] { dae.set(x, 1); }), ContainsSubstring("x is not a parameter"));
  CHECK_THAT(error_of([&] { dae.set(k, 2 * x); }), ContainsSubstring("the value of k may hold only numbers"));
  CHECK_THAT(error_of([&] { dae.guess(k, 1); }), ContainsSubstring("k is not a variable"));
  CHECK_THAT(error_of([&] { dae.fix(x, std::numeric_limits<double>::infinity()); }),
             StartsWith("error[unspecified]: the start of x is inf"));
  CHECK_THAT(error_of([&] { dae.equation(System<double>().variable("z")); }),
             ContainsSubstring("another system"));
}
