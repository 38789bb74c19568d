#pragma once

#include <string_view>

namespace amenable {

enum class Integrator { automatic, radau, taylor };

constexpr std::string_view to_string(Integrator integrator) {
  return integrator == Integrator::automatic ? "auto" : integrator == Integrator::radau ? "radau" : "taylor";
}

}  // namespace amenable
