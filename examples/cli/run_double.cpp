#include "commands.hpp"
#include "run.hpp"

namespace driver {

void run_double(const Request& request, Progress& progress) { run<double>(request, progress); }

}  // namespace driver
