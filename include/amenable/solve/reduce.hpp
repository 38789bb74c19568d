#pragma once

#include <amenable/model/system.hpp>
#include <amenable/solve/options.hpp>
#include <string>
#include <type_traits>
#include <vector>

namespace amenable {

/// A system with the same solution from the start, on which the Σ-method succeeds.
template <Scalar T>
struct Reduction {
  /// It has the names of the original, which `find` looks up, and consistent start values. It is another
  /// system, so the expressions of the original do not belong to it.
  System<T> system;
  T start_time, stop_time;
  std::vector<RepairStep> steps;
  std::vector<std::string> conditions;  ///< It is equivalent while these hold.
};

template <Scalar T>
Reduction<T> reduce(const System<T>& system, const std::type_identity_t<T>& start = T(0),
                    const std::type_identity_t<T>& stop = T(1), const Options<T>& options = {});

/// Equations of first order and of index at most 1, by the dummy derivatives of Mattsson and Söderlind.
///
/// Each derivative of a variable is an unknown of its own. The first residuals are the equations with their
/// derivatives. One more for each state k says that its rate is unknown k + 1.
template <Scalar T>
struct FirstOrderForm {
  struct Unknown {
    Expr<T> expression;
    bool is_state;
    T start, start_rate;
  };

  Reduction<T> reduction;  ///< With the conditions of the choice of states added.
  std::vector<Unknown> unknowns;
  std::vector<Expr<T>> residuals;
  std::vector<T> parameter_values;
};

template <Scalar T>
FirstOrderForm<T> first_order_form(const Reduction<T>& reduction);

#ifdef AMENABLE_PRECOMPILED
extern template Reduction<double> reduce(const System<double>&, const double&, const double&,
                                         const Options<double>&);
extern template FirstOrderForm<double> first_order_form(const Reduction<double>&);
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/solve/reduce_impl.hpp>
#endif
