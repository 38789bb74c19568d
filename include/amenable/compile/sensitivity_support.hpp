#pragma once

#include <amenable/compile/formulation.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

struct StageLayout;
template <Scalar T>
class Variations;

/// The code for sensitivities, which only a program that can read them compiles.
template <Scalar T>
struct SensitivitySupport {
  std::vector<std::string> (*start_tangents)(const System<T>&, const Prolongation<T>&, const Setting<T>&,
                                             Point<T>&);
  void (*continue_tangents)(const Prolongation<T>&, const Vector<Jet>& states, const Setting<T>&, Point<T>&,
                            const Vector<Demand<T>>& resets);
  Variations<T>* (*new_variations)(Graph<T>&, const Formulation&, const StageLayout&,
                                   const Vector<Direction>&, const T& rtol);
};

}  // namespace amenable::detail
