#pragma once

#include <cmath>

using std::isnan;  // Boost 1.74 counts on this.

#include <boost/math/interpolators/makima.hpp>
#include <boost/math/interpolators/pchip.hpp>
