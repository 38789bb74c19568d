#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/guesses.hpp>
#include <amenable/structure/jacobian.hpp>

namespace amenable::detail {

/// The parameters whose values are expressions in others, and which therefore follow those.
template <Scalar T>
class Bindings {
 public:
  explicit Bindings(const System<T>& system) {
    const Graph<T>& graph = system.graph();
    for (const auto* parameter : binding_order(system)) {
      // The value of an unknown parameter is only a guess.
      if (!parameter->value || system.behaviour().unknown_parameters.contains(parameter->symbol)) continue;
      const NodeId value = parameter->value->id();
      Vector<int> sources = parameters_in(graph, {&value, 1});
      if (!sources.empty())
        bindings_.push_back({parameter->symbol, std::move(sources), Probe<T>(graph, {&value, 1})});
    }
  }

  /// Adds what follows from some assignments at a point. One that `is_set`, by symbol, has left its binding.
  void complete(Vector<NewValue<T>>& assignments, const Vector<bool>& is_set, const Point<T>& point) const {
    const auto find = [&](int symbol) {
      return std::find_if(assignments.begin(), assignments.end(),
                          [&](const NewValue<T>& a) { return a.symbol == symbol; });
    };
    const auto changes = [&](int symbol) { return find(symbol) != assignments.end(); };
    for (const auto& [symbol, sources, value] : bindings_) {
      if (is_set[symbol] || std::none_of(sources.begin(), sources.end(), changes)) continue;
      Point<T> values;
      for (const int source : sources)
        values.at({source, 0}) = changes(source) ? Noisy<T>{find(source)->value} : point[{source, 0}];
      Probe<T> probe = value;
      probe.evaluate(values);
      assignments.push_back({symbol, probe[0].value});
    }
  }

 private:
  struct Binding {
    int symbol;
    Vector<int> sources;
    Probe<T> value;
  };

  Vector<Binding> bindings_;  // Each after those that it uses.
};

}  // namespace amenable::detail
