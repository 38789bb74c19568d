#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/hybrid/events.hpp>
#include <amenable/trajectory/dense_output.hpp>

namespace amenable::detail {

/// What a run has produced so far. A copy has an output of its own.
template <Scalar T>
class Recording {
 public:
  struct Occurrence {
    T time;
    Vector<Cause<T>> causes;
  };

  /// A run with no end in sight keeps only its recent events, and puts them in words only on demand.
  Recording(Counted<const Origin<T>> origin, bool is_endless)
      : output_(make_counted<DenseOutput<T>>(std::move(origin))), is_endless_(is_endless) {}

  Recording(const Recording& other) { *this = other; }
  ~Recording() = default;

  [[gnu::noinline]] Recording& operator=(const Recording& other) {
    if (this == &other) return *this;
    if (output_.is_only_owner()) {
      *output_ = *other.output_;
    } else {
      output_ = make_counted<DenseOutput<T>>(*other.output_);
    }
    is_endless_ = other.is_endless_;
    recent_ = other.recent_;

    events_ = other.events_;
    return *this;
  }

  [[nodiscard]] DenseOutput<T>& output() { return *output_; }
  [[nodiscard]] const DenseOutput<T>& output() const { return *output_; }

  /// For a `Solution`, which then sees the run grow.
  [[nodiscard]] Counted<const DenseOutput<T>> share() const { return output_; }

  /// Ends the run.
  Counted<const DenseOutput<T>> release() { return std::move(output_); }

  [[nodiscard]] std::int64_t events() const { return events_; }
  [[nodiscard]] const Vector<Occurrence>& recent_events() const { return recent_; }
  [[nodiscard]] const Vector<Cause<T>>& last_causes() const { return recent_.back().causes; }

  void forget_events() {
    recent_.clear();
    events_ = 0;
  }

  /// Of the events at one instant, the first is listed, unless sliding begins.
  [[gnu::noinline]] void add(const EventReport<T>& report, const T& time,
                             const Polymorphic<Events<T>>& events) {
    for (const std::string& warning : report.warnings) output_->warnings.push_back(warning);
    output_->termination = report.termination;
    if (report.causes.empty()) return;
    if (events_ > 0 && coincide(recent_.back().time, time)) {
      if (!report.begins_to_slide) return;
      if (!is_endless_) output_->events.pop_back();
      recent_.pop_back();
      --events_;
    }
    if (!is_endless_) {
      recent_.clear();
      output_->events.push_back({time, events->describe(report.causes)});
    }
    recent_.push_back({time, report.causes});

    ++events_;
  }

 private:
  Counted<DenseOutput<T>> output_;
  bool is_endless_ = false;
  Vector<Occurrence> recent_;

  std::int64_t events_ = 0;
};

}  // namespace amenable::detail
