#pragma once

// Random networks of resistors, capacitors, inductors, sources, ideal diodes and ideal switches. They may
// have loops of capacitors, parts that float, and states that jump.
//
// The oracle is nodal analysis with the implicit Euler method. Each step tries every pattern of the diodes,
// whose resistances are tiny or huge.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>

#include "support/generated/switched.hpp"

namespace generated {

class Network {
 public:
  static Switched generate(unsigned seed) {
    const Network network(seed);
    Switched model;
    for (int node = 1; node < network.nodes_; ++node) network.write_node(node, model);
    for (int k = 0; k < std::ssize(network.elements_); ++k) network.write_element(k, model);
    model.by_steps = [network](int steps) { return network.by_steps(steps); };
    return model;
  }

 private:
  using Wide = long double;
  static constexpr int most_nodes = 5;
  static constexpr Wide conducting = 1e7L, blocking = 1e-7L;
  using Potentials = std::array<Wide, most_nodes>;

  enum class Kind : std::uint8_t { resistor, capacitor, inductor, source, breaker, diode };

  /// A source has its value as a resistance in series. A breaker is closed from its phase for the time of its
  /// value, or else open.
  struct Element {
    Kind kind;
    int from, to;
    double value, frequency, phase;
    bool is_inverted;

    [[nodiscard]] bool is_closed(double time) const {
      return (time > phase && time < phase + value) != is_inverted;
    }
    [[nodiscard]] bool has_state() const { return kind == Kind::capacitor || kind == Kind::inductor; }
  };

  /// The current is conductance · voltage + offset.
  struct Companion {
    Wide conductance, offset = 0;
  };

  explicit Network(unsigned seed) {
    Draft draft(seed, 0);
    nodes_ = 3 + draft.below(most_nodes - 2);
    const int count = nodes_ + 1 + draft.below(3);
    constexpr std::array kinds{Kind::resistor, Kind::resistor, Kind::capacitor, Kind::inductor, Kind::source,
                               Kind::breaker,  Kind::diode,    Kind::diode,     Kind::diode};
    for (int k = 0; k < count; ++k) {
      // The first elements are a spanning tree, and the last a diode and a store of energy.
      Kind kind = k == 0 ? Kind::source : kinds[draft.below(kinds.size())];
      if (k >= count - 2) kind = k == count - 2 ? Kind::diode : kinds[2 + draft.below(2)];
      int from = k + 1 < nodes_ ? k + 1 : draft.below(nodes_);
      int to = k + 1 < nodes_ ? draft.below(from) : (from + 1 + draft.below(nodes_ - 1)) % nodes_;
      if (draft.one_in(2)) std::swap(from, to);
      Element element{
          kind, from, to, draft.number(0.3, 1.5), draft.number(2, 6), draft.number(0.1, 2), draft.one_in(2)};
      if (kind == Kind::breaker) {  // Between the steps, and not at the times of the outputs.
        element.phase = std::round(element.phase * 10) / 10 + 0.03;
        element.value = std::round(element.value * 10) / 10 + 0.02;
      }
      elements_.push_back(element);
    }
  }

  void write_node(int node, Switched& model) const {
    std::string sum = "0";
    for (int k = 0; k < std::ssize(elements_); ++k) {
      if (elements_[k].from == node || elements_[k].to == node)
        sum += text(elements_[k].from == node ? " + i" : " - i", k);
    }
    model.declarations.push_back(text("Real v", node));
    model.equations.push_back(sum + " = 0");
  }

  void write_element(int k, Switched& model) const {
    const auto& [kind, from, to, value, frequency, phase, is_inverted] = elements_[k];
    const auto potential = [](int node) { return node == 0 ? "0" : text("v", node); };
    const std::string u = text("u", k), i = text("i", k), s = text("s", k),
                      at_rest = "(start = 0, fixed = true)";
    model.declarations.push_back(text("Real ", u, kind == Kind::capacitor ? at_rest : "", ", ", i,
                                      kind == Kind::inductor ? at_rest : "",
                                      kind == Kind::diode ? ", " + s : ""));
    std::vector<std::string>& equations = model.equations;
    equations.push_back(text(u, " = ", potential(from), " - ", potential(to)));
    if (elements_[k].has_state()) model.outputs.push_back(kind == Kind::capacitor ? u : i);
    if (kind == Kind::resistor) equations.push_back(text(u, " = ", value, "*", i));
    if (kind == Kind::capacitor) equations.push_back(text(value, "*der(", u, ") = ", i));
    if (kind == Kind::inductor) equations.push_back(text(value, "*der(", i, ") = ", u));
    if (kind == Kind::source)
      equations.push_back(text(u, " = ", value, "*", i, " + 3*sin(", frequency, "*time + ", phase, ")"));
    if (kind == Kind::breaker) {
      equations.push_back(text("0 = if time > ", phase, " and time < ", phase + value, " then ",
                               is_inverted ? i : u, " else ", is_inverted ? u : i));
    }
    if (kind != Kind::diode) return;
    equations.push_back(text(u, " = if ", s, " < 0 then ", s, " else 0"));
    equations.push_back(text(i, " = if ", s, " < 0 then 0 else ", s));
  }

  static Companion companion(const Element& element, Wide state, double time, double step) {
    switch (element.kind) {
      case Kind::capacitor:
        return {element.value / step, -element.value / step * state};
      case Kind::inductor:
        return {step / element.value, state};
      case Kind::source:
        return {1 / element.value, -3 * std::sin(element.frequency * time + element.phase) / element.value};
      case Kind::breaker:
        return {element.is_closed(time - step / 2) ? conducting : blocking};
      default:
        return {1 / element.value};
    }
  }

  [[nodiscard]] Potentials potentials(const std::vector<Companion>& companions) const {
    std::array<Potentials, most_nodes> matrix{};
    Potentials v{};
    for (std::size_t k = 0; k < elements_.size(); ++k) {
      const int a = elements_[k].from, b = elements_[k].to;
      const auto [g, offset] = companions[k];
      matrix[a][a] += g, matrix[b][b] += g, matrix[a][b] -= g, matrix[b][a] -= g;
      v[a] -= offset, v[b] += offset;
    }
    v[0] = 0;
    for (int pivot = 1; pivot < nodes_; ++pivot) {
      for (int row = 1; row < nodes_; ++row) {
        const Wide factor = row == pivot ? 0 : matrix[row][pivot] / matrix[pivot][pivot];
        for (int column = pivot; column < nodes_; ++column)
          matrix[row][column] -= factor * matrix[pivot][column];
        v[row] -= factor * v[pivot];
      }
    }
    for (int node = 1; node < nodes_; ++node) v[node] /= matrix[node][node];
    return v;
  }

  /// For the pattern of diodes that fits best. It begins with the last.
  Potentials with_best_pattern(std::vector<Companion>& companions, unsigned& pattern) const {
    const unsigned patterns = 1U << std::ranges::count(elements_, Kind::diode, &Element::kind),
                   first = pattern;
    Wide least = std::numeric_limits<Wide>::max();
    Potentials best{};
    for (unsigned change = 0; change < patterns && least > 0; ++change) {
      for (unsigned k = 0, bit = 1; k < elements_.size(); ++k) {
        if (elements_[k].kind == Kind::diode)
          companions[k] = {((first ^ change) & std::exchange(bit, 2 * bit)) != 0 ? conducting : blocking};
      }
      const Potentials v = potentials(companions);
      Wide misfit = 0;
      for (std::size_t k = 0; k < elements_.size(); ++k) {
        const Wide u = v[elements_[k].from] - v[elements_[k].to];
        if (elements_[k].kind == Kind::diode)
          misfit += std::max<Wide>(0, companions[k].conductance > 1 ? -u * conducting : u);
      }
      if (misfit < least) least = misfit, best = v, pattern = first ^ change;
    }
    return best;
  }

  [[nodiscard]] Switched::Values by_steps(int steps) const {
    const double step = Switched::stop / steps;
    std::vector<Wide> states(elements_.size(), 0);
    std::vector<Companion> companions(elements_.size(), {0});
    Switched::Values values;
    unsigned pattern = 0;
    for (int n = 1; n <= steps; ++n) {
      for (std::size_t k = 0; k < elements_.size(); ++k)
        companions[k] = companion(elements_[k], states[k], n * step, step);
      const Potentials v = with_best_pattern(companions, pattern);
      for (std::size_t k = 0; k < elements_.size(); ++k) {
        const Wide u = v[elements_[k].from] - v[elements_[k].to];
        states[k] =
            elements_[k].kind == Kind::inductor ? companions[k].conductance * u + companions[k].offset : u;
        if (elements_[k].has_state() && n % (steps / Switched::parts) == 0)
          values.push_back(static_cast<double>(states[k]));
      }
    }
    return values;
  }

  int nodes_;
  std::vector<Element> elements_;
};

}  // namespace generated
