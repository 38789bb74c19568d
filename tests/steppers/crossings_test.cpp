#include <amenable/amenable.hpp>
#include <array>
#include <cmath>
#include <numbers>
#include <random>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/generated/generate.hpp"
#include "support/generated/linkages.hpp"
#include "support/models.hpp"

using namespace amenable;
using generated::Linkage, generated::Planar, generated::Swing, generated::Wide;

namespace {

constexpr double tolerances_allowed = 100;

/// A time in the units of the motion, and what the crank does then.
struct Moment {
  double time;
  Swing swing;
  double growth;  ///< Of an error in the first speed, at most, up to here.
};

/// Times all along a run: among them those of the singular positions, and some just beside those.
std::vector<Moment> moments_of(const Linkage& linkage, std::mt19937& random) {
  constexpr Wide nudge = 1e-8L, pi = std::numbers::pi_v<Wide>;
  const generated::LinkageMotion& motion = linkage.motion;
  const double stride = std::copysign(0.37, linkage.duration);
  const auto half_turns = [&](const Swing& s) {
    return std::floor((s.angle - motion.singular_angle()) / pi);
  };
  std::vector<Moment> moments{{0, linkage.start, 1}};
  Swing other{linkage.start.angle, linkage.start.speed + nudge};
  while (std::abs(moments.back().time) < std::abs(linkage.duration)) {
    const Moment last = moments.back();
    double step = stride;
    if (half_turns(motion.after(last.swing, step)) != half_turns(last.swing)) {
      Swing before = last.swing;
      step = 0;
      for (double part = stride / 2; std::abs(part) > 1e-17; part /= 2) {
        if (const Swing next = motion.after(before, part); half_turns(next) == half_turns(last.swing)) {
          before = next;
          step += part;
        }
      }
      if (random() % 2 == 0) step += stride * std::pow(-0.2, static_cast<int>(1 + random() % 12));
      if (step / stride < 0.01) step = stride;
    }
    const double time = last.time + step;
    const Swing swing = motion.after(last.swing, Wide(time) - last.time);
    other = motion.after(other, Wide(time) - last.time);
    const Wide growth = std::hypot(other.angle - swing.angle, other.speed - swing.speed) / nudge;
    moments.push_back({time, swing, std::max(last.growth, static_cast<double>(growth))});
  }
  if (random() % 2 == 0) {  // Stop at a singular position.
    const auto is_singular = [&](const Moment& moment) {
      return std::abs(std::sin(moment.swing.angle - motion.singular_angle())) < 1e-3;
    };
    const auto last = std::find_if(moments.rbegin(), moments.rend(), is_singular);
    if (last != moments.rend()) moments.erase(last.base(), moments.end());
  }
  return moments;
}

struct Run {
  std::vector<std::vector<double>> rows;
  std::vector<std::string> warnings;

  /// By what factor the run says that rounding error has passed the tolerance.
  [[nodiscard]] double shortfall() const {
    const std::string lead = "by a factor of up to ";
    for (const std::string& warning : warnings) {
      if (const std::size_t at = warning.find(lead); at != std::string::npos)
        return std::stod(warning.substr(at + lead.size()));
    }
    return 0;
  }
};

Run run_of(const Linkage& linkage, const std::vector<Moment>& moments, const Options<double>& options,
           bool is_stepped) {
  const System<double> dae = parse_model(linkage.model).system;
  std::vector<Expr<double>> outputs;
  outputs.reserve(linkage.outputs.size());
  for (const std::string& output : linkage.outputs) outputs.push_back(parse_expression(dae, output));
  Run run;
  if (!is_stepped) {
    const Solution<double> solution = solve(dae, 0.0, moments.back().time * linkage.second, options);
    for (const Moment& moment : moments) run.rows.push_back(solution(outputs, moment.time * linkage.second));
    run.warnings = solution.warnings();
    return run;
  }
  Stepper<double> stepper(dae, 0.0, options);
  for (const Moment& moment : moments) {
    stepper.advance_to(moment.time * linkage.second);
    std::vector<double>& row = run.rows.emplace_back();
    for (const Expr<double>& output : outputs) row.push_back(stepper(output));
  }
  run.warnings = stepper.warnings();
  return run;
}

/// The crank is compared with the exact one. All else must suit the crank as it was computed, however far its
/// errors have grown.
void compare(const Linkage& linkage, const Moment& moment, const std::vector<double>& row, double tolerance,
             double shortfall) {
  const auto joint = [&](std::size_t k) {
    return Planar(row[2 * k + 1], row[2 * k + 2]) * std::polar<Wide>(1, -linkage.tilt);
  };
  // The tolerance of an angle grows with it.
  const Wide allowed = tolerance * (1 + std::abs(moment.swing.angle));
  const Swing swing{std::arg(joint(0)), row[0]};
  const Wide lag = std::abs(joint(0) - std::polar(1.0L, moment.swing.angle));
  REQUIRE(lag < tolerances_allowed * allowed * moment.growth);
  const std::vector<generated::Curve> joints = linkage.motion.joints(swing.angle);
  for (std::size_t k = 1; k < joints.size(); ++k) {
    const Wide departure = std::abs(joint(k) - joints[k].value);
    REQUIRE(departure < std::min(10 * allowed * (1 + std::abs(joints[k].value)), 0.25L));
  }
  // In a narrow bend the tension is no well-conditioned function of the angle.
  if (!linkage.has_masses || (linkage.motion.excess > 0 && std::abs(std::sin(swing.angle)) < 0.3)) return;
  const Wide tension = linkage.motion.tension(swing);
  REQUIRE(std::abs(row.back() - tension) <
          (tolerances_allowed + shortfall) * tolerance * (1 + std::abs(tension) + swing.speed * swing.speed));
}

}  // namespace

TEST_CASE("Generated linkages stay on their branch through singular positions", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(16)));
  const Linkage linkage(seed);
  std::mt19937 random(~seed);
  const double tolerance = std::pow(10, -3 - static_cast<double>(random() % 29) / 4);
  const Integrator integrator =
      std::array{Integrator::automatic, Integrator::radau, Integrator::taylor}[random() % 3];
  const bool is_stepped = random() % 4 == 0;
  const std::vector<Moment> moments = moments_of(linkage, random);
  const double stop = moments.back().time * linkage.second;
  CAPTURE(seed, linkage.motion.shape, tolerance, to_string(integrator), is_stepped, stop, linkage.second);
  INFO(linkage.model);
  Run run;
  REQUIRE_NOTHROW(run = run_of(linkage, moments, models::within(tolerance, integrator), is_stepped));
  for (std::size_t k = 0; k < moments.size(); ++k) {
    CAPTURE(moments[k].time, moments[k].swing.angle, run.warnings);
    compare(linkage, moments[k], run.rows[k], tolerance, run.shortfall());
  }
}
