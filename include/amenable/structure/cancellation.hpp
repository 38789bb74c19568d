#pragma once

#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/guesses.hpp>
#include <amenable/evaluate/peak_form.hpp>
#include <amenable/symbolic/calculus.hpp>
#include <array>
#include <optional>
#include <vector>

namespace amenable::detail {

/// The first switch, such as `abs` or a relation, whose operands vary.
template <Scalar T>
std::optional<NodeId> varying_switch(const Graph<T>& graph, NodeId root) {
  for (const NodeId id : graph.reachable({&root, 1}, [&](NodeId at) { return graph[at].varies(); })) {
    if (is_switch(graph[id].op)) return id;
  }
  return std::nullopt;
}

/// The highest derivative of each variable in an expression.
template <Scalar T>
Vector<Jet> highest_jets(const Graph<T>& graph, NodeId root) {
  Vector<Jet> highest;
  for (const Jet jet : graph.jets(root)) {
    if (!highest.empty() && highest.back().variable == jet.variable) highest.pop_back();
    highest.push_back(jet);
  }
  return highest;
}

/// Removes from an equation the highest derivatives that it does not truly depend on, as x' in (x + y)' − x'.
///
/// To keep a derivative wrongly costs a repair; to remove one wrongly would change the model. So one is
/// removed only if its slope is rounding error at points of very different magnitudes.
template <Scalar T>
class CancellationTest {
 public:
  CancellationTest(const System<T>& system, const Setting<T>& setting)
      : graph_(system.graph()),
        setting_(setting),
        guesses_(guessed_point(system, setting, nudging(setting))),
        point_(guesses_) {
    for (const auto& parameter : system.parameters()) {
      if (!parameter.value) unset_.push_back(parameter.symbol);
    }
  }

  NodeId without_cancelled(NodeId residual) {
    if (has_plain_slopes(residual) || varying_switch(graph_, residual) || has_open_branch(residual))
      return residual;
    for (;;) {
      Vector<Jet> suspects = highest_jets(graph_, residual);
      const std::optional<int> witness = acquit(residual, suspects);
      if (!witness || suspects.empty()) return residual;
      // No sample need hit a narrow pulse. So a jet stays if it moves the operand of what can peak, unless
      // it is that operand itself, whose scale the samples have.
      for (const NodeId id : graph_.reachable({&residual, 1})) {
        if (!can_peak(graph_, id)) continue;
        const NodeId operand = peak_operand(graph_, id);
        if (graph_[operand].op != Op::variable) acquit(operand, suspects);
      }
      if (suspects.empty()) return residual;
      residual = remove(residual, suspects, *witness);
    }
  }

  /// Whether an expression is rounding error wherever that can be judged.
  bool vanishes(NodeId e) {
    Probe<T> probe(graph_, {&e, 1});
    bool is_conclusive = false;
    for (int sample = 0; sample < std::ssize(magnitudes); ++sample) {
      move_to_sample(e, sample);
      probe.evaluate(point_);
      if (probe[0].significant()) return false;
      is_conclusive = is_conclusive || (math::is_finite(probe[0].value) && !probe.saturated());
    }
    return is_conclusive;
  }

  /// Whether an expression has a finite value anywhere.
  bool is_defined(NodeId e) {
    for (int sample = 0; sample < std::ssize(magnitudes); ++sample) {
      move_to_sample(e, sample);
      if (math::is_finite(evaluate(graph_, e, point_).value)) return true;
    }
    return false;
  }

 private:
  static constexpr std::array magnitudes{0, 0, 0, -10, 10, -40, 40};  // Powers of 2.

  /// Whether each jet has a slope that is constant, and not 0. Most equations of a large model are of this
  /// kind.
  bool has_plain_slopes(NodeId residual) {
    const Vector<Partial> partials = gradient(graph_, residual);
    for (const auto [leaf, slope] : partials) {
      if (graph_[slope].varies()) return false;
      int& is_nonzero = are_nonzero_[slope];
      if (is_nonzero == NodeMap::absent) is_nonzero = evaluate(graph_, slope, guesses_).significant() ? 1 : 0;
      if (is_nonzero == 0) return false;
    }
    return partials.size() == graph_.jets(residual).size();
  }

  /// Whether it branches on a parameter without a value. Samples would see only one side of that.
  [[nodiscard]] bool has_open_branch(NodeId residual) const {
    return !unset_.empty() && std::ranges::any_of(graph_.reachable({&residual, 1}), [&](NodeId id) {
      return graph_[id].op == Op::select &&
             std::ranges::any_of(parameters_in(graph_, {graph_[id].arguments.data(), 1}),
                                 [&](int symbol) { return std::ranges::binary_search(unset_, symbol); });
    });
  }

  void move_to_sample(NodeId residual, int sample) {
    Random random(setting_.seed + sample);
    const T magnitude = math::integer_power(T(2), magnitudes[sample]);
    point_.time = {setting_.start + setting_.span() * random.positive<T>() / T(sample == 1 ? 64 : 1)};
    for (const Jet jet : graph_.jets(residual)) {
      const T size =
          guesses_.scale(jet) * magnitude * (sample == 2 ? random.nonzero<T>() : random.positive<T>());
      point_.at(jet) = {sample == 1 ? T(guesses_[jet].value + size / T(64)) : size};
    }
  }

  /// Strikes out the suspects that have a slope. Gives a sample at which the others have none.
  std::optional<int> acquit(NodeId residual, Vector<Jet>& suspects) {
    Vector<NodeId> roots{residual};
    Vector<Jet> jets{{}};
    for (const auto [leaf, derivative] : gradient(graph_, residual)) {
      roots.push_back(derivative);
      jets.push_back(graph_[leaf].jet());
    }
    Probe<T> probe(graph_, roots);
    std::optional<int> witness;
    for (int sample = 0; sample < std::ssize(magnitudes) && !suspects.empty(); ++sample) {
      move_to_sample(residual, sample);
      probe.evaluate(point_);
      bool is_conclusive = math::is_finite(probe[0].value) && !probe.saturated();
      Vector<Jet> sloped;
      for (std::size_t k = 1; k < roots.size(); ++k) {
        is_conclusive = is_conclusive && math::is_finite(probe[k].value);
        if (probe[k].significant()) sloped.push_back(jets[k]);
      }
      sort(sloped);
      erase_if(suspects, [&](Jet jet) { return std::ranges::binary_search(sloped, jet); });
      if (is_conclusive && !witness) witness = sample;
    }
    return witness;
  }

  /// Any value will do in place of a cancelled derivative. Zero is simplest, unless it divides or makes terms
  /// large.
  NodeId remove(NodeId residual, const Vector<Jet>& cancelled, int witness) {
    move_to_sample(residual, witness);
    NodeMap values;
    for (const Jet jet : cancelled) values[graph_.variable(jet)] = Graph<T>::zero;
    const NodeId simplest = substitute(graph_, residual, values);
    const Noisy<T> change = evaluate(graph_, graph_.make(Op::subtract, simplest, residual), point_);
    const bool is_as_exact = change.noise() <= T(16) * evaluate(graph_, residual, point_).noise();
    if (math::is_finite(change.value) && !change.significant() && is_as_exact) return simplest;
    for (const Jet jet : cancelled) values[graph_.variable(jet)] = graph_.constant(point_[jet].value);
    return substitute(graph_, residual, values);
  }

  Graph<T>& graph_;
  Setting<T> setting_;
  Point<T> guesses_, point_;
  NodeMap are_nonzero_;
  Vector<int> unset_;  // The parameters without a value, ascending.
};

/// The same system with no cancelled highest derivative in any equation.
template <Scalar T>
System<T> without_cancellations(const System<T>& system, const Setting<T>& setting) {
  CancellationTest<T> test(system, setting);
  std::vector<typename System<T>::Equation> equations;
  for (std::size_t row = 0; row < system.equations().size(); ++row) {
    const NodeId written = system.equations()[row].residual.id();
    const NodeId residual = test.without_cancelled(written);
    if (residual == written) continue;
    if (equations.empty()) equations = system.equations();
    equations[row].residual = system.wrap(residual);
  }
  return equations.empty() ? system : system.with_equations(std::move(equations), system.invariants());
}

}  // namespace amenable::detail
