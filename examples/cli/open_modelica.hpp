#pragma once

// Models with components, which an installed OpenModelica flattens.

#include <set>
#include <string>

#include "request.hpp"

namespace driver {

struct FlatClass {
  std::string text;  ///< In Base Modelica.
  std::string source_name;
  /// The parameters that nothing in the text uses. OpenModelica puts in the value of one that shapes the
  /// equations, and still declares it, so another value would have no effect.
  std::set<std::string> idle_parameters;
};

/// The class of a request. OpenModelica's warnings go to standard error.
FlatClass flatten_class(const Request& request);

}  // namespace driver
