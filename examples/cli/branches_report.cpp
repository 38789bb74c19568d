#include "branches_report.hpp"

#include <iomanip>
#include <nlohmann/json.hpp>

namespace driver {
namespace {

std::string as_json(const nlohmann::json& value) {
  return value.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace

void write_branches_table(std::ostream& out, const BranchesReport& report) {
  out << report.model << ": " << report.rows.size() << (report.rows.size() == 1 ? " branch" : " branches")
      << "\n  branch  dof  rank  repairs  start\n";
  for (std::size_t k = 0; k < report.rows.size(); ++k) {
    const BranchesReport::Row& row = report.rows[k];
    out << std::setw(8) << k << std::setw(5) << row.dof << std::setw(6) << row.rank << std::setw(9)
        << row.repairs.size();
    const char* separator = "  ";
    for (const auto& [name, value] : row.point)
      out << std::exchange(separator, ", ") << name << " = " << value;
    out << '\n';
  }
  out << "The search is " << to_string(report.coverage.completeness)
      << (report.coverage.reasons.empty() ? ".\n" : ":\n");
  for (const std::string& reason : report.coverage.reasons) out << "  " << reason << '\n';
}

void write_branches_json(std::ostream& out, const BranchesReport& report) {
  out << "{\n  \"branches\": [";
  const char* between_rows = "\n";
  for (const BranchesReport::Row& row : report.rows) {
    out << std::exchange(between_rows, ",\n") << "    {\"dof\": " << row.dof << ", \"rank\": " << row.rank
        << ", \"repairs\": " << as_json(row.repairs) << ", \"point\": {";
    const char* separator = "";
    for (const auto& [name, value] : row.point)
      out << std::exchange(separator, ", ") << as_json(name) << ": " << value;
    out << "}}";
  }
  out << "\n  ],\n  \"completeness\": " << as_json(std::string(to_string(report.coverage.completeness)))
      << ",\n  \"reasons\": " << as_json(report.coverage.reasons) << "\n}\n";
}

}  // namespace driver
