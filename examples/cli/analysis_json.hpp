#pragma once

#include <amenable/solve/analysis.hpp>
#include <ostream>

namespace driver {

/// Writes one JSON object. Unless the repair succeeded, the keys that depend on it are null.
void write_json(std::ostream& out, const amenable::Analysis& analysis, bool repaired);

}  // namespace driver
