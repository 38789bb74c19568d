#pragma once

#include <amenable/core/map.hpp>
#include <amenable/model/system.hpp>

namespace amenable::detail {

/// A system without some of its variables, and by their symbols, what gives them back.
template <Scalar T>
struct Simplified {
  System<T> system;
  Map<int, NodeId> aliases{};  ///< A remaining variable or an output, the negative of one, or a constant.
  Map<int, NodeId> outputs{};  ///< An expression in the remaining variables.

  [[nodiscard]] bool is_whole() const { return aliases.empty() && outputs.empty(); }
};

}  // namespace amenable::detail
