#pragma once

// Sensitivities are asked for in the options, where the compiler cannot see it. But only a program that reads
// them has any use for them, so the functions that do bring the code.

#include <amenable/compile/sensitivity_support.hpp>
#include <amenable/sensitivity/staggered_corrector.hpp>
#include <amenable/sensitivity/tangents.hpp>
#include <amenable/symbolic/on_use.hpp>

namespace amenable::detail {

template <Scalar T>
void enter(const SensitivitySupport<T>*& support) {
  static constexpr SensitivitySupport<T> code{
      start_tangents<T>, continue_tangents<T>,
      [](Graph<T>& graph, const Formulation& formulation, const StageLayout& layout,
         const Vector<Direction>& directions, const T& rtol) -> Variations<T>* {
        if (group_size<T>(static_cast<int>(directions.size())) == 1)
          return new StaggeredCorrector<T, 1>(graph, formulation, layout, directions, rtol);
        return new StaggeredCorrector<T, large_group<T>>(graph, formulation, layout, directions, rtol);
      }};
  support = &code;
}

/// Null if nothing in the program reads sensitivities.
template <Scalar T>
const SensitivitySupport<T>* sensitivity_support() {
  const SensitivitySupport<T>* support = Registration<SensitivitySupport<T>>::support;
  if constexpr (!compiles_on_use) enter(support);
  return support;
}

}  // namespace amenable::detail
