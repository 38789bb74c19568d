#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/symbolic/expr.hpp>
#include <concepts>

namespace amenable {

/// The integral over s from the start time to the present. In the kernel, `x(s)` and `der(x)(s)` are values
/// at s, and `x` and `time` are those of the present.
///
///     integral([&](auto s) { return exp(s - t) * x(s); })
template <std::invocable<Expr<double>> Kernel>
auto integral(Kernel kernel) {
  // s belongs to no system and to no scalar type yet. It joins those of whatever it meets.
  const auto loose = detail::make_counted<detail::Graph<double>>();
  const auto body = kernel(Expr<double>(loose, loose->past_time()));
  auto result = decltype(body)::make_switch(detail::Op::integral, body);  // The kernel may switch with s.
  if (result.graph()) use_integrals(result.graph()->on_use);
  return result;
}

}  // namespace amenable
