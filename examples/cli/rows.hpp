#pragma once

// The table that `solve` and `sweep` write.

#include <amenable/tables/csv.hpp>
#include <amenable/trajectory/sampling.hpp>
#include <map>
#include <ostream>
#include <string>
#include <vector>

#include "arguments.hpp"

namespace driver {

/// Those after the time.
template <amenable::Scalar T>
struct Columns {
  std::vector<std::string> names;  ///< Of the expressions, of their sensitivities, and of their errors.
  std::vector<amenable::Expr<T>> expressions;

  Columns(const Request& request, const amenable::System<T>& system) : names(request.outputs) {
    for (const std::string& text : request.outputs)
      expressions.push_back(expression(system, "--output", text));
    for (std::size_t k = 0; request.outputs.empty() && k < system.variables().size(); ++k) {
      expressions.push_back(system.variables()[k].expression);
      names.push_back(to_string(expressions.back()));
    }
    for (const std::string& by : request.sensitivities) {
      for (std::size_t k = 0; k < expressions.size(); ++k)
        names.push_back("d(" + names[k] + ")/d(" + by + ")");
    }
    for (std::size_t k = 0; request.estimate_error && k < expressions.size(); ++k)
      names.push_back("error(" + names[k] + ")");
  }

  void write_header(std::ostream& out, std::vector<std::string> before) const {
    before.emplace_back("time");
    before.insert(before.end(), names.begin(), names.end());
    amenable::write_csv_header(out, before);
  }
};

/// Writes the rows of one run.
template <amenable::Scalar T>
class RowWriter {
 public:
  /// `prefix` holds the cells before the time, each with its comma.
  explicit RowWriter(std::string prefix = {}) : prefix_(std::move(prefix)) {}

  void write(std::ostream& out, const amenable::Row<T>& row) {
    for (std::size_t column = 0; column < row.values.size(); ++column) {
      if (!amenable::detail::math::is_finite(row.values[column]))
        first_undefined_.try_emplace(column, row.time);
    }
    out << prefix_ << amenable::detail::format_number(row.time) << (row.values.empty() ? "" : ",");
    amenable::write_csv_row(out, row.values);
  }

  [[nodiscard]] std::vector<std::string> warnings(const Columns<T>& columns) const {
    std::vector<std::string> found;
    found.reserve(first_undefined_.size());
    for (const auto& [column, time] : first_undefined_)
      found.push_back("the column " + columns.names[column] + " has no finite value, first at time " +
                      amenable::detail::format_number(time));
    return found;
  }

 private:
  std::string prefix_;
  std::map<std::size_t, T> first_undefined_;  // By column.
};

}  // namespace driver
