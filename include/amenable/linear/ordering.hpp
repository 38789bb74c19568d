#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/linear/incidence.hpp>
#include <concepts>

namespace amenable::detail {

/// An order in which elimination along the diagonal of a square pattern fills it little.
template <std::integral Index = int>
Vector<Index> minimum_degree_order(const Incidence& pattern);

#ifdef AMENABLE_PRECOMPILED
extern template Vector<int> minimum_degree_order(const Incidence&);
#endif

}  // namespace amenable::detail

#ifndef AMENABLE_PRECOMPILED
#include <amenable/linear/ordering_impl.hpp>
#endif
