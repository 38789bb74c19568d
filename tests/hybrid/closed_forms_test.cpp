#include <cmath>
#include <numbers>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;
using models::error_of;
using std::acos, std::asin, std::cos, std::exp, std::sin, std::sqrt;

namespace {

constexpr double pi = std::numbers::pi;
constexpr double g = 9.81;

/// A test that calls this runs again with the other integrator. On small smooth modes, `auto` takes Taylor
/// series.
Options<double> within(double tolerance) {
  return models::within(tolerance, GENERATE(Integrator::radau, Integrator::automatic));
}

/// The root of a function that changes its sign once between two times.
template <std::invocable<double> Function>
double root_of(Function f, double a, double b) {
  for (int k = 0; k < 200; ++k) (f((a + b) / 2) * f(a) > 0 ? a : b) = (a + b) / 2;
  return a;
}

/// It falls from 1 above its floor.
System<double> ball(double restitution, double floor_height = 0, double drag = 0) {
  System<double> dae("Ball");
  const auto h = dae.variable("h"), v = dae.variable("v"), bounces = dae.integer("bounces");
  dae.equation(der(h) == v);
  dae.equation(der(v) == -g - drag * v);
  dae.fix(h, floor_height + 1);
  dae.fix(v, 0);
  dae.when(h <= floor_height).reinit(v, -restitution * pre(v)).assign(bounces, pre(bounces) + 1);
  return dae;
}

}  // namespace

TEST_CASE("A ball bounces at the times of its closed form") {
  const System<double> dae = ball(0.8);
  const auto solution = solve(dae, 0, 3.5, within(1e-9));
  double time = sqrt(2 / g);
  double speed = g * time;
  REQUIRE(solution.events().size() == 9);
  for (const auto& event : solution.events()) {
    CHECK_THAT(event.time, WithinAbs(time, 1e-12));
    CHECK(event.cause == "h <= 0 becomes true");
    speed *= 0.8;
    CHECK_THAT(solution(*dae.find("v"), event.time), WithinAbs(speed, 1e-11));
    time += 2 * speed / g;
  }
  CHECK(solution(*dae.find("bounces"), 0.4) == 0);
  CHECK(solution(*dae.find("bounces"), 3.5) == 9);
}

TEST_CASE("Bounces that accumulate end the run above the floor, at their limit", "[slow]") {
  const double restitution = GENERATE(0.001, 0.3, 0.8, 0.98);
  const double floor_height = GENERATE(0, 100);
  const double drag = GENERATE(0, 0.5);
  const double tolerance = GENERATE(1e-3, 1e-9);
  CAPTURE(restitution, floor_height, drag, tolerance);
  const System<double> dae = ball(restitution, floor_height, drag);
  try {
    solve(dae, 0, 100, within(tolerance));
    FAIL("the ball fell through");
  } catch (const IntegrationError<double>& error) {
    CHECK(error.kind() == ErrorKind::limit_exceeded);
    CHECK_THAT(error.what(), ContainsSubstring("h <= "));
    const double end = error.solution().end_time();
    CHECK_THAT(error.solution()(*dae.find("h"), end), WithinAbs(floor_height, 1e-9));
    if (drag == 0) CHECK_THAT(end, WithinRel(sqrt(2 / g) * (1 + restitution) / (1 - restitution), 1e-4));
  }
}

TEST_CASE("A string goes slack, and the bob flies until it jerks taut") {
  System<double> dae("String");
  const auto x = dae.variable("x"), y = dae.variable("y"), tension = dae.variable("tension");
  const auto slack = dae.boolean("slack");
  dae.equation(der(x, 2) == -tension * x);
  dae.equation(der(y, 2) == -tension * y - g);
  dae.equation(if_else(slack, tension, x * x + y * y - 1));
  dae.when(tension < 0).assign(slack, true).elsewhen(pre(slack) && x * x + y * y > 1).assign(slack, false);
  dae.fix(x, 0);
  dae.guess(y, -1);
  dae.fix(der(x), sqrt(3.5 * g));
  const auto solution = solve(dae, 0, 1.6, within(1e-10));

  // The tension is 0 at the height 1/2, with the speed √(g/2). The parabola from there ends at the lowest
  // point.
  const double speed = sqrt(g / 2);
  const double flight = 2 * sqrt(3.0) * speed / g;
  REQUIRE(solution.events().size() == 2);
  const auto slackens = solution.events()[0], jerks = solution.events()[1];
  CHECK_THAT(solution(y, slackens.time), WithinAbs(0.5, 1e-9));
  CHECK_THAT(jerks.time - slackens.time, WithinAbs(flight, 1e-9));
  const double middle = slackens.time + flight / 2;
  CHECK_THAT(solution(x, middle), WithinAbs(sqrt(3.0) / 2 - speed * flight / 4, 1e-9));
  CHECK(solution(tension, middle) == 0);
  CHECK_THAT(solution(der(y, 2), middle), WithinAbs(-g, 1e-9));
  // The jerk takes the radial speed and leaves the tangential one.
  CHECK_THAT(solution(der(x), jerks.time), WithinAbs(-speed / 2, 1e-8));
  CHECK_THAT(solution((der(x) * der(x) + der(y) * der(y)) / 2 + g * y, 1.6), WithinAbs(g / 16 - g, 1e-8));
  CHECK(analyze(dae).dof == 2);
}

TEST_CASE("An ideal diode rectifies into a capacitor") {
  const double tolerance = GENERATE(1e-5, 1e-8, 1e-11);
  CAPTURE(tolerance);
  System<double> dae("Rectifier");
  const auto u = dae.variable("u"), i = dae.variable("i"), s = dae.variable("s");
  const auto off = dae.boolean("off");
  constexpr double rc = 5;
  dae.equation(off == (s < 0));
  dae.equation(sin(dae.time()) - u == if_else(off, s, 0));
  dae.equation(i == if_else(off, 0, s));
  dae.equation(der(u) == i - u / rc);
  dae.fix(u, 0);
  const auto solution = solve(dae, 0, 20, within(tolerance));

  const double opens = pi - std::atan(rc);
  const auto decay = [&](double t) { return sin(opens) * exp((opens - t) / rc); };
  const double closes = root_of([&](double t) { return sin(t) - decay(t); }, 2 * pi, 2.5 * pi);
  REQUIRE(solution.events().size() == 6);
  for (int k = 0; k < 6; ++k)
    CHECK_THAT(solution.events()[k].time,
               WithinAbs((k % 2 == 0 ? opens : closes) + 2 * pi * (k - k % 2) / 2, 3 * tolerance));
  CHECK(error_of(solution, u, [&](double t) {
          const double phase = t < opens ? t : opens + std::fmod(t - opens, 2 * pi);
          return phase < opens || phase > closes ? sin(t) : decay(phase);
        }) < 2 * tolerance);
}

TEST_CASE("A clutch slips, locks and breaks loose, and its freedom changes") {
  System<double> dae("Clutch");
  const auto w1 = dae.variable("w1"), w2 = dae.variable("w2"), torque = dae.variable("torque");
  const auto locked = dae.boolean("locked");
  const auto drive = max(dae.time() - 3, 0);
  dae.equation(der(w1) == drive - torque);
  dae.equation(2 * der(w2) == torque);
  dae.equation(if_else(locked, w1 - w2, torque - 1));
  dae.when(w1 <= w2).assign(locked, true).elsewhen(torque > 1).assign(locked, false);
  dae.fix(w1, 3);
  dae.fix(w2, 0);
  const auto solution = solve(dae, 0, 6, within(1e-10));

  // It locks at 2. Locked, it carries two thirds of the drive, which reaches its limit at 4.5.
  const auto together = [](double t) { return 1 + std::pow(std::max(t - 3, 0.0), 2) / 6; };
  CHECK(error_of(solution, w2, [&](double t) {
          return t < 2 ? t / 2 : t < 4.5 ? together(t) : together(4.5) + (t - 4.5) / 2;
        }) < 1e-10);
  CHECK_THAT(solution(w1, 6), WithinAbs(together(4.5) + (9 - 2.25) / 2 - 1.5, 1e-10));
  CHECK_THAT(solution.events().at(0).time, WithinAbs(2, 1e-10));
  CHECK(solution.events().at(1).time == 3);
  CHECK_THAT(solution.events().at(2).time, WithinAbs(4.5, 1e-10));
}

TEST_CASE("States that must jump conserve charge and momentum") {
  const auto at_the_end = [](const std::string& body, const std::string& name) {
    const System<double> dae = models::system(body);
    return solve(dae, 0, 2, within(1e-10))(*dae.find(name), 2);
  };
  CHECK_THAT(at_the_end("Real a(start = 4, fixed = true), b(start = 1, fixed = true), torque; equation"
                        " der(a) = -torque; 2*der(b) = torque; 0 = if time < 1 then torque else a - b;",
                        "b"),
             WithinAbs(2, 1e-12));
  CHECK_THAT(at_the_end("Real u(start = 0, fixed = true), v, step; equation"
                        " step = if time < 1 then 0 else 8; step = u + v; der(u) = 3*der(v) + v;",
                        "v"),
             WithinAbs(2 * exp(-0.25), 1e-9));
  // A floating capacitor: only the difference is a state.
  CHECK_THAT(at_the_end("Real a(start = 0, fixed = true), b; equation"
                        " der(a - b) = (if time < 1 then 0 else 2) - a; der(b - a) = -b;",
                        "b"),
             WithinAbs(exp(-0.5), 1e-9));
  // The step pushes the mass through the damper.
  CHECK_THAT(at_the_end("Real s, x(start = 0, fixed = true), v(start = 0, fixed = true); equation"
                        " s = if time < 1 then 0 else 1; v = der(x); der(v) = 3*der(s - x);",
                        "v"),
             WithinAbs(3 * exp(-3.0), 1e-9));
  CHECK_THAT(expressions::error_of([&] {
               at_the_end(
                   "Real u, i, heat(start = 0, fixed = true); equation"
                   " u = if time < 1 then 0 else 1; i = der(u); der(heat) = u*i;",
                   "heat");
             }),
             StartsWith("error[singular_point]") && ContainsSubstring("heat"));
}

TEST_CASE("A freewheeling diode takes the current of a switch that opens") {
  const System<double> dae = models::system(R"(
    Real i(start = 0, fixed = true), u, s, supplied;
  equation
    der(i) = u - i;
    0 = if time < 1 then u - 1 else supplied;
    -u = if s < 0 then s else 0;
    i - supplied = if s < 0 then 0 else s;)");
  CHECK(error_of(solve(dae, 0, 3, within(1e-9)), *dae.find("i"),
                 [](double t) { return t < 1 ? 1 - exp(-t) : (1 - exp(-1.0)) * exp(1 - t); }) < 1e-9);
}

TEST_CASE("An impulse opens a diode, also where another state must jump") {
  const System<double> dae = models::system(R"(
    Real i(start = 1, fixed = true), u, s, supplied, step, charging;
  equation
    step = if time < 1 then 0 else 1; charging = der(step);
    der(i) = u - i;
    0 = if time < 1 then u - 1 else supplied;
    -u = if s < 0 then s else 0;
    i - supplied = if s < 0 then 0 else s;)");
  CHECK_THAT(solve(dae, 0, 2, within(1e-9))(*dae.find("i"), 2), WithinAbs(exp(-1.0), 1e-9));
}

TEST_CASE("Two ideal diodes hand a current over at one instant") {
  const double tolerance = GENERATE(1e-4, 1e-6, 1e-8, 1e-10);
  const System<double> dae = models::system(R"(
    Real a, b, p, i(start = 1, fixed = true), source = sin(9*time + 4.5);
  equation
    source - p = if a < 0 then a else 0; -p = if b < 0 then b else 0;
    i = max(a, 0) + max(b, 0); der(i) = p;)");
  CHECK_THAT(solve(dae, 0, 2 * pi, within(tolerance))(*dae.find("i"), 2 * pi), WithinAbs(3, 10 * tolerance));
}

TEST_CASE("A trigger of high gain leaves its unstable middle branch by a jump") {
  const double gain = GENERATE(1e2, 1.5e4, 1e5, 1e7, 1e9, 1e10), tolerance = GENERATE(1e-3, 1e-6, 1e-9);
  CAPTURE(gain, tolerance);
  System<double> dae("Trigger");
  const auto in = dae.variable("in"), out = dae.variable("out"), divided = dae.variable("divided");
  dae.equation(in == 10 * sin(dae.time()));
  dae.equation(divided == out / 3);
  dae.equation(out == max(-15, min(15, gain * (divided - in))));
  const auto solution = solve(dae, 0.0, 20.0, within(tolerance));
  const double threshold = std::asin(0.5 - 1.5 / gain), margin = 10 * tolerance + 1e-5;
  CHECK_THAT(solution(out, 0.4), WithinRel(10 * std::sin(0.4) / (1.0 / 3 - 1 / gain), tolerance + 1e-6));
  for (int k = 0; k < 6; ++k) {
    for (const double since : {margin, pi - margin})
      CHECK_THAT(solution(out, threshold + k * pi + since), WithinAbs(k % 2 == 0 ? -15 : 15, 1e-9));
  }
}

TEST_CASE("An amplifier saturates, though its gain times the tolerance passes its range") {
  const double gain = GENERATE(1e5, 1e7, 1e9), tolerance = GENERATE(1e-3, 1e-6, 1e-9);
  CAPTURE(gain, tolerance);
  System<double> dae("Amplifier");
  const auto in = dae.variable("in"), out = dae.variable("out"), divided = dae.variable("divided");
  dae.equation(in == 10 * sin(dae.time()));
  dae.equation(divided == out / 3);
  dae.equation(out == max(-15, min(15, gain * (in - divided))));
  const auto exact = [&](double t) {
    return std::clamp(10 * std::sin(t) / (1.0 / 3 + 1 / gain), -15.0, 15.0);
  };
  CHECK(models::error_of(solve(dae, 0.0, 20.0, within(tolerance)), out, exact) <
        30 * tolerance + 1e-14 * gain);
}

TEST_CASE("A Schmitt trigger in an algebraic loop jumps at its thresholds, with events or without") {
  System<double> dae("Schmitt");
  const auto out = dae.variable("out"), difference = dae.variable("difference");
  const auto limited =
      if_else(15000 * difference > 1, 1, if_else(15000 * difference < -1, -1, 15000 * difference));
  dae.equation(difference == out / 2 - sin(dae.time()));
  dae.equation(out == homotopy(GENERATE(true, false) ? limited : no_event(limited), 1));
  const auto solution = solve(dae, 0, 7, within(1e-8));
  const double falls = asin(0.5 - 1 / 15000.0);
  for (int k = 0; k < 3; ++k) {
    CHECK_THAT(solution(out, falls + k * pi - 1e-7), WithinAbs(k % 2 == 0 ? 1 : -1, 1e-9));
    CHECK_THAT(solution(out, falls + k * pi + 1e-7), WithinAbs(k % 2 == 0 ? -1 : 1, 1e-9));
  }
}

TEST_CASE("No crossing is missed, however brief and however long the steps") {
  const auto time_true = [](const std::string& condition, double stop) {
    const System<double> dae = models::system(
        "Real x(start = 0, fixed = true), sum(start = 0, fixed = true); equation der(x) = 1; der(sum) = if " +
        condition + " then 1 else 0;");
    return solve(dae, 0, stop, within(1e-8))(*dae.find("sum"), stop);
  };
  CHECK_THAT(time_true("(x - 37.3)^2 < 1e-12", 100), WithinRel(2e-6, 1e-6));
  CHECK_THAT(time_true("time >= 37.2 and time < 37.2 + 1e-9", 100), WithinRel(1e-9, 1e-4));
  CHECK_THAT(time_true("sin(200*time) > 0.9999", 2 * pi), WithinRel(2 * acos(0.9999), 1e-9));
  CHECK_THAT(time_true("sin(200*x) > 0.9999", -2 * pi), WithinRel(-2 * acos(0.9999), 1e-7));
  CHECK_THAT(time_true("abs(abs(x - 3) - 2) < 0.5", 10), WithinRel(2, 1e-12));
  CHECK_THAT(time_true("1/(x - 1.7) > 2", 10), WithinRel(0.5, 1e-12));
  CHECK_THAT(time_true("der(x*x) > 3", 10), WithinRel(8.5, 1e-10));
}

TEST_CASE("Switches of all kinds follow their closed forms") {
  struct Case {
    std::string model;
    double stop;
    double (*truth)(double);
  };
  // clang-format off
  const std::vector<Case> cases{
    {"Real y(start = 0, fixed = true); equation der(y) = abs(sin(time));",
     10, [](double t) { return 2 * std::floor(t / pi) + 1 - cos(std::fmod(t, pi)); }},
    {"Real y(start = 1, fixed = true); equation der(y) = -sign(y);", 3, [](double t) { return std::max(1 - t, 0.0); }},
    {"Real y(start = 1, fixed = true); equation der(y) = if y > 0 then -sqrt(y) else 0;",
     5, [](double t) { return std::pow(std::max(1 - t / 2, 0.0), 2); }},
    {"Real y(start = 0, fixed = true); equation der(y) = 1 - y*abs(y);", 3, [](double t) { return std::tanh(t); }},
    {"Real y(start = 0, fixed = true); equation der(y) = -1 - y*abs(y);", 3, [](double t) { return -std::tanh(t); }},
    {"Real y; equation y + max(y, 0) + min(y, -1) = 3*cos(time);",
     7, [](double t) { const double c = 3 * cos(t); return c > -1 ? (c + 1) / 2 : c > -2 ? c + 1 : c / 2; }},
    {"Real u, y; equation u = max(0, 1 - time); y = if u > 0 then 1 else 2;", 2.1, [](double t) { return t < 1 ? 1.0 : 2.0; }},
    {"Real y; equation y = integral(exp(s - time)*(if s < 1 then 1 else 0), s);",
     3, [](double t) { return exp(std::min(t, 1.0) - t) - exp(-t); }},
    {"Real u = if time < 1 then 1 else 0, y; equation y = integral(u/(1 + time - s), s);",
     3, [](double t) { return std::log((1 + t) / (1 + t - std::min(t, 1.0))); }},
  };
  // clang-format on
  for (const auto& [model, stop, truth] : cases) {
    CAPTURE(model);
    const System<double> dae = models::system(model);
    CHECK(error_of(solve(dae, 0, stop, within(1e-9)), *dae.find("y"), truth) < 2e-9);
  }
}
