#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "arguments.hpp"

namespace driver {

/// The interval of a run, and the times of its rows: those of `--at`, or else a grid.
template <amenable::Scalar T>
class Schedule {
 public:
  Schedule(const Request& request, const amenable::Model<T>& model)
      : start_(model.start_time), stop_(model.stop_time), points_(request.points.value_or(101)) {
    for (const std::string& list : request.at) {
      for (const T& time : numbers<T>("--at", list)) listed_.push_back(time);
    }
    if (listed_.empty() && !request.points && model.interval) space_by(*model.interval);
    if (listed_.empty()) return;
    const T earliest = *std::min_element(listed_.begin(), listed_.end());
    const T latest = *std::max_element(listed_.begin(), listed_.end());
    if (earliest < start_ && start_ < latest) {
      throw UsageError("--at: the times " + text(earliest) + " and " + text(latest) +
                       " lie on opposite sides of the start time " + text(start_) +
                       ", but a run goes one way");
    }
    const T& farthest = earliest < start_ ? earliest : latest;
    if (!request.stop) stop_ = farthest;
    if (within_run(farthest) != farthest) {
      throw UsageError("--at: the time " + text(farthest) + " is outside the run from " + text(start_) +
                       " to " + text(stop_));
    }
  }

  [[nodiscard]] const T& start() const { return start_; }
  [[nodiscard]] const T& stop() const { return stop_; }

  /// They refer to this schedule.
  [[nodiscard]] amenable::Times<T> times() const {
    if (!listed_.empty()) return listed_;
    if (!step_) return amenable::Times<T>::evenly(start_, stop_, points_);
    const auto time = [this](std::size_t place) {
      const int row = static_cast<int>(place);
      return row + 1 == points_ ? stop_ : within_run(start_ + *step_ * T(row));
    };
    return amenable::Times<T>(points_, time);
  }

 private:
  static std::string text(const T& time) { return amenable::detail::format_number(time); }

  [[nodiscard]] T within_run(const T& time) const {
    return std::clamp(time, std::min(start_, stop_), std::max(start_, stop_));
  }

  /// An even grid if the interval divides the run, and otherwise one whose last gap is shorter.
  void space_by(const T& interval) {
    namespace math = amenable::detail::math;
    constexpr int most = 1 << 30;
    const T gaps = math::abs(T(stop_ - start_)) / interval;
    if (!(gaps < T(most))) {
      throw amenable::Error(amenable::ErrorKind::limit_exceeded,
                            "the model's Interval " + text(interval) + " passes the limit of " +
                                std::to_string(most) + " rows; give --points");
    }
    const T slack = gaps * math::sqrt(math::epsilon<T>()) / T(64);
    int whole = 0;
    for (int bit = most / 2; bit != 0; bit /= 2) whole += T(whole + bit) <= gaps + slack ? bit : 0;
    const bool divides = gaps - slack <= T(whole);
    points_ = whole + (divides ? 1 : 2);
    if (!divides) step_ = stop_ < start_ ? T(-interval) : interval;
  }

  T start_;
  T stop_;
  int points_;
  std::optional<T> step_;
  std::vector<T> listed_;
};

}  // namespace driver
