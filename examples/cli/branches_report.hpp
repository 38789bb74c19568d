#pragma once

#include <amenable/witness/coverage.hpp>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

namespace driver {

/// The branches of a model, with their numbers as text, which has all digits of any scalar type.
struct BranchesReport {
  struct Row {
    int dof, rank;
    std::vector<std::string> repairs;
    std::vector<std::pair<std::string, std::string>> point;
  };

  std::string model;
  std::vector<Row> rows;
  amenable::Coverage coverage;
};

void write_branches_table(std::ostream& out, const BranchesReport& report);
void write_branches_json(std::ostream& out, const BranchesReport& report);

}  // namespace driver
