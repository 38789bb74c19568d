#include "commands.hpp"
#include "run.hpp"

namespace driver {

void run_double(const Request& request) { run<double>(request); }

}  // namespace driver
