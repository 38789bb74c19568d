#pragma once

#include <amenable/compile/formulation.hpp>
#include <amenable/core/function_ref.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/trajectory/trajectory.hpp>

namespace amenable::detail {

/// Sets the values of all jets at a time.
template <Scalar T>
using Course = FunctionRef<void(const T&, Vector<T>&)>;

/// A Taylor polynomial at the end of a trajectory. It goes straight on where branches cross, and so says
/// which one is followed. The derivatives beyond the jets come from the last step, as far as that has them.
template <Scalar T>
class Extrapolation {
 public:
  /// The point is at the end of the trajectory. That is read only for the `wanted` columns. `floor` is the
  /// size below which values count absolutely.
  [[gnu::noinline]] Extrapolation(const Formulation& formulation, const Point<T>& point,
                                  const Trajectory<T>& trajectory, const Vector<int>& wanted, const T& floor)
      : jets_(&formulation.jets), time_(trajectory.end()) {
    T first(0), second(0), last(0), factorial(1);
    for (int order = 2; order <= degree; ++order) factorial *= T(order);
    for (const Jet jet : formulation.jets) {
      if (jet.order == 0) derivatives_.emplace_back();
      derivatives_.back().push_back(point[jet].value);
    }
    if (trajectory.steps() == trajectory.forgotten()) return;
    for (const int column : wanted) {
      Vector<T>& known = derivatives_[column];
      int count = static_cast<int>(known.size());
      for (int order = count; order <= degree; ++order) {
        const auto reading = trajectory.read(trajectory.steps() - 1, column, order, time_);
        const bool is_sure = reading.is_state || T(4) * math::abs(reading.value) > reading.error_bound;
        known.push_back(is_sure ? reading.value : T(0));
        if (is_sure) count = order + 1;
      }
      const int symbol = formulation.jets[formulation.chains[column].first].variable;
      const T size = math::abs(known[0]) + floor * point.nominal(symbol);
      // Multipliers follow the rest, and are rougher.
      if (formulation.chains[column].has_derivative ||
          formulation.constraints.size() == formulation.chains.size()) {
        first = math::max<T>(first, math::abs(known[1]) / size);
        second = math::max<T>(second, math::abs(known[2]) / (T(2) * size));
        last = math::max<T>(last, T(decay) * math::abs(known[degree]) / (factorial * size));
      }
      known.resize(count);
    }
    if (!(last > T(0))) return;
    reach_ = math::max(math::pow<T>(first / last, math::ratio<T>(1, degree - 1)),
                       math::pow<T>(second / last, math::ratio<T>(1, degree - 2)));
  }

  /// As far as this, the last terms are small beside the first.
  [[nodiscard]] const T& reach() const { return reach_; }

  void operator()(const T& time, Vector<T>& values) const {
    const T elapsed = time - time_;
    for (int jet = 0, column = -1; jet < std::ssize(*jets_); ++jet) {
      const int order = (*jets_)[jet].order;
      const Vector<T>& known = derivatives_[order == 0 ? ++column : column];
      T sum = known.back();
      for (int k = static_cast<int>(known.size()) - 1; k > order; --k)
        sum = known[k - 1] + sum * elapsed / T(k - order);
      values[jet] = sum;
    }
  }

 private:
  /// Higher derivatives of a step of Radau IIA are mostly error. These two decide only how soon a singular
  /// point is seen.
  static constexpr int degree = 4, decay = 16;

  const Vector<Jet>* jets_;
  T time_;
  T reach_ = (std::numeric_limits<T>::max)();
  Vector<Vector<T>> derivatives_;  // By variable and order.
};

}  // namespace amenable::detail
