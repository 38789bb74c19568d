#pragma once

#include <string>

namespace amenable {

/// A value for a parameter, or for one element of it, in place of that in the model's text.
struct Override {
  std::string name;   ///< Such as "n" or "k[2]".
  std::string value;  ///< An expression in model text, such as "200", "true" or "2*m".
};

}  // namespace amenable
