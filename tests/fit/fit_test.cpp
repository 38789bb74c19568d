#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/catch.hpp"

using namespace amenable;

namespace {

const FitOptions<double> tight{.solver = {.rtol = 1e-10, .atol = 1e-10}};

/// At the times 0.1, 0.2 and so on.
Measured<double> sampled(const Expr<double>& output, int count, const std::function<double(double)>& value) {
  Measured<double> measured{output, {}, {}};
  for (int k = 1; k <= count; ++k) {
    measured.times.push_back(k / 10.0);
    measured.values.push_back(value(k / 10.0));
  }
  return measured;
}

/// A model in text, with measurements of its variable `y`.
struct Trial {
  Experiment<double> experiment;

  Trial(const std::string& body, const std::function<double(double)>& value, int count = 20)
      : experiment{parse_model("model M " + body + " end M;").system} {
    experiment.measured = {sampled((*this)["y"], count, value)};
  }

  Expr<double> operator[](const std::string& name) const { return parse_expression(experiment.system, name); }

  [[nodiscard]] Fit<double> of(const std::vector<Unknown<double>>& unknowns,
                               const FitOptions<double>& options = tight) const {
    return fit(experiment, unknowns, options);
  }

  [[nodiscard]] FitError<double> failure(const std::vector<Unknown<double>>& unknowns,
                                         const FitOptions<double>& options = tight) const {
    try {
      static_cast<void>(of(unknowns, options));
    } catch (const FitError<double>& error) {
      CHECK_FALSE(error.fit().has_converged);
      CHECK_FALSE(error.fit().estimates[0].standard_error);
      CHECK_THAT(error.what(), StartsWith("the fit has not converged"));
      return error;
    }
    throw std::logic_error("the fit has converged");
  }
};

const std::string decay = "parameter Real k = 1; Real y(start = 1, fixed = true); equation der(y) = -k*y;";
double noisy_line(double t) { return 2 + 3 * t + 0.05 * std::sin(1000 * t * t); }

}  // namespace

TEST_CASE("A fit of a line is weighted linear regression, at index 1 to 3") {
  const std::string equations =
      GENERATE(as<std::string>(), "der(x) = b; y = a + x - 1; initial equation x = 1;",
               "der(x) = y; x = a*time + b*time^2/2;", "der(der(x)) = y; x = a*time^2/2 + b*time^3/6;");
  Trial trial("parameter Real a = 0, b = 0; Real x, y; equation " + equations, noisy_line);
  Measured<double>& data = trial.experiment.measured[0];
  double s = 0, st = 0, stt = 0, sy = 0, sty = 0, squares = 0;
  for (const double t : data.times) {
    const double w = std::pow(data.weights.emplace_back(1 + t), 2);
    s += w, st += w * t, stt += w * t * t, sy += w * noisy_line(t), sty += w * t * noisy_line(t);
  }
  const double determinant = s * stt - st * st;
  const double a = (stt * sy - st * sty) / determinant, b = (s * sty - st * sy) / determinant;
  for (const double t : data.times) squares += std::pow((1 + t) * (a + b * t - noisy_line(t)), 2);
  const Fit<double> result = trial.of({{trial["a"]}, {trial["b"]}});
  CHECK_THAT(result.estimates[0].value, WithinRel(a, 1e-9));
  CHECK_THAT(result.estimates[1].value, WithinRel(b, 1e-9));
  CHECK_THAT(result.sum_of_squares, WithinRel(squares, 1e-8));
  CHECK_THAT(result.estimates[0].standard_error.value_or(0),
             WithinRel(std::sqrt(squares / 18 * stt / determinant), 1e-8));
  CHECK_THAT(result.estimates[1].standard_error.value_or(0),
             WithinRel(std::sqrt(squares / 18 * s / determinant), 1e-8));
  CHECK_THAT(solve(result.systems[0], 0, 1)(trial["y"], 1), WithinRel(a + b, 1e-6));
  CHECK(result.warnings.empty());
}

TEST_CASE("A fit names each combination that the data leave open") {
  const Trial trial(
      "parameter Real a = 1, b = 2e6, c = 1, d = 1, e = 5, idle = 4; Real x(start = 1, fixed = true), y;"
      "equation der(x) = -a*b/1e6*x; y = e*x + c + 2*d;",
      [](double t) { return 2 * std::exp(-t) + 1; });
  const Fit<double> result =
      trial.of({{trial["a"]}, {trial["b"]}, {trial["c"]}, {trial["d"]}, {trial["e"]}, {trial["idle"]}});
  const double a = result.estimates[0].value, b = result.estimates[1].value;
  CHECK_THAT(a * b, WithinRel(1e6, 1e-8));
  CHECK_THAT(result.estimates[4].value, WithinRel(2, 1e-8));
  CHECK(result.estimates[5].value == 4);
  for (const auto& estimate : result.estimates)
    CHECK(estimate.standard_error.has_value() == (estimate.name == "e"));
  auto open = result.undetermined;
  std::ranges::sort(open, {}, &Fit<double>::Combination::names);
  REQUIRE(open.size() == 3);
  REQUIRE(open[0].names == std::vector<std::string>{"a", "b"});
  REQUIRE(open[1].names == std::vector<std::string>{"c", "d"});
  CHECK(open[2].names == std::vector<std::string>{"idle"});
  CHECK_THAT(open[0].changes[1], WithinRel(-b / a, 1e-6));
  CHECK_THAT(open[1].changes[1], WithinRel(-0.5, 1e-6));
  CHECK(result.warnings.size() == 3);
}

TEST_CASE("The mass of a pendulum does not show in its swing, although its slopes are not quite 0") {
  const std::string pendulum =
      "parameter Real m = 2, L = 1; Real y(start = 0.6, fixed = true), z(start = -1), f;"
      "initial equation der(y) = 0;"
      "equation m*der(der(y)) = -f*y; m*der(der(z)) = -f*z - m*9.81; y^2 + z^2 = L^2;";
  Trial trial(pendulum, noisy_line);
  System<double> longer = trial.experiment.system;
  longer.set(trial["L"], 1.1);
  const Solution<double> truth = solve(longer, 0, 2, tight.solver);
  trial.experiment.measured = {sampled(trial["y"], 20, [&](double t) { return truth(trial["y"], t); })};
  const double tolerance = GENERATE(1e-3, 1e-6, 1e-9);
  const Fit<double> result =
      trial.of({{trial["m"]}, {trial["L"]}}, {.solver = {.rtol = tolerance, .atol = tolerance}});
  CHECK(result.estimates[0].value == 2);
  CHECK_THAT(result.estimates[1].value, WithinAbs(1.1, 10 * tolerance));
  REQUIRE(result.undetermined.size() == 1);
  CHECK(result.undetermined[0].names == std::vector<std::string>{"m"});
}

TEST_CASE("A fit leaves a plateau or a saddle, where the slopes vanish too") {
  const std::string guesses = GENERATE("a = 1, b = 30", "a = 0, b = 0");
  const Trial trial("parameter Real " + guesses + "; Real y; equation y = a*(1 - exp(-10*b*time));",
                    [](double t) { return 200 * (1 - std::exp(-5 * t)); });
  const Fit<double> result = trial.of({{trial["a"]}, {trial["b"]}});
  CHECK_THAT(result.estimates[1].value, WithinRel(0.5, 1e-8));
  CHECK(result.undetermined.empty());
}

TEST_CASE("With no measurement to spare there are no standard errors") {
  const Trial trial(
      decay, [](double t) { return std::exp(-2 * t); }, 1);
  const Fit<double> one = trial.of({{trial["k"]}});
  CHECK_THAT(one.estimates[0].value, WithinRel(2, 1e-8));
  CHECK_FALSE(one.estimates[0].standard_error);
  CHECK_THAT(one.warnings.at(0), ContainsSubstring("no standard errors"));
  CHECK(trial.of({{trial["k"]}, {trial["y"]}}).undetermined.at(0).names ==
        std::vector<std::string>{"k", "y"});
}

TEST_CASE("A bound holds an estimate only while the data pull against it") {
  const Trial trial("parameter Real a = 0, b = 0; Real y; equation y = a + b*time;",
                    [](double t) { return 2 + 3 * t; });
  const Fit<double> held = trial.of({{trial["a"]}, {.target = trial["b"], .max = 1}});
  CHECK(held.estimates[1].value == 1);
  CHECK(held.estimates[1].is_at_bound);
  CHECK_FALSE(held.estimates[1].standard_error);
  // The rest is the mean of 2 + 2t, over times with the mean 1.05 and the variance 0.35.
  CHECK_THAT(held.estimates[0].value, WithinRel(4.1, 1e-9));
  CHECK_THAT(held.estimates[0].standard_error.value_or(0), WithinRel(2 * std::sqrt(0.35 / 20), 1e-9));

  const Fit<double> released = trial.of({{trial["a"], 0, 10}, {trial["b"], 1, 10}});
  CHECK_THAT(released.estimates[1].value, WithinRel(3, 1e-9));
  const Fit<double> cornered = trial.of({{trial["a"], 0, 1}, {trial["b"], 2, 2}});
  CHECK((cornered.estimates[0].is_at_bound && cornered.estimates[1].is_at_bound));

  const Trial sum("parameter Real a = 0, b = 0; Real y; equation y = a + b;", noisy_line);
  CHECK(sum.of({{sum["a"]}, {.target = sum["b"], .max = 1}}).undetermined.size() == 1);
}

TEST_CASE("A trial value at which the run fails is tried again with a shorter step") {
  const std::string failing =
      GENERATE(as<std::string>(), "der(y) = -sqrt(k)*y;",
               "der(y) = -sqrt(abs(k))*y; assert(k > 0, \"k is negative\");",
               "der(y) = -sqrt(abs(k))*y; when time > 1 and k < 0 then terminate(\"early\"); end when;");
  const Trial trial("parameter Real k = 1; Real y(start = 1, fixed = true); equation " + failing,
                    [](double t) { return std::exp(-0.1 * t); });
  const Fit<double> result = trial.of({{trial["k"]}});
  CHECK(result.failed_trials > 0);
  CHECK_THAT(result.estimates[0].value, WithinRel(0.01, 1e-8));
}

TEST_CASE("A fit that does not converge says why, and keeps its best values") {
  const auto fast = [](double t) { return std::exp(-3 * t); };
  const Trial walled(decay + "assert(k < 2, \"too fast\");", fast);
  const FitError<double> at_wall = walled.failure({{walled["k"]}});
  CHECK_THAT(at_wall.what(), ContainsSubstring("runs fail") && ContainsSubstring("too fast"));
  CHECK_THAT(at_wall.fit().estimates[0].value, WithinAbs(2, 1e-3));

  const Trial jumping("parameter Real k = 1; Real y; equation y = if k < 2 then k else k + 10;",
                      [](double) { return 3; });
  CHECK_THAT(jumping.failure({{jumping["k"]}}).what(), ContainsSubstring("no step lowers the misfit"));

  const Trial plain(decay, fast);
  CHECK(plain.failure({{plain["k"]}}, {.max_trials = 2}).kind() == ErrorKind::limit_exceeded);
  const FitError<double> ended = plain.failure({{plain["k"]}}, {.observer = [](double) { return false; }});
  CHECK_THAT(ended.what(), ContainsSubstring("observer"));
  std::ostringstream report;
  report << ended.fit();
  CHECK_THAT(report.str(), StartsWith("NOT CONVERGED"));
}

TEST_CASE("The progress of a fit rises from 0 toward 1") {
  const Trial trial(decay, [](double t) { return std::exp(-3 * t); });
  std::vector<double> shares;
  const auto note = [&](double share) { return shares.emplace_back(share) <= 1; };
  CHECK(trial.of({{trial["k"]}}, {.observer = note}).has_converged);
  CHECK((std::ranges::is_sorted(shares) && shares.at(0) == 0 && shares.back() > 0.3));
}

TEST_CASE("A fit follows the impacts of a ball") {
  const auto height = [](double t) {
    const double impact = std::sqrt(2 / 9.81), since = t - impact;
    return since < 0 ? 1 - 9.81 * t * t / 2 : 0.8 * 9.81 * impact * since - 9.81 * since * since / 2;
  };
  const Trial trial(
      "parameter Real g = 9, e = 0.7; Real y(start = 1.2, fixed = true), v(start = 0, fixed = true);"
      "equation der(y) = v; der(v) = -g; when y < 0 then reinit(v, -e*pre(v)); end when;",
      height, 11);
  const Fit<double> result = trial.of({{trial["g"]}, {trial["e"]}, {trial["y"]}});
  CHECK_THAT(result.estimates[0].value, WithinRel(9.81, 1e-8));
  CHECK_THAT(result.estimates[1].value, WithinRel(0.8, 1e-8));
  CHECK_THAT(result.estimates[2].value, WithinRel(1, 1e-8));
}

TEST_CASE("Experiments have their own inputs, settings, starts and directions") {
  System<double> dae("Lag");
  const auto x = dae.variable("x"), u = dae.input("u");
  const auto k = dae.parameter("k", 1), gain = dae.parameter("gain", 1);
  dae.equation(der(x) == k * (gain * u - x));
  dae.fix(x, 0);
  const auto experiment = [&](double input, double factor, double first, double start) {
    const double rest = input * factor;
    Experiment<double> made{
        dae,
        {sampled(x, 10, [=](double t) { return rest + (first - rest) * std::exp(-2 * (t - start)); })},
        start};
    made.system.tabulate(u, {-1, 2}, {input, input}, 1);
    made.system.set(gain, factor);
    return made;
  };
  std::vector experiments{experiment(1, 1, 0.5, 0), experiment(3, 2, -1, -0.5), experiment(2, 1, 1.5, 1.25)};
  experiments[2].system.fix(x, 1.5);
  experiments[1].name = "cold";
  const Fit<double> result =
      fit(experiments, {{k}, {.target = x, .experiment = 0}, {.target = x, .experiment = 1}}, tight);
  CHECK_THAT(result.estimates[0].value, WithinRel(2, 1e-8));
  CHECK_THAT(result.estimates[1].value, WithinRel(0.5, 1e-8));
  CHECK_THAT(result.estimates[2].value, WithinRel(-1, 1e-8));
  CHECK(result.estimates[2].name == "cold:x");
  CHECK(result.agreements.size() == 3);
}

TEST_CASE("Units do not matter to a fit, even with guesses of 0 and no nominal values") {
  const Trial trial(
      "parameter Real a = 0, b = 0, c = 1e-20; Real y(start = 0, fixed = true);"
      "equation der(y) = 1e-9*(1e-12*a + 1e12*b*time + c*time^2);",
      [](double t) { return 1e-9 * (2 * t + 3 * t * t / 2 + 4 * t * t * t / 3); });
  const Fit<double> result = trial.of({{trial["a"]}, {trial["b"]}, {trial["c"]}}, {});
  CHECK_THAT(result.estimates[0].value, WithinRel(2e12, 1e-6));
  CHECK_THAT(result.estimates[1].value, WithinRel(3e-12, 1e-6));
  CHECK_THAT(result.estimates[2].value, WithinRel(4, 1e-6));
}

TEST_CASE("A fit warns where the errors of its runs swamp the data") {
  const Trial trial(
      "parameter Real k = 1; Real y(start = 1e-12, fixed = true); equation der(y) = k*y*cos(40*time);",
      [](double t) { return 1e-12 * std::exp(std::sin(40 * t) / 20); });
  const Fit<double> rough = trial.of({{trial["k"]}}, {.solver = {.atol = 1}});
  CHECK_THAT(detail::format_list(rough.warnings), ContainsSubstring("the errors of the runs"));
}

TEST_CASE("A fit refuses what it cannot do, by name") {
  Trial trial("parameter Real q(fixed = false); Real z; " + decay + "z = q; initial equation q = 2;",
              noisy_line);
  const Expr<double> k = trial["k"];
  CHECK_THROWS_WITH(trial.of({}), ContainsSubstring("something to estimate"));
  CHECK_THROWS_WITH(trial.of({{k}, {k}}), Equals("k cannot be estimated twice"));
  CHECK_THROWS_WITH(trial.of({{k, 2, 1}}), ContainsSubstring("between 2 and the smaller 1"));
  CHECK_THROWS_WITH(trial.of({{k, std::numeric_limits<double>::quiet_NaN()}}),
                    ContainsSubstring("not a number"));
  CHECK_THROWS_WITH(trial.of({{.target = k, .experiment = 1}}), ContainsSubstring("count from 0"));
  CHECK_THROWS_WITH(trial.of({{trial["z"]}}),
                    ContainsSubstring("z cannot be estimated, for its start is not fixed"));
  CHECK_THROWS_WITH(trial.of({{trial["q"]}}), ContainsSubstring("the initial equations are to give it"));
  CHECK_THROWS_WITH(trial.of({{2 * k}}), ContainsSubstring("neither a parameter"));
  trial.experiment.start = 1;
  CHECK_THROWS_WITH(trial.of({{k}}), ContainsSubstring("both sides of the start"));
  trial.experiment.start = 0;
  Measured<double>& data = trial.experiment.measured[0];
  data.output = log(-trial["y"]);
  CHECK_THROWS_WITH(trial.of({{k}}), StartsWith("the fit cannot begin with k = 1: the misfit of log("));
  data.weights.assign(20, 0);
  CHECK_THROWS_WITH(trial.of({{k}}), ContainsSubstring("no measurement with a weight"));
  data.values.pop_back();
  CHECK_THROWS_WITH(trial.of({{k}}), ContainsSubstring("19 values for 20 times"));
}
