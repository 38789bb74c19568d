#include <amenable/any_scalar.hpp>

#include "commands.hpp"
#include "run.hpp"

namespace driver {

void run_long_double(const Request& request, Progress& progress) { run<long double>(request, progress); }

}  // namespace driver
