#pragma once

#include <amenable/solve/analysis.hpp>
#include <amenable/trajectory/statistics.hpp>
#include <array>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

namespace driver {

/// What the page of `report` shows, in numbers that a browser can hold.
struct ReportData {
  struct Sample {
    double time, step, residual;
    std::vector<double> values;  ///< Of the columns.
  };
  struct Event {
    double time;
    std::string cause;
  };
  struct Run {
    std::string name, summary{};
    std::vector<amenable::RepairStep> repairs{};
    std::vector<Sample> samples{};
    bool is_thinned = false;
    std::vector<Event> events{};  ///< The first ones.
    std::size_t event_count = 0;
    amenable::Statistics statistics{};
    std::vector<std::string> warnings{};
    std::optional<std::string> ending{};  ///< Why it ended early and without an error.
    std::optional<amenable::Error> error{};
  };
  struct Comparison {
    std::string experiment, name;
    std::size_t count;                                          ///< Of all its measurements.
    std::vector<std::array<double, 2>> measured{}, computed{};  ///< Times and values.
  };

  std::string name;
  double start, stop, rtol, atol;
  std::optional<amenable::Analysis> analysis{};
  bool is_repaired = false;
  std::vector<std::string> columns{}, notes{};
  std::size_t constraints = 0;  ///< How many the residual is taken over.
  std::vector<Run> runs{};
  std::vector<Comparison> comparisons{};
  std::vector<std::array<std::string, 3>> estimates{};  ///< Names, values and standard errors.
  std::optional<amenable::Error> fit_error{};
};

/// One page of HTML that needs nothing else.
void write_page(std::ostream& out, const ReportData& report);

}  // namespace driver
