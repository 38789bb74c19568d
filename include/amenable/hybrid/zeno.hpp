#pragma once

// Tells when events will never end: they accumulate at a time, or they chatter.

#include <amenable/core/limits.hpp>
#include <amenable/evaluate/point.hpp>

namespace amenable::detail {

/// How long a relation keeps one of its truths.
template <Scalar T>
class DwellTimes {
 public:
  [[nodiscard]] const T& last() const { return last_; }

  /// `peak` is the greatest margin during the stay.
  void add(const T& length, const T& peak) {
    before_ = std::exchange(last_, length);
    peak_before_ = std::exchange(peak_, peak);
    shrinks_ = last_ < before_ ? shrinks_ + 1 : 0;
    if (shrinks_ == 0) first_ = length;
  }

  /// Whether ever shorter stays are about to fade into the error, or to take no time.
  [[nodiscard]] bool accumulate(const T& time, const T& error_bound) const {
    if (shrinks_ < least_shrinks || !(T(least_ratio) * last_ < first_)) return false;
    // Both fall geometrically, which gives the next peak and the next length.
    const bool fades = peak_ * peak_ < T(64) * error_bound * peak_before_;
    return fades || !(last_ * last_ > T(4096) * math::epsilon<T>() * math::abs(time) * before_);
  }

 private:
  static constexpr int least_shrinks = 8, least_ratio = 100;

  T last_ = T(0), before_ = T(0), peak_ = T(0), peak_before_ = T(0);
  T first_ = T(0);   // The length since which they have been shrinking,
  int shrinks_ = 0;  // so many times.
};

/// Counts the events in a row whose relations never left their tolerances, within a millionth of the time so
/// far.
template <Scalar T>
class Burst {
 public:
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const T& start() const { return start_; }
  [[nodiscard]] bool is_endless() const { return size_ > most_events || repeats_ > limits::event_iterations; }

  void begin(const T& time) {
    start_ = time;
    size_ = 0;
  }

  void add(const Point<T>& point, bool is_same_instant, bool is_faint) {
    repeats_ = is_same_instant ? repeats_ + 1 : 0;
    const T& time = point.time.value;
    if (!(is_faint || is_same_instant) ||
        T(1'000'000) * math::abs<T>(time - start_) > math::abs<T>(time - point.origin))
      begin(time);
    ++size_;
  }

 private:
  static constexpr int most_events = 1000;

  T start_ = T(0);
  int size_ = 0, repeats_ = 0;
};

}  // namespace amenable::detail
