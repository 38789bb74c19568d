#pragma once

// The slopes of a cost by the values at one instant, with all that follows from those.

#include <amenable/compile/mode.hpp>

namespace amenable::detail {

/// By jet. A parameter is its symbol's jet of order 0. Whatever is not set is 0.
template <Scalar T>
class Covector {
 public:
  [[nodiscard]] T operator[](Jet jet) const {
    const bool is_set = jet.order < std::ssize(layers_) && jet.variable < std::ssize(layers_[jet.order]);
    return is_set ? layers_[jet.order][jet.variable] : T(0);
  }

  T& at(Jet jet) {
    if (jet.order >= std::ssize(layers_)) layers_.resize(jet.order + 1);
    Vector<T>& layer = layers_[jet.order];
    if (jet.variable >= std::ssize(layer)) layer.resize(jet.variable + 1, T(0));
    return layer[jet.variable];
  }

 private:
  Vector<Vector<T>> layers_;  // By order and symbol.
};

/// All that lasts from one instant to the next: the states of a mode, and the `moving` parameters.
template <Scalar T>
Vector<Jet> lasting_jets(const Mode<T>& mode, const Vector<int>& moving) {
  Vector<Jet> jets = mode.states;
  for (const int symbol : moving) jets.push_back({symbol, 0});
  return jets;
}

/// Those by some jets that are not 0.
template <Scalar T>
Vector<std::pair<Jet, T>> slopes_in(const Covector<T>& covector, const Vector<Jet>& jets) {
  Vector<std::pair<Jet, T>> slopes;
  for (const Jet jet : jets) {
    if (covector[jet] != T(0)) slopes.push_back({jet, covector[jet]});
  }
  return slopes;
}

/// Adds the slopes of a weighted sum of some roots: those by the variables, and by the `moving` parameters.
template <Scalar T>
void pull_back(Probe<T>& probe, const Vector<T>& weights, const Vector<Jet>& jets, const Vector<int>& moving,
               Covector<T>& covector) {
  probe.pull_back(weights, [&](Jet jet, const T& slope) {
    if (place_in(jets, jet) >= 0 || place_in(moving, jet.variable) >= 0) covector.at(jet) += slope;
  });
}

}  // namespace amenable::detail
