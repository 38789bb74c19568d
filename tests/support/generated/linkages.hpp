#pragma once

// Linkages from a seed that pass their singular positions, with forces under which the multipliers stay
// finite. They come in Cartesian coordinates or in angles, in any units, and with their equations in any
// order.

#include <random>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "support/generated/linkage_motion.hpp"

namespace generated {

class Linkage {
 public:
  LinkageMotion motion;
  Swing start{};
  double duration = 0;  ///< With its sign, in the units of the motion.
  double second = 1;    ///< The motion's unit of time, in the model's.
  double tilt = 0;      ///< Of the motion's real axis.
  bool has_masses = true;
  std::string model;
  /// In the motion's units: the speed of the crank, both coordinates of each joint, and the tension if there
  /// are masses.
  std::vector<std::string> outputs;

  explicit Linkage(unsigned seed) : random_(seed) {
    choose_motion();
    if (one_in(2)) metre_ = std::pow(10, number(-3, 3));
    if (one_in(2)) second = std::pow(10, number(-3, 2));
    if (one_in(2) && motion.shape != Shape::slider_crank) tilt = number(-0.3, 0.3);
    if (motion.shape != Shape::slider_crank && one_in(3)) {
      write_in_angles();
    } else {
      write_in_coordinates();
    }
    model = "model Linkage\n" + shuffled(declarations_) + "initial equation\n" + shuffled(initial_) +
            "equation\n" + shuffled(equations_) + "end Linkage;\n";
  }

 private:
  bool one_in(unsigned count) { return random_() % count == 0; }
  double number(double low, double high) {
    return low + (high - low) * static_cast<double>(random_() % 1000) / 1000;
  }

  template <class... Parts>
  static std::string words(const Parts&... parts) {
    std::ostringstream out;
    out.precision(17);
    (out << ... << parts);
    return out.str();
  }
  static std::string literal(Wide value) { return words("(", static_cast<double>(value), ")"); }

  std::string shuffled(std::vector<std::string> lines) {
    std::string all;
    for (; !lines.empty(); lines.pop_back()) {
      std::swap(lines[random_() % lines.size()], lines.back());
      all += "  " + lines.back() + ";\n";
    }
    return all;
  }

  void choose_motion() {
    constexpr std::array shapes{Shape::parallelogram, Shape::parallelogram, Shape::antiparallelogram,
                                Shape::kite,          Shape::slider_crank,  Shape::crank_rocker};
    motion.shape = shapes[random_() % shapes.size()];
    motion.ground = number(1.6, 4);
    const std::size_t loops = motion.shape == Shape::parallelogram ? 1 + random_() % 3 : 1;
    while (motion.masses.size() <= loops) motion.masses.push_back(number(0.3, 2));
    has_masses = !one_in(3);
    motion.is_driven = !has_masses || one_in(5);
    if (motion.shape == Shape::crank_rocker) motion.excess = std::pow(10, number(has_masses ? -5 : -9, -2));
    if (!has_masses && one_in(2)) motion.wobble = number(-0.2, 0.2);
    start.angle = number(0.5, 1.1);
    start.speed = number(0.8, 2.5);
    if (one_in(2)) start.speed = -start.speed;
    duration = one_in(8) ? number(30, 100) : number(4, 16);
    if (one_in(5)) duration = -duration;
    // No force may act across the links where they are in line, unless it moves all joints alike.
    const double strength = one_in(4) ? 0 : number(-1, 1);
    motion.gravity = motion.shape == Shape::slider_crank ? Planar(0, strength) : Planar(strength, 0);
    if (motion.shape != Shape::slider_crank && one_in(2)) motion.pull = number(-1, 1);
    if (motion.is_driven) return;
    if (motion.shape == Shape::parallelogram) motion.gravity *= std::polar<Wide>(1, number(0, 3));
    if (one_in(2)) motion.damping = number(0, 1) / duration;
  }

  /// In the model's axes.
  [[nodiscard]] Planar turned(Planar point) const { return point * std::polar<Wide>(1, tilt); }
  static Wide part(Planar point, int axis) { return axis == 0 ? point.real() : point.imag(); }
  [[nodiscard]] std::string length(Wide value) const { return literal(value * metre_); }
  [[nodiscard]] std::string pivot(std::size_t k, int axis) const {
    return length(part(turned(Wide(k) * Wide(motion.ground)), axis));
  }

  void declare(const std::string& name, Wide guess, double unit, bool is_fixed = false) {
    declarations_.push_back(words("Real ", name, "(start = ", literal(guess * unit), ", nominal = ", unit,
                                  is_fixed ? ", fixed = true)" : ")"));
  }

  void equation(const std::string& left, const std::string& right) {
    const std::string factor = one_in(3) ? words(std::pow(10, number(-6, 6)), "*") : "";
    equations_.push_back(words(factor, "(", left, ") = ", factor, "(", right, ")"));
  }

  /// What acts on a joint besides the links, along an axis.
  [[nodiscard]] std::string applied(std::size_t k, int axis) const {
    const Planar force =
        Wide(motion.masses[k]) * motion.gravity + Wide(k + 1 == motion.masses.size() ? motion.pull : 0);
    return length(part(turned(force), axis) / (second * second));
  }

  [[nodiscard]] std::string inertial(std::size_t k, const std::string& name) const {
    return words(motion.masses[k], "*(der(der(", name, ")) + ", literal(motion.damping / second), "*der(",
                 name, "))");
  }

  /// The angle `a0` of a crank that no force disturbs.
  void drive() {
    const bool is_state = motion.wobble != 0 || one_in(3);
    declare("a0", start.angle + tilt, 1, is_state);
    if (!is_state)
      return equation("a0",
                      words(literal(start.angle + tilt), " + ", literal(start.speed / second), "*time"));
    initial_.push_back("der(a0) = " + literal(start.speed / second));
    equation("der(der(a0))",
             words(literal(-motion.wobble / (second * second)), "*sin(a0 - ", literal(tilt), ")"));
  }

  void write_in_coordinates() {
    const std::vector<Curve> joints = motion.joints(start.angle);
    const bool slides = motion.shape == Shape::slider_crank;
    const auto at = [](std::size_t k, int axis) { return words(axis == 0 ? "x" : "y", k); };
    const auto link = [&](std::size_t k, int axis) {
      return words("(", at(k, axis), " - ", at(k - 1, axis), ")");
    };
    const auto arm = [&](std::size_t k, int axis) {
      return words("(", at(k, axis), " - ", pivot(k, axis), ")");
    };
    if (motion.is_driven) {
      drive();
      equation("x0", length(1) + "*cos(a0)");
      equation("y0", length(1) + "*sin(a0)");
      outputs.push_back(words("der(a0)*", second));
    } else {
      initial_.push_back("der(x0) = " + length(turned(joints[0].slope).real() * start.speed / second));
      outputs.push_back(words("(x0*der(y0) - y0*der(x0))*", second / (metre_ * metre_)));
    }
    for (std::size_t k = 0; k < joints.size(); ++k) {
      const bool is_slider = slides && k > 0, is_moved = k == 0 && motion.is_driven;
      if (k > 0) equation(link(k, 0) + "^2 + " + link(k, 1) + "^2", length(motion.coupler()) + "^2");
      if (is_slider) equation(at(k, 1), "0");
      if (!is_slider && !is_moved)
        equation(arm(k, 0) + "^2 + " + arm(k, 1) + "^2", length(k > 0 ? motion.rocker() : 1) + "^2");
      if (has_masses && k > 0) declare(words("l", k), 0, 1 / (second * second));
      if (has_masses && !is_slider && !is_moved) declare(words("r", k), 0, 1 / (second * second));
      for (int axis = 0; axis < 2; ++axis) {
        declare(at(k, axis), part(turned(joints[k].value), axis), metre_, k == 0 && axis == 0 && !is_moved);
        outputs.push_back(words(at(k, axis), "/", metre_));
        if (!has_masses || is_moved || (is_slider && axis == 1)) continue;
        std::string force = applied(k, axis);
        if (!is_slider) force += words(" - r", k, "*", arm(k, axis));
        if (k > 0) force += words(" - l", k, "*", link(k, axis));
        if (k + 1 < joints.size()) force += words(" + l", k + 1, "*", link(k + 1, axis));
        equation(inertial(k, at(k, axis)), force);
      }
    }
    if (has_masses) outputs.push_back(words("l1*", second * second));
  }

  /// The crank and the rockers have the angles a, and the couplers b. Those pull with the forces (f, g).
  void write_in_angles() {
    const std::vector<Curve> joints = motion.joints(start.angle);
    const auto wave = [](const char* angle, std::size_t k, int axis) {
      return words(axis == 0 ? "cos(" : "sin(", angle, k, ")");
    };
    const auto radius = [&](std::size_t k) { return length(k > 0 ? motion.rocker() : 1); };
    const auto at = [&](std::size_t k, int axis) {
      return words(pivot(k, axis), " + ", radius(k), "*", wave("a", k, axis));
    };
    const auto force = [&](std::size_t k, int axis) {
      const char* const name = axis == 0 ? "f" : "g";
      return words("(", applied(k, axis), k > 0 ? words(" - ", name, k) : "",
                   k + 1 < joints.size() ? words(" + ", name, k + 1) : "", ")");
    };
    if (motion.is_driven) {
      drive();
    } else {
      declare("a0", start.angle + tilt, 1, true);
      initial_.push_back("der(a0) = " + literal(start.speed / second));
    }
    outputs.push_back(words("der(a0)*", second));
    for (std::size_t k = 0; k < joints.size(); ++k) {
      for (int axis = 0; axis < 2; ++axis) outputs.push_back(words("(", at(k, axis), ")/", metre_));
      if (has_masses && (k > 0 || !motion.is_driven)) {
        equation(radius(k) + "*" + inertial(k, words("a", k)),
                 words(force(k, 1), "*", wave("a", k, 0), " - ", force(k, 0), "*", wave("a", k, 1)));
      }
      if (k == 0) continue;
      declare(words("a", k), std::arg(turned(joints[k].value - Wide(k) * Wide(motion.ground))), 1);
      declare(words("b", k), std::arg(turned(joints[k].value - joints[k - 1].value)), 1);
      for (int axis = 0; axis < 2; ++axis) {
        equation(words(at(k - 1, axis), " + ", length(motion.coupler()), "*", wave("b", k, axis)),
                 at(k, axis));
        if (has_masses) declare(words(axis == 0 ? "f" : "g", k), 0, metre_ / (second * second));
      }
      if (has_masses) equation(words("f", k, "*", wave("b", k, 1)), words("g", k, "*", wave("b", k, 0)));
    }
    if (has_masses)
      outputs.push_back(words("(f1*cos(b1) + g1*sin(b1))*", second * second / (metre_ * motion.coupler())));
  }

  std::mt19937 random_;
  double metre_ = 1;
  std::vector<std::string> declarations_, initial_, equations_;
};

}  // namespace generated
