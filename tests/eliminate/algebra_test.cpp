#include <amenable/eliminate/dixon.hpp>
#include <amenable/eliminate/factor.hpp>
#include <amenable/eliminate/sampling.hpp>

#include "support/catch.hpp"
#include "support/expressions.hpp"

namespace {

using amenable::Polynomial;
using amenable::PolynomialMatrix;
using amenable::Ring;

/// Small random polynomials in x, y, a and b.
struct Polynomials {
  Ring ring{{"x", "y", "a", "b"}};
  Polynomial x = Polynomial::symbol(ring, 0), y = Polynomial::symbol(ring, 1);
  Polynomial a = Polynomial::symbol(ring, 2), b = Polynomial::symbol(ring, 3);
  amenable::detail::Random random;

  explicit Polynomials(int seed) : random(seed) {}

  long below(long bound) { return static_cast<long>(random.bits() % bound); }
  Polynomial coefficient() { return (below(7) - 3) * a + (below(7) - 3) * b + (1 + below(9)); }

  /// Of exactly this degree in `symbol`.
  Polynomial in(const Polynomial& symbol, long degree) {
    Polynomial p = coefficient();
    for (long k = 0; k < degree; ++k) p = p * symbol + coefficient();
    return p;
  }
};

/// By Laplace's expansion along the first row, with nothing remembered.
Polynomial plain_determinant(const PolynomialMatrix& matrix) {
  if (matrix.size() == 1) return matrix[0][0];
  Polynomial total(matrix[0][0].ring());
  for (std::size_t j = 0; j < matrix.size(); ++j) {
    if (matrix[0][j].is_zero()) continue;
    PolynomialMatrix rest(matrix.begin() + 1, matrix.end());
    for (auto& row : rest) row.erase(row.begin() + static_cast<std::ptrdiff_t>(j));
    total = total + (j % 2 == 0 ? 1 : -1) * matrix[0][j] * plain_determinant(rest);
  }
  return total;
}

Polynomial sylvester_resultant(const Polynomial& f, const Polynomial& g, int symbol) {
  const long m = f.degree(symbol), n = g.degree(symbol);
  PolynomialMatrix matrix(m + n, std::vector(m + n, Polynomial(f.ring())));
  for (long row = 0; row < m + n; ++row) {
    std::ranges::copy((row < n ? f : g).coefficients(symbol),
                      matrix[row].begin() + (row < n ? row : row - n));
  }
  return plain_determinant(matrix);
}

bool equal_up_to_sign(const Polynomial& p, const Polynomial& q) { return p == q || p == -q; }

bool includes(const std::vector<Polynomial>& all, const std::vector<Polynomial>& some) {
  return std::ranges::all_of(some, [&](const Polynomial& p) { return std::ranges::count(all, p) == 1; });
}

}  // namespace

TEST_CASE("A polynomial prints as model text, with integers of any length") {
  const Polynomials p(1);
  const Polynomial big = Polynomial::integer(p.ring, "-123456789012345678901234567890");
  CHECK(to_string((p.x - p.a) * (p.x + 1) + big * p.y) ==
        "x^2 - a*x + x - 123456789012345678901234567890*y - a");
  CHECK(to_string(p.x - p.x) == "0");
  CHECK(to_string(Polynomial(Ring({}), -1)) == "-1");
}

TEST_CASE("Each method of determinants agrees with Laplace's expansion") {
  using amenable::Determinant;
  Polynomials p(GENERATE(range(0, 25)));
  const long order = 1 + p.below(5);
  PolynomialMatrix matrix(order);
  for (auto& row : matrix) {
    const Polynomial common = p.below(2) == 0 ? p.coefficient() : Polynomial(p.ring, 1);
    for (long j = 0; j < order; ++j)
      row.push_back(p.below(3) == 0 ? Polynomial(p.ring) : common * p.in(p.x, p.below(2)));
  }
  for (const Determinant method : {Determinant::automatic, Determinant::minors, Determinant::bareiss}) {
    CHECK(determinant(matrix, {.determinant = method}) == plain_determinant(matrix));
  }
}

TEST_CASE("Factors agree with FLINT's general factorization") {
  Polynomials p(GENERATE(range(0, 25)));
  const Polynomial repeated = p.in(p.y, p.below(3));
  const Polynomial product = -6 * p.a * repeated * repeated * (p.in(p.x, 1 + p.below(3)) + p.y * p.y);
  amenable::detail::flint::Factors expected(product.context());
  REQUIRE(fmpz_mpoly_factor(expected, product.raw(), product.context()) == 1);
  const std::vector<Polynomial> found = irreducible_factors(product);
  CHECK(std::ssize(found) == expected->num);
  for (long k = 0; k < expected->num; ++k) {
    Polynomial factor(p.ring);
    fmpz_mpoly_set(factor.raw(), expected->poly + k, factor.context());
    CHECK(includes(found, {factor}));
  }
}

TEST_CASE("In one unknown, Dixon's resultant is Sylvester's") {
  Polynomials p(GENERATE(range(0, 25)));
  const long n = 1 + p.below(3), m = n + p.below(3);
  const Polynomial f = p.in(p.x, m), g = p.in(p.x, n);
  Polynomial expected = sylvester_resultant(f, g, 0);

  amenable::detail::exact::Work work(1);
  CHECK(equal_up_to_sign(determinant(bezout_matrix(f.coefficients(0), g.coefficients(0), work)), expected));

  // Unequal degrees leave a power of the leading coefficient.
  for (long k = n; k < m; ++k) expected = expected * f.coefficient(0, m);
  const auto dixon = amenable::dixon_resultant({f, g}, {0});
  CHECK(dixon.is_necessary);
  CHECK(equal_up_to_sign(dixon.projection(), expected));
}

TEST_CASE("In two unknowns, Dixon's resultant holds the factors of two steps of Sylvester's") {
  Polynomials p(GENERATE(range(0, 10)));
  // The first is monic and linear in y, so that the two steps add no factor.
  const Polynomial f = p.y - p.x * p.x - p.coefficient();
  const Polynomial g = p.x * p.y + p.in(p.x, 1), h = p.y + p.y * p.y + p.in(p.x, 1);
  const Polynomial expected =
      sylvester_resultant(sylvester_resultant(f, g, 1), sylvester_resultant(f, h, 1), 0);
  for (const auto& order : {std::vector{0, 1}, std::vector{1, 0}}) {
    const Polynomial projection = amenable::dixon_resultant({f, g, h}, order).projection();
    CHECK(includes(irreducible_factors(projection), irreducible_factors(expected)));
  }
}

TEST_CASE("A Dixon matrix that is singular or not square gives a maximal minor") {
  // Two quadrics in y and its derivative x, and their derivatives, with b for the second.
  const Polynomials p(1);
  const Polynomial f = p.x * p.x + p.x * p.y + 2 * p.y * p.y - p.x + 3 * p.y + p.a;
  const Polynomial g = p.x * p.x + 2 * p.x * p.y - p.y * p.y + p.x + p.y - 2;
  const auto rate = [&](const Polynomial& q) { return partial(q, 0) * p.b + partial(q, 1) * p.x; };
  const Polynomial at_rest = sylvester_resultant(f.coefficient(0, 0), g.coefficient(0, 0), 1);
  std::vector order{0, 1, 3};
  int rectangular = 0;
  do {
    const auto dixon = amenable::dixon_resultant({f, g, rate(f), rate(g)}, order);
    rectangular += dixon.matrix.size() != dixon.matrix[0].size() ? 1 : 0;
    CHECK(dixon.rows.size() == 8);
    CHECK(dixon.columns.size() == 8);
    CHECK(includes(irreducible_factors(dixon.projection()), irreducible_factors(at_rest)));

    const Ring& doubled = dixon.polynomial.ring();
    const auto step = [&](int k) {
      return Polynomial::symbol(doubled, k) - Polynomial::symbol(doubled, 3 + order[k]);
    };
    CHECK(dixon.polynomial * step(0) * step(1) * step(2) == plain_determinant(dixon.cancellation_matrix));
  } while (std::next_permutation(order.begin(), order.end()));
  CHECK(rectangular > 0);
}

TEST_CASE("A sampled point solves its equations, and none is found where they contradict each other") {
  using amenable::detail::exact::Locus;
  using amenable::detail::exact::Sampler;
  Polynomials p(GENERATE(range(0, 8)));
  amenable::detail::exact::Work work(1);
  const Polynomial f = p.in(p.x, 2) + p.y * p.y * p.y, g = p.x * p.y + p.in(p.y, 2);
  // The third equation follows from the others, though the Jacobian shows that only on their zeros.
  const Locus regular{{f, g}, {p.x}}, redundant{{f, g, p.x * f + p.y * g}, {}};
  for (const Locus* locus : {&regular, &redundant}) {
    const auto point = Sampler(*locus, {0, 1}, {}, p.random, work).sample();
    CHECK((point && point->lies_on(f) && point->lies_on(g) && !point->lies_on(p.x)));
  }
  const Locus contradictory{{f, g, p.x * f + p.y * g + 1}, {}}, excluded{{f * f}, {f}};
  CHECK_FALSE(Sampler(contradictory, {0, 1}, {2, 3}, p.random, work).sample());
  CHECK_FALSE(Sampler(excluded, {0, 1}, {2, 3}, p.random, work).sample());
}

TEST_CASE("Misuse of polynomials is an error") {
  using expressions::error_of;
  const Polynomials p(1), other(1);
  CHECK_THAT(error_of([&] { return p.x + other.x; }), ContainsSubstring("two rings"));
  CHECK_THAT(error_of([&] { return p.x.degree(4); }), ContainsSubstring("no symbol number 4"));
  CHECK_THAT(error_of([&] { return Polynomial::integer(p.ring, "1.5"); }), StartsWith("error[parse]"));
  CHECK_THAT(error_of([&] { return amenable::determinant({{p.x, p.y}}); }), ContainsSubstring("square"));
  CHECK_THAT(error_of([&] {
               return amenable::dixon_resultant({p.x, p.y}, {0, 1});
             }),
             StartsWith("error[not_square]"));
  CHECK_THAT(error_of([&] {
               return amenable::dixon_resultant({p.x, p.y, p.a}, {0, 0});
             }),
             ContainsSubstring("twice"));
  CHECK(amenable::dixon_resultant({p.x * p.a, p.x * p.b}, {0}).determinant.is_zero());
}
