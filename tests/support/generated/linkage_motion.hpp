#pragma once

// The exact motion of a planar linkage along one smooth branch: its joints in closed form, and Lagrange's
// equation in the angle of its crank. Points are complex numbers, and the pivots lie on the real axis.

#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <utility>
#include <vector>

namespace generated {

using Wide = long double;
using Planar = std::complex<Wide>;

/// A function of the crank's angle, with its first two derivatives.
struct Curve {
  Planar value, slope{}, bend{};

  friend Curve operator+(const Curve& a, const Curve& b) {
    return {a.value + b.value, a.slope + b.slope, a.bend + b.bend};
  }
  friend Curve operator-(const Curve& a, const Curve& b) {
    return {a.value - b.value, a.slope - b.slope, a.bend - b.bend};
  }
  friend Curve operator*(const Curve& a, const Curve& b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope,
            a.bend * b.value + 2.0L * a.slope * b.slope + a.value * b.bend};
  }
  friend Curve operator/(const Curve& a, const Curve& b) {
    const Planar value = a.value / b.value;
    const Planar slope = (a.slope - value * b.slope) / b.value;
    return {value, slope, (a.bend - 2.0L * slope * b.slope - value * b.bend) / b.value};
  }

  [[nodiscard]] Curve mirrored() const { return {std::conj(value), std::conj(slope), std::conj(bend)}; }
  [[nodiscard]] Curve root() const {
    const Planar result = std::sqrt(value);
    const Planar rate = slope / (2.0L * result);
    return {result, rate, (bend / 2.0L - rate * rate) / result};
  }
};

enum class Shape {
  parallelogram,  ///< Of one loop or several, which are all flat at once.
  antiparallelogram,
  kite,
  slider_crank,
  crank_rocker,  ///< A parallelogram whose rocker is too long, so that its branches only come close.
};

/// Of the crank.
struct Swing {
  Wide angle, speed;
};

/// The crank has length 1. Each further joint hangs on the one before by a coupler, and on a pivot by a
/// rocker; or it slides on the real axis. The masses are at the joints.
struct LinkageMotion {
  Shape shape = Shape::parallelogram;
  std::vector<double> masses;
  double ground = 2;  ///< From pivot to pivot.
  double excess = 0;  ///< Of the rocker.
  Planar gravity;
  double damping = 0;  ///< By mass.
  double pull = 0;     ///< On the last joint, along the real axis.
  bool is_driven = false;
  double wobble = 0;  ///< A driven crank has θ″ = −wobble sin θ.

  [[nodiscard]] double coupler() const {
    return shape == Shape::kite || shape == Shape::slider_crank ? 1 : ground;
  }
  [[nodiscard]] double rocker() const { return shape == Shape::kite ? ground : 1 + excess; }

  /// It is singular here, and after each half turn.
  [[nodiscard]] Wide singular_angle() const {
    return shape == Shape::slider_crank ? std::numbers::pi_v<Wide> / 2 : 0;
  }

  [[nodiscard]] std::vector<Curve> joints(Wide angle) const {
    const Planar unit = std::polar(1.0L, angle);
    const Curve tip{unit, Planar(0, 1) * unit, -unit}, pivot{Wide(ground)};
    const Curve diagonal = tip - pivot;
    const Curve mirror = diagonal / diagonal.mirrored();
    if (shape == Shape::antiparallelogram) return {tip, pivot + mirror * tip.mirrored()};
    if (shape == Shape::kite) return {tip, pivot - mirror * pivot};
    if (shape == Shape::slider_crank) return {tip, tip + tip.mirrored()};
    if (shape == Shape::crank_rocker) {
      const Curve square = diagonal * diagonal.mirrored(), radius{Wide(rocker()) * rocker()};
      const Curve along = (square + radius - pivot * pivot) / (square + square);
      return {tip, pivot + diagonal * (along - Curve{{0, 1}} * (radius / square - along * along).root())};
    }
    std::vector<Curve> all{tip};
    while (all.size() < masses.size()) all.push_back(all.back() + pivot);
    return all;
  }

  [[nodiscard]] Wide acceleration(const Swing& swing) const {
    if (is_driven) return -wobble * std::sin(swing.angle);
    const std::vector<Curve> curves = joints(swing.angle);
    Wide inertia = 0, torque = 0;
    for (std::size_t k = 0; k < curves.size(); ++k) {
      inertia += masses[k] * std::norm(curves[k].slope);
      torque += std::real(std::conj(curves[k].slope) * load(k, curves[k], swing, 0));
    }
    return torque / inertia;
  }

  /// The tension in the first coupler, divided by its length. At a singular position that is a limit.
  [[nodiscard]] Wide tension(const Swing& swing) const {
    constexpr Wide beside = 2e-7L;
    if (std::abs(std::sin(swing.angle - singular_angle())) < beside / 2)
      return (tension({swing.angle - beside, swing.speed}) + tension({swing.angle + beside, swing.speed})) /
             2;
    const std::vector<Curve> curves = joints(swing.angle);
    Planar passed_on;
    Wide result = 0;
    for (std::size_t k = curves.size() - 1; k > 0; --k) {
      const Planar link = curves[k].value - curves[k - 1].value;
      const Planar support =
          shape == Shape::slider_crank ? Planar(0, 1) : curves[k].value - Wide(k) * Wide(ground);
      const Planar force = passed_on + load(k, curves[k], swing, acceleration(swing));
      result = std::imag(std::conj(support) * force) / std::imag(std::conj(support) * link);
      passed_on = result * link;
    }
    return result;
  }

  /// By the extrapolated midpoint rule of Gragg, Bulirsch and Stoer, in halves until that has converged.
  [[nodiscard]] Swing after(const Swing& start, Wide time) const {
    constexpr int levels = 8;
    const auto rate = [&](Planar y) { return Planar(y.imag(), acceleration({y.real(), y.imag()})); };
    std::array<Planar, levels> table{};
    for (int level = 0; level < levels && std::abs(time) <= 0.5L; ++level) {
      const int steps = 2 * (level + 1);
      const Wide step = time / steps;
      Planar before(start.angle, start.speed), present = before + step * rate(before);
      for (int k = 1; k < steps; ++k) before = std::exchange(present, before + 2 * step * rate(present));
      table[level] = present;
      for (int k = level; k-- > 0;) {
        const Wide ratio = Wide(level + 1) / (k + 1);
        table[k] = table[k + 1] + (table[k + 1] - table[k]) / (ratio * ratio - 1);
      }
      if (level > 2 && std::abs(table[0] - table[1]) < 1e-14L) return {table[0].real(), table[0].imag()};
    }
    return after(after(start, time / 2), time / 2);
  }

 private:
  /// The applied and the inertial forces on a joint.
  [[nodiscard]] Planar load(std::size_t k, const Curve& curve, const Swing& swing, Wide acceleration) const {
    const Planar inertial =
        curve.slope * (acceleration + damping * swing.speed) + curve.bend * (swing.speed * swing.speed);
    return Wide(masses[k]) * (gravity - inertial) + Wide(k + 1 == masses.size() ? pull : 0);
  }
};

}  // namespace generated
