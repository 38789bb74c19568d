#pragma once

// Differential elimination. It needs FLINT: link the CMake target amenable::eliminate.

#include <amenable/eliminate/as_system.hpp>
#include <amenable/eliminate/dixon.hpp>
#include <amenable/eliminate/eliminator.hpp>
#include <amenable/eliminate/latex.hpp>
#include <amenable/export/model_writer.hpp>
#include <amenable/solve/solver.hpp>
#include <amenable/text/literal.hpp>
#include <optional>
#include <string>
#include <type_traits>

namespace amenable {
namespace detail::exact {

template <Scalar T>
int kept_symbol(const System<T>& dae, const Expr<T>& kept) {
  const Jet jet = dae.jet(kept);
  if (jet.order == 0) return jet.variable;
  throw Error(ErrorKind::unsupported,
              "cannot keep " + to_string(kept) + " without its variable; declare a variable that equals it");
}

}  // namespace detail::exact

/// One differential equation in `kept` alone, which every solution of the system satisfies. The system need
/// not be square. Parameters with a value are replaced by it; the others, and inputs, stay as symbols.
template <Scalar T>
Elimination eliminate(const System<T>& dae, const Expr<T>& kept, const EliminationOptions& options = {}) {
  const int symbol = detail::exact::kept_symbol(dae, kept);
  return detail::exact::Eliminator(detail::exact::transcribe(dae, detail::as_name), symbol, options)
      .eliminate();
}

/// A condition on the parameters and inputs, without which the system has no solution.
template <Scalar T>
Elimination eliminate(const System<T>& dae, const EliminationOptions& options = {}) {
  return detail::exact::Eliminator(detail::exact::transcribe(dae, detail::as_name), std::nullopt, options)
      .eliminate();
}

/// The first stage of `eliminate` by itself. It is cheap even where the resultant is out of reach.
template <Scalar T>
DifferentiationCounts differentiation_counts(const System<T>& dae, const Expr<T>& kept,
                                             const EliminationOptions& options = {}) {
  const int symbol = detail::exact::kept_symbol(dae, kept);
  return detail::exact::Eliminator(detail::exact::transcribe(dae, detail::as_name), symbol, options).counts();
}

/// The resultant as a system in the kept variable alone, from the model's consistent start at `start`.
template <Scalar T>
System<T> as_system(const Elimination& result, const System<T>& dae,
                    const std::type_identity_t<T>& start = T(0), const Options<T>& options = {}) {
  return as_system(result, dae, solve(dae, start, start, options), start);
}

}  // namespace amenable
