#pragma once

#include <vector>

#include "race.hpp"

namespace benchmarks {

std::vector<Race> races_with_ida();
std::vector<Race> races_with_odeint();

}  // namespace benchmarks
