#pragma once

// A program compiles the code for events and for integrals only if it builds such a model. So whatever
// makes a switch or an integral enters that code in the graph, where the later stages find it.

#include <amenable/core/scalar.hpp>

namespace amenable::detail {

template <Scalar T>
class EventSupport;
template <Scalar T>
class IntegralSupport;
template <Scalar T>
class PastSupport;

template <Scalar T>
struct OnUse {
  const EventSupport<T>* events = nullptr;
  const IntegralSupport<T>* integrals = nullptr;  ///< Their analysis,
  const PastSupport<T>* past = nullptr;           ///< and their quadrature.

  void add(const OnUse& other) {
    if (other.events != nullptr) events = other.events;
    if (other.integrals != nullptr) integrals = other.integrals;
    if (other.past != nullptr) past = other.past;
  }
};

// These are defined with the solver.
template <Scalar T>
void use_events(OnUse<T>& on_use);
template <Scalar T>
void use_integrals(OnUse<T>& on_use);

#ifdef AMENABLE_PRECOMPILED
extern template void use_events(OnUse<double>&);
extern template void use_integrals(OnUse<double>&);
#endif

}  // namespace amenable::detail
