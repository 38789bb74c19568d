#pragma once

// What a run keeps when it does not keep its trajectory.

#include <amenable/symbolic/expr.hpp>
#include <functional>
#include <initializer_list>
#include <memory>
#include <vector>

namespace amenable {

/// A list of times, which need not be stored.
template <Scalar T>
class Times {
 public:
  Times() = default;
  Times(std::size_t count, std::function<T(std::size_t)> time) : size_(count), time_(std::move(time)) {}
  Times(std::initializer_list<T> times) : Times(std::vector<T>(times)) {}
  Times(std::vector<T> times)  // NOLINT(google-explicit-constructor)
      : size_(times.size()), time_([listed = std::move(times)](std::size_t k) { return listed[k]; }) {}

  /// With both ends, or with the last alone if `count` is 1.
  static Times evenly(const T& first, const T& last, int count) {
    const auto time = [=](std::size_t place) -> T {
      const int k = static_cast<int>(place);
      if (k + 1 == count) return last;
      // Dividing last gives 0.3 where three steps of 0.1 give 0.30000000000000004.
      const T multiple = (last - first) * T(k);
      const T offset = detail::math::is_finite(multiple) ? T(multiple / T(count - 1))
                                                         : T((last - first) / T(count - 1) * T(k));
      return std::clamp<T>(first + offset, detail::math::min(first, last), detail::math::max(first, last));
    };
    return Times(std::max(count, 0), time);
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] T operator[](std::size_t k) const { return time_(k); }

 private:
  std::size_t size_ = 0;
  std::function<T(std::size_t)> time_;
};

template <Scalar T>
struct Sampling {
  Times<T> times;
  std::vector<Expr<T>> outputs;
};

template <Scalar T>
struct Row {
  T time;
  /// Of the outputs; and then, for each of the options' `sensitivities` in turn, their derivatives by it.
  std::vector<T> values;
};

namespace detail {

template <Scalar T>
void check_times(const Times<T>& times, const T& start, const T& stop) {
  for (std::size_t k = 0; k < times.size(); ++k) {
    const T time = times[k];
    if (math::min(start, stop) <= time && time <= math::max(start, stop)) continue;
    throw Error(ErrorKind::unsupported, "the time " + format_number(time) + " is outside the run from " +
                                            format_number(start) + " to " + format_number(stop));
  }
}

}  // namespace detail
}  // namespace amenable
