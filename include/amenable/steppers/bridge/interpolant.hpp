#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/steppers/bridge/projected_collocation.hpp>
#include <amenable/steppers/bridge/window.hpp>
#include <amenable/trajectory/trajectory.hpp>

namespace amenable::detail {

/// The solution over a window: the polynomials of all jets through their values at the nodes.
template <Scalar T>
struct Interpolant {
  /// Of one jet's polynomial.
  struct Sizes {
    T value, noise;  ///< The greatest at any node.
    T tail;          ///< Of its last two coefficients, which estimates its error.
  };

  Window<T> window;
  NodeValues<T> values{};

  [[gnu::noinline]] void evaluate(const T& time, Vector<T>& jets, int copy) const {
    std::ranges::fill(jets, T(0));
    const Noisy<T>* number = values.copies[copy].data();
    // Differences from one node keep a constant exact.
    const Noisy<T>* const first = number;
    for (const T& weight : window.value_weights(time)) {
      for (std::size_t jet = 0; jet < jets.size(); ++jet)
        jets[jet] += weight * (number++->value - first[jet].value);
    }
    for (std::size_t jet = 0; jet < jets.size(); ++jet) jets[jet] += first[jet].value;
  }

  void operator()(const T& time, Vector<T>& jets) const { evaluate(time, jets, 0); }

  [[nodiscard, gnu::noinline]] Vector<Sizes> sizes(int copy) const {
    const int nodes = window.nodes();
    const int jets = static_cast<int>(values.copies[copy].size()) / nodes;
    const Vector<T> last = window.coefficient_weights(nodes - 1),
                    before = window.coefficient_weights(nodes - 2);
    Vector<Sizes> result;
    for (int jet = 0; jet < jets; ++jet) {
      T value(0), noise(0), odd(0), even(0);
      for (int node = 0; node < nodes; ++node) {
        const Noisy<T>& number = values.copies[copy][node * jets + jet];
        value = math::max(value, math::abs(number.value));
        noise = math::max(noise, number.noise());
        odd += last[node] * number.value;
        even += before[node] * number.value;
      }
      result.push_back({value, noise, math::abs(odd) + math::abs(even)});
    }
    return result;
  }

  /// Appends the part from the end of a trajectory to a time, in the form of a step of Radau IIA. The chains
  /// must be in use there, and hold all jets.
  [[gnu::noinline]] void append(Trajectory<T>& trajectory, const T& end, const Vector<Chain>& chains,
                                const Tableau<T>& tableau) const {
    const T from = trajectory.end();
    const int jets = chains.back().top + 1;
    Vector<T> start(jets, T(0)), stage = start;
    trajectory.append(tableau.stages, end);
    for (int copy = 0; copy < std::ssize(values.copies); ++copy) {
      StageTable<T> coefficients(jets, tableau.stages);
      evaluate(from, start, copy);
      for (int i = 0; i < tableau.stages; ++i) {
        evaluate(from + (end - from) * tableau.nodes(0, i), stage, copy);
        for (int jet = 0; jet < jets; ++jet) {
          for (int k = 0; k < tableau.stages; ++k)
            coefficients(jet, k) += tableau.to_coefficients(i, k) * (stage[jet] - start[jet]);
        }
      }
      trajectory.fill(copy, chains.data(), start, coefficients);
    }
  }
};

}  // namespace amenable::detail
