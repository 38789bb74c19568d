#pragma once

// The command `sweep`.

#include <amenable/solve/ensemble.hpp>
#include <charconv>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

#include "output.hpp"
#include "rows.hpp"
#include "schedule.hpp"
#include "watch.hpp"

namespace driver {

/// FROM:TO:COUNT, or a list with commas.
template <amenable::Scalar T>
std::vector<T> varied_values(const std::string& text) {
  constexpr int most_values = 10'000'000;
  const std::vector<std::string> parts = split(text, ':');
  if (parts.size() == 1) return numbers<T>("--vary", text);
  if (parts.size() != 3)
    throw UsageError("--vary: '" + text + "' is neither FROM:TO:COUNT nor a list with commas");
  int count = 0;
  const char* const end = parts[2].data() + parts[2].size();
  if (std::from_chars(parts[2].data(), end, count).ptr != end || count < 1 || count > most_values)
    throw UsageError("--vary: the count '" + parts[2] + "' is not a whole number from 1 to " +
                     std::to_string(most_values));
  const T from = number<T>("--vary", parts[0]);
  const T to = number<T>("--vary", parts[1]);
  if (!amenable::detail::math::is_finite<T>(to - from))
    throw UsageError("--vary: the range '" + text + "' is too wide for the scalar type");
  const auto grid = amenable::Times<T>::evenly(from, count == 1 ? from : to, count);
  std::vector<T> values;
  values.reserve(count);
  for (int k = 0; k < count; ++k) values.push_back(grid[k]);
  return values;
}

/// The rows of a member, its lines for standard error, and the kind of its error. They are made where it has
/// run.
template <amenable::Scalar T>
std::string digest(const amenable::Member<T>& member, const Columns<T>& columns) {
  const std::string run = std::to_string(member.run);
  std::string prefix = run + ',';
  for (const T& value : member.values) prefix += amenable::detail::format_number(value) + ',';
  RowWriter<T> writer(prefix);
  std::ostringstream rows, notes;
  for (const amenable::Row<T>& row : member.rows) writer.write(rows, row);
  for (const auto& warnings : {writer.warnings(columns), member.warnings}) {
    for (const std::string& warning : warnings) notes << "warning: run " << run << ": " << warning << '\n';
  }
  if (member.termination)
    notes << "run " << run << ' ' << termination_text(member.rows.back().time, *member.termination) << '\n';
  if (member.error) notes << error_line(*member.error) << '\n';
  amenable::detail::Packer out;
  out << rows.str() << notes.str();
  if (member.error) out << member.error->kind();
  return std::move(out.bytes);
}

template <amenable::Scalar T>
void sweep_command(const Request& request, const amenable::Model<T>& model, amenable::Options<T> options,
                   Output& output, Progress& progress) {
  if (!request.threads && !request.team) options.threads = 0;
  if (!request.team) {
    options.observer = [](const amenable::Solution<T>&) {
      if (Interruption::is_wanted()) throw Interrupted();
      return true;
    };
  }
  const Schedule<T> schedule(request, model);
  const Columns<T> columns(request, model.system);
  amenable::Ensemble<T> ensemble(model.system, options);
  for (const std::string& text : request.varied) {
    const auto [name, values] = assignment("--vary", text, "NAME=FROM:TO:COUNT");
    ensemble.vary(expression(model.system, "--vary", name), varied_values<T>(values));
  }
  std::vector<std::string> before = ensemble.names();
  before.insert(before.begin(), "run");
  bool has_header = false;
  std::size_t received = 0, failures = 0;
  amenable::ErrorKind first_kind{};
  const auto receive = [&](const std::string& bytes) {
    amenable::detail::Unpacker in(bytes);
    const auto rows = in.next<std::string>();
    if (!rows.empty() && !std::exchange(has_header, true)) columns.write_header(output.stream(), before);
    if (!rows.empty()) output.stream() << rows;
    if (const auto notes = in.next<std::string>(); !notes.empty()) std::cerr << notes;
    if (!in.is_empty() && failures++ == 0) in >> first_kind;
    progress.show("solving", static_cast<double>(++received) / static_cast<double>(ensemble.size()));
  };
  try {
    ensemble.stream(
        schedule.start(), schedule.stop(), {schedule.times(), columns.expressions},
        [&](const amenable::Member<T>& member) { return digest(member, columns); }, receive);
  } catch (const Interrupted&) {
    output.finish();
    throw;
  }
  output.flush();
  if (failures > 0)
    throw amenable::Error(first_kind, std::to_string(failures) + " of " +
                                          amenable::detail::format_count(ensemble.size(), "run") + " failed");
}

}  // namespace driver
