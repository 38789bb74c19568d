#pragma once

#include <amenable/consistent/initial_values.hpp>
#include <amenable/steppers/bridge/bridge.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// Why a bridge cannot get past its target.
template <Scalar T>
[[gnu::cold]] Error drowning(const Structure<T>& written, const Round<T>& round, const Bridge<T>& bridge) {
  const int columns = round.structure.signature.variables;
  const Vector<bool>& is_unbounded = bridge.unbounded();
  Vector<int> unbounded;
  for (int column = 0; column < written.signature.variables && !is_unbounded.empty(); ++column) {
    if (is_unbounded[column]) unbounded.push_back(column);
  }
  std::vector<std::string> equations;
  for (const int row : bridge.target().block->rows)
    equations.push_back(round.structure.system.equations()[row].name);
  const std::string time = format_number(bridge.target().time);
  const std::string where =
      ", where the Jacobian of " + format_list(distinct(equations)) + " becomes singular";
  if (!unbounded.empty()) {
    return {ErrorKind::integration_failed, "the solution blows up at time " + time + ", in " +
                                               format_list(variable_names(written.system, unbounded)) +
                                               where + ". Stop before that, or model what happens there"};
  }
  if (std::ssize(is_unbounded) > columns &&
      std::find(is_unbounded.begin() + columns, is_unbounded.end(), true) != is_unbounded.end()) {
    return {ErrorKind::integration_failed,
            "the sensitivities cannot be followed past time " + time + where + "; they are infinite there"};
  }
  return {ErrorKind::singular_point,
          "the solution is not determined past time " + time + where +
              " but for rounding error. Loosen the tolerance, or use a wider scalar type"};
}

}  // namespace amenable::detail
