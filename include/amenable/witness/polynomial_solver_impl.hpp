#pragma once

#include <amenable/core/bytes.hpp>
#include <amenable/core/thread_team.hpp>
#include <amenable/witness/continuation.hpp>
#include <amenable/witness/critical_points.hpp>
#include <amenable/witness/polynomial_solver.hpp>
#include <type_traits>

namespace amenable {

namespace detail {

/// The type in which a doubtful path is tracked again.
template <Scalar T>
using Wider = std::conditional_t<std::same_as<T, float>, double,
                                 std::conditional_t<std::same_as<T, double>, long double, T>>;

/// A path's arithmetic is its own, whatever its lane, thread and process.
template <int Width, Scalar T>
void track_on_threads(PathJob<T>& job, std::span<const std::int64_t> paths) {
  constexpr std::size_t least_share = 4 * Width;
  ThreadTeam team(job.options.threads);
  const std::size_t shares = std::clamp<std::size_t>(paths.size() / least_share, 1, team.size());
  const auto work = [&](std::size_t share) {
    track_share<Width>(job, paths, share, shares);
    return std::string();
  };
  team.carry_out({shares, work, [](const std::string&) {}});
}

template <int Width, Scalar T>
void track_in_team(PathJob<T>& job) {
  const std::span<const std::int64_t> paths = job.paths;
  // Long enough to keep the lanes full, and the same on every process.
  const std::size_t batch = 16 * Width * std::max(job.options.threads, 1);
  if (job.options.team == nullptr || paths.size() <= batch) return track_on_threads<Width>(job, paths);
  const auto work = [&](std::size_t task) {
    const auto part = paths.subspan(task * batch, std::min(batch, paths.size() - task * batch));
    track_on_threads<Width>(job, part);
    Packer out;
    for (const std::int64_t path : part) {
      const auto& [fate, root, error, mark] = job.ends[path];
      out << path << fate << error << mark.re << mark.im << root.size();
      for (const auto& [re, im] : root) out << re << im;
    }
    return std::move(out.bytes);
  };
  const auto receive = [&](const std::string& bytes) {
    for (Unpacker in(bytes); !in.is_empty();) {
      auto& [fate, root, error, mark] = job.ends[in.next<std::int64_t>()];
      in >> fate >> error >> mark.re >> mark.im;
      root.resize(in.next<std::size_t>());
      for (auto& [re, im] : root) in >> re >> im;
    }
  };
  job.options.team->carry_out({(paths.size() + batch - 1) / batch, work, receive, true});
}

template <Scalar T>
void track_in_wider_type(PathJob<T>& job) {
  using Wide = Wider<T>;
  std::vector<RealPolynomial<Wide>> system(job.system.size());
  for (std::size_t i = 0; i < system.size(); ++i) {
    for (const auto& [monomial, coefficient] : job.system[i].terms()) system[i].add(monomial, coefficient);
  }
  PathJob<Wide> wide{system,     job.grouping, job.options, job.paths, Vector<PathEnd<Wide>>(job.ends.size()),
                     job.attempt};
  track_in_team<1>(wide);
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
  track_in_team<pack_width<T>(8)>(job);
}

/// Gives the number of unknowns.
template <Scalar T>
int check(const std::vector<RealPolynomial<T>>& system, const HomotopyOptions& options) {
  constexpr std::int64_t most_paths = std::int64_t{1} << 40;
  if (options.max_paths < 1 || options.max_paths > most_paths) {
    throw Error(ErrorKind::unsupported, "max_paths is " + std::to_string(options.max_paths) +
                                            ", but must be from 1 to " + std::to_string(most_paths));
  }
  const ThreadTeam checked(options.threads);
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
