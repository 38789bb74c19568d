#pragma once

#include <amenable/model/system.hpp>
#include <amenable/solve/analysis.hpp>
#include <amenable/solve/options.hpp>
#include <type_traits>

namespace amenable {

/// The structure of a system, its rank on the branch of its start, and its repair. The interval gives the
/// time at which ranks are taken, and the scale of time.
template <Scalar T>
Analysis analyze(const System<T>& system, const std::type_identity_t<T>& start = T(0),
                 const std::type_identity_t<T>& stop = T(1), const Options<T>& options = {});

#ifdef AMENABLE_PRECOMPILED
extern template Analysis analyze(const System<double>&, const double&, const double&, const Options<double>&);
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/solve/analyze_impl.hpp>
#endif
