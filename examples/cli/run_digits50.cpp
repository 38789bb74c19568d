#include <boost/multiprecision/cpp_bin_float.hpp>

#include <amenable/any_scalar.hpp>

#include "commands.hpp"
#include "run.hpp"

namespace driver {

void run_digits50(const Request& request, Progress& progress) {
  run<boost::multiprecision::cpp_bin_float_50>(request, progress);
}

}  // namespace driver
