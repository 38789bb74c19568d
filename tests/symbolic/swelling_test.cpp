#include <amenable/model/system.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>

#include "support/catch.hpp"
#include "support/expressions.hpp"

using namespace amenable;

TEST_CASE("Nested derivatives grow with the square of their order") {
  System<double> dae;
  const Expr<double> t = dae.time();
  Expr<double> e = exp(t) * t / (2 + sin(t)) * (2 + sin(t));
  const Expr<double> at_once = der(e, 60);
  for (int order = 1; order <= 60; ++order) {
    e = der(e);
    if (order == 8) CHECK_THAT(expressions::value_of(e, {{"time", 1.0}}), WithinRel(9 * std::exp(1.0), 1e-9));
  }
  CHECK(e.id() == at_once.id());
  CHECK(dae.graph().size() < 10 * 60 * 60);
}

TEST_CASE("Derivatives that swell are refused early") {
  System<double> dae;
  const Expr<double> x = dae.variable("x");
  const auto nest = [&] {
    Expr<double> e = x;
    for (int order = 0; order < 150; ++order) e = der(sin(x) * e);
  };
  CHECK_THAT(expressions::error_of(nest),
             StartsWith("error[limit_exceeded]: the derivatives in the model swell"));
  CHECK(dae.graph().size() < 3 * limits::derivative_nodes);
}

TEST_CASE("A long sum has a derivative of its own length, and is visited in order") {
  constexpr int terms = 100'000;
  System<double> dae;
  const Expr<double> x = dae.variable("x");
  Expr<double> sum = x;
  for (int k = 2; k <= terms; ++k) sum = sum + sin(x * k) * x;
  const detail::NodeId root = der(sum).id();
  const detail::Vector<detail::NodeId> nodes = dae.graph().reachable({&root, 1});
  CHECK(nodes.size() < 12 * terms);
  CHECK(std::ranges::adjacent_find(nodes, std::greater_equal()) == nodes.end());
}
