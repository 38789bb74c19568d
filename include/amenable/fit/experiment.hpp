#pragma once

#include <amenable/model/system.hpp>
#include <string>
#include <vector>

namespace amenable {

/// The measurements of one quantity.
template <Scalar T>
struct Measured {
  Expr<T> output;
  std::vector<T> times, values;
  std::vector<T> weights{};  ///< Each multiplies a misfit, so the best is 1/σ. None means 1 for all.
  std::string name{};        ///< By default, the text of the output.
};

/// One run of a system, and what was measured in it. Experiments with other inputs, settings or starts have
/// their own copies of the system.
template <Scalar T>
struct Experiment {
  System<T> system;
  std::vector<Measured<T>> measured{};
  T start = T(0);
  std::string name{};                   ///< For messages.
  std::vector<std::string> warnings{};  ///< About its table.

  /// The time of the measurement that is farthest from the start.
  [[nodiscard]] T stop() const {
    T farthest = start;
    for (const Measured<T>& quantity : measured) {
      for (const T& time : quantity.times) {
        if (detail::math::abs<T>(time - start) > detail::math::abs<T>(farthest - start)) farthest = time;
      }
    }
    return farthest;
  }
};

}  // namespace amenable
