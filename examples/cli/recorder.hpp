#pragma once

#include <algorithm>
#include <amenable/trajectory/solution.hpp>
#include <cmath>
#include <vector>

#include "report_data.hpp"

namespace driver {

/// Samples a run for the report while it goes, within and at the ends of its steps, in bounded memory.
template <amenable::Scalar T>
class Recorder {
 public:
  /// The expressions are the columns, and then the residuals.
  Recorder(const std::vector<amenable::Expr<T>>& expressions, std::size_t columns, const T& span,
           std::size_t most_samples, ReportData::Run& run)
      : expressions_(expressions),
        columns_(columns),
        span_(std::abs(static_cast<double>(span))),
        most_samples_(most_samples),
        run_(run) {}

  /// After each step.
  void follow(const amenable::Solution<T>& solution) {
    const T& end = solution.end_time();
    const T start = std::exchange(last_end_, end).value_or(solution.start_time());
    if (start == end) return;
    step_ = std::abs(static_cast<double>(T(end - start)));
    if (run_.samples.empty()) take(solution, start);
    // Short steps are thinned out as the samples grow, but no long stretch stays empty.
    const double even_share = std::min(500.0, static_cast<double>(most_samples_) / 4) * step_ / span_;
    credit_ += std::max(per_step_, even_share);
    const int count = static_cast<int>(credit_);
    credit_ -= count;
    const bool has_event = std::exchange(events_, solution.events().size()) < solution.events().size();
    for (int k = 1; k < count; ++k) take(solution, start + (end - start) * T(k) / T(count));
    if (has_event && count > 0) take(solution, end - (end - start) / T(1 << 20));
    if (count > 0) take(solution, end);
    if (run_.samples.size() > most_samples_) thin_out();
  }

  /// A failure may have disowned the last steps.
  void finish(const amenable::Solution<T>& solution, bool is_forward) {
    const auto end = static_cast<double>(solution.end_time());
    while (!run_.samples.empty() &&
           (is_forward ? run_.samples.back().time > end : run_.samples.back().time < end)) {
      step_ = run_.samples.back().step;
      run_.samples.pop_back();
    }
    const bool lacks_end = run_.samples.empty() || run_.samples.back().time != end;
    if (lacks_end && solution.covers(solution.end_time())) take(solution, solution.end_time());

    constexpr std::size_t most_events = 1000;
    run_.event_count = solution.events().size();
    for (std::size_t k = 0; k < std::min(run_.event_count, most_events); ++k)
      run_.events.push_back({static_cast<double>(solution.events()[k].time), solution.events()[k].cause});
    run_.statistics = solution.statistics();
    run_.warnings = solution.warnings();
  }

 private:
  void take(const amenable::Solution<T>& solution, const T& time) {
    if (!solution.covers(time)) return;
    ReportData::Sample sample{static_cast<double>(time), step_, 0, {}};
    for (const T& value : solution(expressions_, time)) {
      const auto number = static_cast<double>(value);
      if (sample.values.size() < columns_) {
        sample.values.push_back(number);
      } else if (!(std::abs(number) <= sample.residual)) {
        sample.residual = std::abs(number);
      }
    }
    run_.samples.push_back(std::move(sample));
  }

  void thin_out() {
    const double wide_gap = 8 * span_ / static_cast<double>(most_samples_);
    std::vector<ReportData::Sample> kept;
    for (std::size_t k = 0; k < run_.samples.size(); ++k) {
      if (k % 2 == 0 || std::abs(run_.samples[k].time - kept.back().time) > wide_gap)
        kept.push_back(std::move(run_.samples[k]));
    }
    run_.samples = std::move(kept);
    per_step_ /= 2;
    run_.is_thinned = per_step_ < 1;
  }

  const std::vector<amenable::Expr<T>>& expressions_;
  std::size_t columns_;
  double span_;
  std::size_t most_samples_;
  ReportData::Run& run_;
  std::optional<T> last_end_;
  std::size_t events_ = 0;
  double step_ = 0, per_step_ = 4, credit_ = 0;
};

}  // namespace driver
