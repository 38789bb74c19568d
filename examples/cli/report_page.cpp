// The page is fixed text around one block of JSON. Its script sets all of that as text, never as markup.

#include <nlohmann/json.hpp>
#include <string_view>

#include "analysis_json.hpp"
#include "output.hpp"
#include "page_parts.hpp"
#include "report_data.hpp"

namespace driver {
namespace {

using Json = nlohmann::ordered_json;

/// The rows and the columns are in the order of the blocks, with the transversal on the diagonal.
Json structure_of(const amenable::Analysis& analysis) {
  std::vector<int> rows, places(analysis.variables.size()), block_ends;
  for (const amenable::Block& block : analysis.blocks) {
    rows.insert(rows.end(), block.rows.begin(), block.rows.end());
    block_ends.push_back(static_cast<int>(rows.size()));
  }
  for (int k = 0; k < std::ssize(rows); ++k) places[analysis.transversal[rows[k]]] = k;
  Json equations = Json::array(), variables = Json::array();
  for (const int row : rows) {
    Json entries = Json::array();
    for (const auto [variable, order] : analysis.signature.rows[row])
      entries.insert(entries.end(), {places[variable], order_of(analysis, order)});
    equations.push_back(Json::array({analysis.equations[row], order_of(analysis, analysis.c[row]), entries}));
    const int column = analysis.transversal[row];
    variables.push_back(Json::array({analysis.variables[column], order_of(analysis, analysis.d[column])}));
  }
  return {{"equations", std::move(equations)},
          {"variables", std::move(variables)},
          {"blockEnds", block_ends},
          {"singularBlocks", analysis.singular_blocks},
          {"index", order_of(analysis, analysis.structural_index)},
          {"rank", analysis.rank},
          {"degeneration", std::string(to_string(analysis.degeneration))},
          {"dof", analysis.dof},
          {"hidden", analysis.hidden_constraints},
          {"free", analysis.free}};
}

Json json_of(const ReportData::Run& run) {
  Json samples = Json::array(), events = Json::array();
  for (const auto& [time, step, residual, values] : run.samples)
    samples.push_back(Json::array({time, step, residual, values}));
  for (const auto& [time, cause] : run.events) events.push_back(Json::array({time, cause}));
  return {{"name", run.name},
          {"summary", run.summary},
          {"repairs", to_json(run.repairs)},
          {"samples", std::move(samples)},
          {"isThinned", run.is_thinned},
          {"events", std::move(events)},
          {"eventCount", run.event_count},
          {"steps", run.statistics.steps},
          {"taylorSteps", run.statistics.taylor_steps},
          {"rejectedSteps", run.statistics.rejected_steps},
          {"warnings", run.warnings},
          {"ending", run.ending ? Json(*run.ending) : Json()},
          {"error", run.error ? Json(error_line(*run.error)) : Json()}};
}

void write_data(std::ostream& out, const ReportData& report) {
  Json data{{"name", report.name},
            {"start", report.start},
            {"stop", report.stop},
            {"rtol", report.rtol},
            {"atol", report.atol},
            {"structure", report.analysis ? structure_of(*report.analysis) : Json()},
            {"isRepaired", report.is_repaired},
            {"columns", report.columns},
            {"notes", report.notes},
            {"constraints", report.constraints},
            {"estimates", report.estimates},
            {"fitError", report.fit_error ? Json(error_line(*report.fit_error)) : Json()},
            {"comparisons", Json::array()},
            {"runs", Json::array()}};
  for (const auto& [experiment, name, count, measured, computed] : report.comparisons) {
    data["comparisons"].push_back({{"experiment", experiment},
                                   {"name", name},
                                   {"count", count},
                                   {"measured", measured},
                                   {"computed", computed}});
  }
  for (const ReportData::Run& run : report.runs) data["runs"].push_back(json_of(run));
  for (const char c : data.dump(-1, ' ', false, Json::error_handler_t::replace)) {
    c == '<' ? out << "\\u003c" : out.put(c);  // Nothing else could end the block.
  }
}

}  // namespace

void write_page(std::ostream& out, const ReportData& report) {
  constexpr std::string_view gap = "{{data}}";
  const std::size_t place = page.find(gap);
  out << page.substr(0, place);
  write_data(out, report);
  out << page.substr(place + gap.size());
}

}  // namespace driver
