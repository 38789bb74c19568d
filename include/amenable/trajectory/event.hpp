#pragma once

#include <amenable/core/scalar.hpp>
#include <string>

namespace amenable {

/// An instant at which a condition changed or a `sample` was due.
template <Scalar T>
struct Event {
  T time;
  std::string cause;  ///< Such as "h <= 0 becomes true".
};

}  // namespace amenable
