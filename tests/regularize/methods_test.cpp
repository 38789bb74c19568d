#include <boost/algorithm/string/replace.hpp>
#include <cmath>
#include <random>
#include <sstream>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;
using enum Regularization;

namespace {

using E = Expr<double>;

// The examples of Tan, Nedialkov and Pryce, with driving functions that give closed forms.
const std::string product =
    R"(Real x1(start = 2.8), x2(start = 1.1), x3, x4; equation x3 = der(x1); x4 = der(x2);
  x1*x2 = (3 + time)*exp(-time); x1*x4 + x2*x3 + x1 + x2 = 3 + time - (1 + time)*exp(-time);)";
const std::string exponential = R"(Real x1(start = 1, fixed = true), x2(start = 2, fixed = true); equation
  x1 + exp(-der(x1) - x2*der(der(x2))) = exp(-time) + exp(exp(-time));
  x1 + x2*der(x2) + x2^2 = exp(-time) + (2 + time)*(3 + time);)";
const std::string parabola = R"(Real x(start = 1.5), y(start = 2.5); equation
  2*y*der(x) - x*der(y) - x + sin(time) + 2 = 0; y = x^2;)";

Options<double> by(Regularization method) { return {.rtol = 1e-10, .atol = 1e-10, .regularize = method}; }

std::string refusal(const std::string& model, Regularization method) {
  return expressions::error_of([&] { analyze(models::system(model), 0, 1, by(method)); });
}

double decay(double t) { return std::exp(-t); }

}  // namespace

TEST_CASE("One LC step gives the published equation") {
  const Repair<double> repair = Stages(models::system(product)).repair(lc);
  REQUIRE(repair.steps.size() == 1);
  CHECK(repair.system.variables().size() == 4);
  CHECK(repair.steps[0].conditions.empty());  // Of the factors x2, x1, 1 and -1, a constant divides.
  const E changed = repair.system.equations()[3].residual;
  const expressions::Point<double> point{{"x1", 0.3}, {"x2", 5}, {"time", 0}};
  CHECK_THAT(std::abs(expressions::value_of(changed, point)), WithinAbs(0.3 + 5 - 4, 1e-14));
  CHECK(Stages(repair.system).offsets().value() == 0);
}

TEST_CASE("Each method solves what it applies to") {
  for (const Regularization method : {automatic, lc, substitution, augmentation, embedding}) {
    INFO(to_string(method));
    const System<double> dae = models::system(product);
    CHECK(analyze(dae, 0, 1, by(method)).steps.at(0).method == (method == automatic ? lc : method));
    CHECK(models::error_of(solve(dae, 0, 3, by(method)), *dae.find("x2"), decay) < 1e-9);
  }
  for (const Regularization method : {automatic, es, augmentation, embedding}) {
    INFO(to_string(method));
    const System<double> dae = models::system(exponential);
    const Analysis analysis = analyze(dae, 0, 1, by(method));
    CHECK(analysis.steps.at(0).method == (method == automatic ? es : method));
    CHECK(analysis.dof == 1);
    CHECK(models::error_of(solve(dae, 0, 2, by(method)), *dae.find("x1"), decay) < 1e-9);
  }
  CHECK(analyze(models::system(parabola)).steps.at(0).method == embedding);
}

TEST_CASE("A method that does not apply says why") {
  CHECK_THAT(refusal(exponential, lc),
             StartsWith("error[unsupported]") && ContainsSubstring("depend on der("));
  CHECK_THAT(refusal(product, es),
             StartsWith("error[unsupported]") && ContainsSubstring("share depends on x1"));
  CHECK_THAT(
      refusal("Real x, y; equation exp(der(x) + der(y)) = x; tanh(der(x) + der(y)) = y;", substitution),
      ContainsSubstring("not linear in der("));
  for (const Regularization method : {lc, es, substitution, augmentation}) {
    CHECK_THAT(refusal(parabola, method), ContainsSubstring("on this branch only"));
  }
}

TEST_CASE("A divisor that vanishes on the way is chosen anew") {
  for (const Regularization method : {lc, substitution}) {
    const System<double> turning = models::system(R"(Real x, y, w, v; equation v = der(x); w = der(v);
      cos(time)*(der(x) + der(y)) - sin(time)*(x - sin(2*time)) + cos(time)*(x + y) = 0;
      sin(time)*(der(x) + der(y)) + cos(time)*(x - sin(2*time)) + sin(time)*(x + y) = 0;)");
    CHECK_FALSE(analyze(turning, 0, 9, by(method)).steps.at(0).conditions.empty());
    const auto solution = solve(turning, 0, 9, by(method));
    CHECK(solution.statistics().renewals > 0);
    CHECK(models::error_of(solution, *turning.find("w"), [](double t) { return -4 * std::sin(2 * t); }) <
          1e-8);
  }
}

TEST_CASE("Structure that is hidden by mixing equations and changing variables is found again") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 60; ++trial) {
    constexpr int n = 3;
    System<double> dae;
    const E t = dae.time() + 0.125;  // At 0, differences of the factors would make the start singular.
    std::vector<E> x{dae.variable("a"), dae.variable("b"), dae.variable("c")};
    // Adding to one entry a multiple of another, or of its derivative, can be undone.
    const auto mix = [&](std::vector<E>& entries, int times) {
      for (; times > 0; --times) {
        const int i = static_cast<int>(random() % n), j = static_cast<int>((i + 1 + random() % (n - 1)) % n);
        const std::array<E, 4> factors{0.5, -1, (1 + t) / 2, cos(t)};
        const E& factor = factors[random() % factors.size()];
        entries[i] += factor * der(entries[j], static_cast<int>(random() % 2));
      }
    };
    mix(x, 1 + trial % 2);
    std::vector<E> f{der(x[0]) + x[0] * x[0], der(x[1]) - x[2], x[2] - x[0]};
    mix(f, 1 + trial % 3);
    for (const E& residual : f) dae.equation(residual);
    dae.fix(x[0], 1);
    dae.fix(x[1], 0);

    for (const Regularization method : {automatic, embedding}) {
      INFO("trial " << trial << " by " << to_string(method));
      CHECK(analyze(dae, 0, 1, by(method)).dof == 2);
      CHECK(models::error_of(solve(dae, 0, 1, by(method)), x[1],
                             [](double time) { return std::log1p(time); }) < 1e-8);
    }
  }
}

TEST_CASE("Expressions that swell make way for embedding", "[slow]") {
  // A product of generic n × (n − 1) and (n − 1) × n matrices, whose null vectors have (n − 1)! terms.
  constexpr int n = 9;
  System<double> dae;
  std::vector<E> x, inner(n - 1);
  for (int j = 0; j < n; ++j) x.push_back(dae.variable("x" + std::to_string(j)));
  auto next = [&, count = 0]() mutable {
    ++count;
    return sin(dae.time() + count * count);
  };
  for (E& sum : inner) {
    for (const E& variable : x) sum += next() * der(variable);
  }
  for (const E& variable : x) {
    E residual = variable;
    for (const E& sum : inner) residual += next() * sum;
    dae.equation(residual);
  }
  const Analysis analysis = analyze(dae);
  CHECK(analysis.steps.at(0).method == embedding);
  CHECK(analysis.dof == n - 1);
  CHECK_THAT(expressions::error_of([&] { analyze(dae, 0, 1, by(lc)); }),
             ContainsSubstring("limit of 100000 terms"));
}

TEST_CASE("The report explains a repair in the user's names") {
  std::ostringstream report;
  report << analyze(models::system(
      "Real p(start = 1, fixed = true), q; equation\n der(p) + der(q) = -p;\n der(p) + der(q) = -q;"));
  for (const std::string words : {"p and q from equations 1 and 2", "rank 1, singular everywhere",
                                  "the slopes by der(p) and der(q) are dependent", "Hidden constraints:",
                                  "Degrees of freedom: 1, where", "may be chosen: p"}) {
    CHECK_THAT(report.str(), ContainsSubstring(words));
  }
  const Analysis pendulum = analyze(models::system(models::pendulum));
  CHECK(pendulum.free == std::vector<std::string>{"x", "der(x)"});
  CHECK(pendulum.hidden_constraints == std::vector<std::string>{"2*x*der(x) + 2*y*der(y) = 0"});
}

TEST_CASE("A reduced model reads back, needs no repair, and has the same solution") {
  const auto through_text = [](const System<double>& dae, Regularization method) {
    std::ostringstream text;
    write_model(text, reduce(dae, 0, 1, by(method)));
    return parse_model(text.str()).system;
  };
  System<double> backwards = models::system("Real x; equation der(x)^2 = 1 + x^2;");
  backwards.guess(der(*backwards.find("x")), -1);
  for (const System<double>& dae : {models::system(product), models::system(exponential),
                                    models::system(parabola), models::singular_beam<double>(), backwards}) {
    for (const Regularization method : {automatic, embedding}) {
      const System<double> reduced = through_text(dae, method);
      const auto original = solve(dae, 0, 1, by(automatic));
      const E variable = dae.variables()[0].expression;
      CHECK(analyze(reduced, 0, 1, by(none)).dof == analyze(dae).dof);
      CHECK(models::error_of(solve(reduced, 0, 1, by(none)), *reduced.find(to_string(variable)),
                             [&](double t) { return original(variable, t); }) < 1e-8);
    }
  }

  const std::string hostile = "a'; \"*/ \\\n#error ?\?/ end M;";
  System<double> dae(hostile);
  const E x = dae.variable(hostile), keyword = dae.parameter("end", 2);
  dae.describe(x, hostile);
  dae.equation(der(x) == keyword, hostile);
  const System<double> reduced = through_text(dae, automatic);
  CHECK(reduced.name() == hostile);
  CHECK(reduced.description(*reduced.find(hostile)) == hostile);
  std::ostringstream header;
  write_cpp(header, first_order_form(reduce(dae)));
  CHECK_THAT(header.str(), ContainsSubstring(R"("a'; \042*/ \134\012#error \077\077/ end M;")") &&
                               !ContainsSubstring("\n#error"));
}

TEST_CASE("Renewals of an embedding do not stall where its equations are very stiff", "[slow]") {
  // The diodes' currents get no variables here. While all block, the copies then have a mode of 1e-13 s and
  // lose half their digits.
  const std::string text = detail::read_bytes(AMENABLE_SOURCE_DIR "/examples/models/ring_modulator.mo");
  std::string equations = text.substr(text.find("equation\n"));
  for (const std::string name : {"D1", "D2", "D3", "D4", "bias"}) {
    const std::string rest = text.substr(text.find(name + " = ") + name.size() + 3);
    boost::replace_all(equations, name, "(" + rest.substr(0, rest.find_first_of(",;")) + ")");
  }
  const auto ring = parse_model(text.substr(0, text.find("Real bias")) + equations);
  const E voltage = *ring.system.find("U3");
  const auto combined = solve(ring.system, 0, ring.stop_time, by(automatic));
  for (const double tolerance : {1e-8, 5e-9, 1e-9, 1e-10}) {
    const auto embedded = solve(ring.system, 0, ring.stop_time,
                                {.rtol = tolerance, .atol = tolerance, .regularize = embedding});
    CHECK(embedded.statistics().renewals > 10);
    CHECK(std::abs(embedded(voltage, ring.stop_time) - combined(voltage, ring.stop_time)) < 1e-7);
  }
}
