#pragma once

#include <amenable/integrate/solution.hpp>
#include <amenable/model/system.hpp>
#include <amenable/solve/options.hpp>
#include <memory>
#include <type_traits>
#include <utility>

namespace amenable {

namespace detail {
template <Scalar T>
class Preparation;
}  // namespace detail

/// Solves one system many times. It keeps its preparation for as long as the parameters and the interval
/// stay.
template <Scalar T>
class Solver {
 public:
  explicit Solver(System<T> system, const Options<T>& options = {});

  /// A copy prepares for itself, so that each can run on its own thread.
  Solver(const Solver& other) : system_(other.system_), options_(other.options_) {}
  Solver(Solver&&) noexcept = default;
  Solver& operator=(const Solver& other) {
    if (this != &other) *this = Solver(other);
    return *this;
  }
  Solver& operator=(Solver&&) noexcept = default;
  ~Solver() = default;

  /// Changes a parameter. A value can change the structure, so the next run is prepared anew.
  void set(const Expr<T>& parameter, const Expr<T>& value) {
    system_.set(parameter, value);
    prepared_.reset();
  }

  /// Analyses, repairs, finds the start and compiles. `solve` does this itself if it is not done.
  void prepare(const T& start, const T& stop);

  /// Integrates, forward or backward. A failure on the way is an `IntegrationError`.
  Solution<T> solve(const T& start, const T& stop);

 private:
  System<T> system_;
  Options<T> options_;
  std::shared_ptr<detail::Preparation<T>>
      prepared_;  // Never shared: this spares users the code of its destructor.
};

#ifdef AMENABLE_PRECOMPILED
extern template class Solver<double>;
#endif

template <Scalar T>
Solution<T> solve(const System<T>& system, const std::type_identity_t<T>& start,
                  const std::type_identity_t<T>& stop, const Options<T>& options = {}) {
  return Solver<T>(system, options).solve(start, stop);
}

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/solve/solver_impl.hpp>
#endif
