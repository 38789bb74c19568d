#pragma once

#include <amenable/witness/continuation.hpp>
#include <amenable/witness/critical_points.hpp>
#include <amenable/witness/polynomial_solver.hpp>
#include <exception>
#include <system_error>
#include <thread>
#include <type_traits>

namespace amenable {

namespace detail {

/// The type in which a doubtful path is tracked again.
template <Scalar T>
using Wider = std::conditional_t<std::same_as<T, float>, double,
                                 std::conditional_t<std::same_as<T, double>, long double, T>>;

/// A path's arithmetic is its own, whatever its lane and thread.
template <int Width, Scalar T>
void track_on_threads(PathJob<T>& job) {
  constexpr std::size_t least_share = 4 * Width;
  constexpr std::size_t most_threads = 256;
  const std::size_t wanted =
      job.options.threads > 0 ? job.options.threads : std::thread::hardware_concurrency();
  const std::size_t shares =
      std::clamp<std::size_t>(std::min(wanted, job.paths.size() / least_share), 1, most_threads);
  std::vector<std::exception_ptr> errors(shares);
  const auto work = [&](std::size_t share) {
    try {
      track_share<Width>(job, share, shares);
    } catch (...) {
      errors[share] = std::current_exception();
    }
  };
  std::vector<std::thread> threads;
  threads.reserve(shares);
  for (std::size_t share = 1; share < shares; ++share) {
    try {
      threads.emplace_back(work, share);
    } catch (const std::system_error&) {
      work(share);
    }
  }
  work(0);
  for (std::thread& thread : threads) thread.join();
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

template <Scalar T>
void track_in_wider_type(PathJob<T>& job) {
  using Wide = Wider<T>;
  std::vector<RealPolynomial<Wide>> system(job.system.size());
  for (std::size_t i = 0; i < system.size(); ++i) {
    for (const auto& [monomial, coefficient] : job.system[i].terms()) system[i].add(monomial, coefficient);
  }
  PathJob<Wide> wide{
      system, job.grouping, job.options, job.paths, std::vector<PathEnd<Wide>>(job.ends.size()), job.attempt};
  track_on_threads<1>(wide);
  const auto narrow = [](const Complex<Wide>& z) { return Complex<T>{T(z.re), T(z.im)}; };
  for (const std::int64_t path : job.paths) {
    const auto& [fate, root, error, mark] = wide.ends[path];
    const T least_error = fate == Fate::singular ? PathTolerances<T>::power(5) / T(8) : math::epsilon<T>();
    job.ends[path] = {fate, {}, math::max(T(error), least_error), narrow(mark)};
    for (const Complex<Wide>& x : root) job.ends[path].root.push_back(narrow(x));
  }
}

template <Scalar T>
void track_paths(PathJob<T>& job) {
  if constexpr (!std::same_as<Wider<T>, T>) {
    if (job.attempt > 0) return track_in_wider_type(job);
  }
  track_on_threads<pack_width<T>(8)>(job);
}

/// Gives the number of unknowns.
template <Scalar T>
int check(const std::vector<RealPolynomial<T>>& system, const HomotopyOptions& options) {
  constexpr std::int64_t most_paths = std::int64_t{1} << 40;
  if (options.max_paths < 1 || options.max_paths > most_paths) {
    throw Error(ErrorKind::unsupported, "max_paths is " + std::to_string(options.max_paths) +
                                            ", but must be from 1 to " + std::to_string(most_paths));
  }
  if (options.threads < 0)
    throw Error(ErrorKind::unsupported,
                "threads is " + std::to_string(options.threads) + ", but must not be negative");
  int unknowns = 0;
  for (std::size_t i = 0; i < system.size(); ++i) {
    unknowns = std::max(unknowns, system[i].unknowns());
    for (const auto& term : system[i].terms()) {
      if (math::is_finite(term.second)) continue;
      throw Error(ErrorKind::unspecified, "polynomial " + std::to_string(i + 1) + " has the coefficient " +
                                              format_number(term.second) + "; use a finite number");
    }
  }
  return unknowns;
}

}  // namespace detail

template <Scalar T>
Roots<T> polynomial_roots(const std::vector<RealPolynomial<T>>& system, const HomotopyOptions& options) {
  const int unknowns = detail::check(system, options);
  if (system.empty() || unknowns != std::ssize(system)) {
    throw Error(ErrorKind::not_square, "the system has " + detail::format_count(system.size(), "polynomial") +
                                           " in " + detail::format_count(unknowns, "unknown") +
                                           "; give as many of each, or ask for real_witness_points");
  }
  if (!options.groups.empty() && options.groups.size() != system.size()) {
    throw Error(ErrorKind::unsupported, "groups has the length " + std::to_string(options.groups.size()) +
                                            ", but there are " + detail::format_count(unknowns, "unknown"));
  }
  for (std::size_t i = 0; i < system.size(); ++i) {
    if (!system[i].terms().empty()) continue;
    throw Error(ErrorKind::underdetermined,
                "polynomial " + std::to_string(i + 1) +
                    " is zero, so no root is isolated; ask for real_witness_points");
  }
  return detail::continue_all_paths<T>(system, options, detail::track_paths<T>);
}

template <Scalar T>
WitnessPoints<T> real_witness_points(const std::vector<RealPolynomial<T>>& system,
                                     const HomotopyOptions& options) {
  const int unknowns = detail::check(system, options);
  return detail::RealZeros<T>(system, unknowns, options, polynomial_roots<T>).witness_points();
}

}  // namespace amenable
