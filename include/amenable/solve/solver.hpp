#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/model/system.hpp>
#include <amenable/solve/options.hpp>
#include <amenable/trajectory/sampling.hpp>
#include <amenable/trajectory/solution.hpp>
#include <functional>
#include <type_traits>
#include <utility>

namespace amenable {

namespace detail {
template <Scalar T>
class Preparation;
template <Scalar T>
class Sampler;
}  // namespace detail

/// Solves one system many times. It keeps its preparation for as long as the structure stays.
template <Scalar T>
class Solver {
 public:
  explicit Solver(System<T> system, const Options<T>& options = {});

  /// A copy prepares for itself, so that each can run on its own thread.
  Solver(const Solver& other) : system_(other.system_), options_(other.options_), values_(other.values_) {}
  Solver(Solver&&) noexcept = default;
  Solver& operator=(const Solver& other) {
    if (this != &other) *this = Solver(other);
    return *this;
  }
  Solver& operator=(Solver&&) noexcept = default;
  ~Solver() = default;

  /// Changes a parameter. The next run gets a new start and a new test of the rank, and is prepared anew if
  /// the structure has changed.
  void set(const Expr<T>& parameter, const Expr<T>& value);

  /// Analyses, repairs, finds the start and compiles. `solve` does this itself if it is not done.
  void prepare(const T& start, const T& stop);

  /// Integrates, forward or backward. A failure on the way is an `IntegrationError`.
  Solution<T> solve(const T& start, const T& stop);

  /// Integrates in bounded memory, and hands over each row as soon as it is sure. The result covers only the
  /// last steps.
  Solution<T> stream(const T& start, const T& stop, const Sampling<T>& sampling,
                     const std::function<void(const Row<T>&)>& receive);

 private:
  void prepare_anew(detail::Setting<T> setting);
  Solution<T> run(const T& start, const T& stop, detail::Sampler<T>* sampler);
  void require_idle(const char* action) const;

  System<T> system_;
  Options<T> options_;
  detail::Vector<detail::NewValue<T>> values_;  // Of the parameters that have been set to numbers, ascending.
  // The last, and one for any values. These are shared pointers to spare users the code of the destructor.
  detail::Counted<detail::Preparation<T>> prepared_, reusable_;
  detail::Uncounted<const bool> running_;  // Alive during a run.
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
