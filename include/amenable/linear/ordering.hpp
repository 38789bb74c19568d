#pragma once

#include <amenable/linear/pattern.hpp>
#include <concepts>
#include <vector>

namespace amenable::detail {

/// An order in which elimination along the diagonal of a square pattern fills it little.
template <std::integral Index = int>
std::vector<Index> minimum_degree_order(const Pattern& pattern);

#ifdef AMENABLE_PRECOMPILED
extern template std::vector<int> minimum_degree_order(const Pattern&);
#endif

}  // namespace amenable::detail

#ifndef AMENABLE_PRECOMPILED
#include <amenable/linear/ordering_impl.hpp>
#endif
