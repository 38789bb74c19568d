#pragma once

#include <amenable/solve/reduce.hpp>
#include <ostream>

namespace amenable {

/// Model text, with the conditions of its validity in a comment at the top.
template <Scalar T>
void write_model(std::ostream& out, const Reduction<T>& reduction);

/// A C++17 header in `double` that needs nothing but the standard library: the residual, its sparse Jacobian
/// and a consistent start, in the form that SUNDIALS IDA and its kind take.
template <Scalar T>
void write_cpp(std::ostream& out, const FirstOrderForm<T>& form);

#ifdef AMENABLE_PRECOMPILED
extern template void write_model(std::ostream&, const Reduction<double>&);
extern template void write_cpp(std::ostream&, const FirstOrderForm<double>&);
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/export/write_impl.hpp>
#endif
