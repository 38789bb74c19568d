#include <amenable/witness/polynomial_solver.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <vector>

#include "support/catch.hpp"
#include "support/polynomials.hpp"

namespace {

using amenable::polynomial_roots;
using amenable::real_witness_points;
using P = amenable::RealPolynomial<double>;
using Root = amenable::Root<double>;

const P x = P::unknown(0), y = P::unknown(1), z = P::unknown(2);

double residual(const std::vector<P>& system, const Root& root) {
  double worst = 0;
  for (const P& polynomial : system) {
    std::complex<double> sum = 0;
    for (const auto& [monomial, coefficient] : polynomial.terms()) {
      std::complex<double> term = coefficient;
      for (const int j : monomial) term *= std::complex(root.real[j], root.imaginary[j]);
      sum += term;
    }
    worst = std::max(worst, std::abs(sum));
  }
  return worst;
}

void check_counts(const std::vector<P>& system, int roots, int real) {
  const auto found = polynomial_roots(system);
  CHECK(std::ssize(found.roots) == roots);
  CHECK(std::ranges::count(found.roots, true, &Root::is_real) == real);
  CHECK(found.finite == roots);
  CHECK(found.finite + found.infinite == found.paths);
  CHECK(std::ranges::all_of(found.roots, [&](const Root& root) { return residual(system, root) < 1e-9; }));
}

TEST_CASE("The homotopy finds the published numbers of roots", "[slow]") {
  check_counts(polynomials::cyclic(5), 70, 10);
  check_counts(polynomials::cyclic(7), 924, 56);
  check_counts(polynomials::katsura(10), 1024, 216);
}

TEST_CASE("The roots are the same to the bit on any number of threads", "[threads]") {
  const auto one = polynomial_roots(polynomials::cyclic(5)).roots;
  const auto three = polynomial_roots(polynomials::cyclic(5), {.threads = 3}).roots;
  CHECK(std::ranges::equal(one, three, [](const Root& a, const Root& b) {
    return a.real == b.real && a.imaginary == b.imaginary;
  }));
}

TEST_CASE("The endgame finds multiple roots, and tells them from near and from large ones") {
  // Newton's method diverges from this root of Griewank and Osborne.
  const auto triple = polynomial_roots<double>({29.0 / 16 * x * x * x - 2 * x * y, y - x * x});
  REQUIRE(triple.roots.size() == 1);
  CHECK(triple.roots[0].multiplicity == 3);
  CHECK(triple.roots[0].is_singular);
  CHECK(triple.infinite == 3);
  CHECK_THAT(triple.roots[0].real[0], WithinAbs(0, 1e-10));

  for (const std::vector<double>& roots : {std::vector{1.0, 1.00001}, std::vector{1e-9, 1.0, 1e9}}) {
    P product = 1;
    for (const double root : roots) product *= x - root;
    auto found = polynomial_roots<double>({product}).roots;
    std::ranges::sort(found, {}, &Root::real);
    REQUIRE(found.size() == roots.size());
    for (std::size_t k = 0; k < roots.size(); ++k) CHECK_THAT(found[k].real[0], WithinRel(roots[k], 1e-6));
  }
}

TEST_CASE("An eigenvalue problem takes one path for each eigenvalue") {
  constexpr int n = 12;
  std::vector<P> system(n + 1, P(-1));
  for (int i = 0; i < n; ++i) {
    system[i] = (i > 0 ? P::unknown(i - 1) : P()) + (i + 1 < n ? P::unknown(i + 1) : P()) -
                P::unknown(n) * P::unknown(i);
  }
  system[n] += P::unknown(0);
  auto found = polynomial_roots(system);
  CHECK(found.paths == n);
  REQUIRE(found.roots.size() == n);
  std::ranges::sort(found.roots, {}, [](const Root& root) { return -root.real[n]; });
  for (int k = 0; k < n; ++k)
    CHECK_THAT(found.roots[k].real[n], WithinAbs(2 * std::cos((k + 1) * std::acos(-1.0) / (n + 1)), 1e-12));
}

TEST_CASE("Witness points reach each real component, also at a deficient rank") {
  const P circle = x * x + y * y - 1;
  const auto hits = [](const std::vector<P>& system, const std::vector<P>& component) {
    return std::ranges::any_of(real_witness_points(system).points, [&](const std::vector<double>& point) {
      return std::ranges::all_of(component, [&](const P& p) { return std::abs(p(point)) < 1e-6; });
    });
  };
  CHECK(hits({circle * circle + z * z}, {circle, z}));
  CHECK(hits({(x - 1) * (x - 1) + (y - 2) * (y - 2)}, {x - 1, y - 2}));
  CHECK(hits({circle * circle * (x - 3)}, {circle}));
  CHECK(hits({circle * circle * (x - 3)}, {x - 3}));
  CHECK(hits({circle, circle * x}, {circle}));
  CHECK(hits({y * y - x * x * x}, {y * y - x * x * x}));
  CHECK(real_witness_points<double>({circle + 1.001}).points.empty());
}

TEST_CASE("The polynomial solver refuses what it cannot solve") {
  CHECK_THROWS_WITH(polynomial_roots<double>({x * y}), ContainsSubstring("1 polynomial in 2 unknowns"));
  CHECK_THROWS_WITH(polynomial_roots<double>({x * y, P()}), ContainsSubstring("polynomial 2 is zero"));
  CHECK_THROWS_WITH(polynomial_roots<double>({x - std::numeric_limits<double>::infinity()}),
                    ContainsSubstring("finite"));
  CHECK_THROWS_WITH(polynomial_roots(polynomials::katsura(30)),
                    ContainsSubstring("1073741824 paths") && ContainsSubstring("max_paths"));
}

}  // namespace
