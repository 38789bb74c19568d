#pragma once

// What it means when the step size collapses.

#include <amenable/consistent/initial_values.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/steppers/radau/radau.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// Near the end, a variable goes like |t − t*|^α. Its changes over two ranges of distance tell α ≤ 0, where
/// it is unbounded, from 0 < α < 1, where only its slope is.
template <Scalar T>
struct Approach {
  Vector<int> unbounded, steep;

  Approach(const Trajectory<T>& trajectory, int variables, const T& rtol, const T& shortest_step) {
    const T run = trajectory.end() - trajectory.start();
    const T ratio = math::min<T>(T(1000), math::pow<T>(math::abs(run) / shortest_step, math::ratio<T>(1, 3)));
    if (!(ratio > T(4))) return;
    const T near = shortest_step * ratio * math::sign(run);
    for (int column = 0; column < variables; ++column) {
      const auto before = [&](const T& distance) {
        const T far = trajectory.end() - distance;
        const T& time = trajectory.covers(far) ? far : trajectory.kept_from();
        return trajectory.read(trajectory.step_at(time), column, 0, time).value;
      };
      const T last = math::abs<T>(before(T(0)) - before(near));
      const T earlier = math::abs<T>(before(near) - before(near * ratio));
      if (T(2) * last > earlier) {
        const T size = math::abs(before(T(0)));
        if (T(16) * last > rtol * size && size > math::abs(before(near))) unbounded.push_back(column);
      } else if (last * ratio > T(3) * earlier &&
                 last > T(64) * math::epsilon<T>() * math::abs(before(T(0)))) {
        steep.push_back(column);
      }
    }
  }
};

template <Scalar T>
[[gnu::cold]] Error collapse(const Structure<T>& written, const Radau<T>& radau,
                             const Trajectory<T>& trajectory, Rejection cause, const T& rtol) {
  const Formulation& formulation = radau.formulation();

  const std::vector<int> orders = written.signature.highest_orders();
  const auto [unbounded, steep] =
      Approach<T>(trajectory, written.signature.variables, rtol, radau.shortest_step());
  const std::string when = at_time(radau.time());
  const auto names = [&](const Vector<int>& columns) {
    return format_list(variable_names(written.system, columns));
  };
  std::vector<std::string> suspects;
  for (const int row : radau.suspect_equations()) suspects.push_back(formulation.equations[row].name.text());
  const std::string undefined =
      cause == Rejection::undefined
          ? formulation.equations[*radau.undefined_equation()].name.text() + " has no finite value"
          : "";

  if (std::ranges::any_of(unbounded, [&](int column) { return orders[column] > 0; }) ||
      (!unbounded.empty() && steep.empty())) {
    return {ErrorKind::integration_failed,
            "the solution blows up " + when + ", in " + names(unbounded) +
                ". Stop before that, or look for a wrong sign or a missing limit"};
  }
  if (!steep.empty()) {
    return {ErrorKind::singular_point,
            "the solution ends " + when + ", at a fold or an impasse point where the slope of " +
                names(steep) + " becomes infinite" + (undefined.empty() ? "" : " and " + undefined) +
                ". Stop before that, or model what happens there"};
  }
  if (!undefined.empty()) {
    return {ErrorKind::integration_failed,
            undefined + " just past time " + format_number(radau.time()) +
                ". Look for a division by zero, an overflow, or a root or logarithm of a negative number"};
  }
  if (cause == Rejection::kernel) {
    return {ErrorKind::integration_failed, "a kernel varies too fast to be integrated " + when +
                                               "; look for a pole or a very narrow peak in it"};
  }
  if (cause == Rejection::sensitivity) {
    return {ErrorKind::integration_failed,
            "the sensitivities cannot be followed past time " + format_number(radau.time()) +
                "; they may be infinite there, as they are where branches cross"};
  }
  Vector<int> drowned;
  for (int column = 0; column < written.signature.variables; ++column) {
    if (radau.tolerances().is_drowned(column, formulation.chains[column])) drowned.push_back(column);
  }
  if (cause == Rejection::error || (!drowned.empty() && suspects.empty())) {
    return {ErrorKind::integration_failed,
            "no step " + when + " can meet the tolerance" +
                (drowned.empty() ? "" : ", for the rounding error in " + names(drowned)) + ". Loosen it, " +
                "state nominal values, or use a wider scalar type"};
  }
  return {ErrorKind::singular_point, "the solution is not determined past time " +
                                         format_number(radau.time()) + ", where the Jacobian" +
                                         (suspects.empty() ? "" : " of " + format_list(distinct(suspects))) +
                                         " becomes singular. Stop before that, or model what happens there"};
}

}  // namespace amenable::detail
