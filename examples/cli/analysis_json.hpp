#pragma once

#include <amenable/solve/analysis.hpp>
#include <nlohmann/json_fwd.hpp>
#include <ostream>

namespace driver {

nlohmann::ordered_json to_json(const std::vector<amenable::RepairStep>& steps);

/// Writes one JSON object. Unless the repair succeeded, the keys that depend on it are null.
void write_json(std::ostream& out, const amenable::Analysis& analysis, bool repaired);

}  // namespace driver
