#pragma once

#include <amenable/trajectory/dense_output.hpp>
#include <amenable/trajectory/sampling.hpp>
#include <deque>
#include <map>

namespace amenable::detail {

/// Takes values from a trajectory while it grows. Only a program that streams compiles the one kind that
/// there is.
template <Scalar T>
class Sampler {
 public:
  virtual ~Sampler() = default;
  [[nodiscard]] virtual bool needs_past() const = 0;
  virtual void follow(const DenseOutput<T>& output, const T& sure) = 0;
  virtual void finish(const DenseOutput<T>& output) = 0;
};

/// Hands on rows in the order in which they were asked for.
template <Scalar T>
class RowSampler final : public Sampler<T> {
 public:
  RowSampler(const Sampling<T>& sampling, const std::function<void(const Row<T>&)>& receive,
             const Setting<T>& setting)
      : sampling_(sampling), receive_(receive), is_forward_(setting.span() > T(0)) {
    const Times<T>& times = sampling.times;
    check_times(times, setting.start, setting.stop);
    bool is_ordered = true;
    for (std::size_t k = 1; k < times.size() && is_ordered; ++k)
      is_ordered = !is_before(times[k], times[k - 1]);
    if (!is_ordered) {
      std::multimap<T, std::size_t> sorted;
      for (std::size_t k = 0; k < times.size(); ++k) sorted.emplace(is_forward_ ? times[k] : T(-times[k]), k);
      for (const auto& entry : sorted) order_.push_back(entry.second);
    }
    look_ahead();
  }

  /// Integrals need the whole past.
  [[nodiscard]] bool needs_past() const override {
    return std::ranges::any_of(sampling_.outputs, [](const Expr<T>& e) {
      return e.graph() && ((*e.graph())[e.id()].dependence & on_history) != 0;
    });
  }

  /// After each step. An event may yet change the values at its end, and a failure may disown all past
  /// `sure`.
  void follow(const DenseOutput<T>& output, const T& sure) override {
    while (next_time_ && is_before(*next_time_, output.trajectory.end())) take(output);
    while (order_.empty() && !held_.empty() && !is_before(sure, held_.front().time)) {
      hand_on(held_.front());
      held_.pop_front();
    }
  }

  /// A run that terminates has one more row, at its end.
  void finish(const DenseOutput<T>& output) override {
    const T& end = output.trajectory.end();
    while (next_time_ && !is_before(end, *next_time_)) take(output);
    while (!held_.empty() && is_before(end, held_.back().time)) held_.pop_back();
    std::map<std::size_t, const Row<T>*> rows;
    for (std::size_t k = 0; k < held_.size(); ++k) rows[order_.empty() ? k : order_[k]] = &held_[k];
    for (const auto& entry : rows) hand_on(*entry.second);
    if (output.termination && last_time_ != end) hand_on(row_at(output, end));
  }

 private:
  [[nodiscard]] bool is_before(const T& a, const T& b) const { return is_forward_ ? a < b : b < a; }

  [[nodiscard]] Row<T> row_at(const DenseOutput<T>& output, const T& time) const {
    return {time, output.evaluate(sampling_.outputs, time, true).to_std()};
  }

  void take(const DenseOutput<T>& output) {
    held_.push_back(row_at(output, *next_time_));
    ++taken_;
    look_ahead();
  }

  void look_ahead() {
    next_time_.reset();
    if (taken_ < sampling_.times.size())
      next_time_ = sampling_.times[order_.empty() ? taken_ : order_[taken_]];
  }

  void hand_on(const Row<T>& row) {
    last_time_ = row.time;
    receive_(row);
  }

  const Sampling<T>& sampling_;
  const std::function<void(const Row<T>&)>& receive_;
  bool is_forward_;
  std::vector<std::size_t> order_;  // Of the times along the run, unless that is their own.
  std::size_t taken_ = 0;
  std::optional<T> next_time_, last_time_;
  std::deque<Row<T>> held_;
};

}  // namespace amenable::detail
