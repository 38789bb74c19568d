#pragma once

// All paths of a homotopy: tracked, checked against each other, and gathered into roots.

#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/text.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/witness/equilibration.hpp>
#include <amenable/witness/path.hpp>
#include <amenable/witness/roots.hpp>
#include <numeric>
#include <optional>
#include <span>
#include <vector>

namespace amenable::detail {

/// Some paths to track, and the places for their ends.
template <Scalar T>
struct PathJob {
  const std::vector<RealPolynomial<T>>& system;
  const Grouping& grouping;
  const HomotopyOptions& options;
  Vector<std::int64_t> paths;
  Vector<PathEnd<T>> ends;  ///< Of all paths.
  int attempt = 0;

  [[nodiscard]] int care() const { return attempt == 0 ? 1 : attempt == 1 ? 32 : 1024; }
};

/// Tracks every `stride`-th of some paths of a job. A lane takes a new path as soon as its own has ended.
template <int Width, Scalar T>
void track_share(PathJob<T>& job, std::span<const std::int64_t> wanted, std::size_t first,
                 std::size_t stride) {
  const Homotopy<T> homotopy(job.system, job.grouping, job.options.seed);
  const PathTolerances<T> tolerances{T(job.care())};
  PredictorCorrector<T, Width> stepper(homotopy);
  std::array<Optional<Path<T>>, Width> paths;
  std::array<std::int64_t, Width> indices{};
  for (std::size_t next = first;;) {
    std::array<PathStep<T>*, Width> steps{};
    bool is_busy = false;
    for (int l = 0; l < Width; ++l) {
      Optional<Path<T>>& path = paths[l];
      if (path) path->go_on();
      if (path && path->has_ended()) {
        job.ends[indices[l]] = std::move(path->end);
        path.reset();
      }
      if (!path && next < wanted.size()) {
        path.emplace(homotopy, tolerances, indices[l] = wanted[next]);
        next += stride;
      }
      if (path) steps[l] = &path->step;
      is_busy = is_busy || path;
    }
    if (!is_busy) return;
    stepper.take(steps);
  }
}

/// The greatest difference of two coordinates, relative to the size of a root.
template <Scalar T>
T separation(const Vector<Complex<T>>& a, const Vector<Complex<T>>& b) {
  T size(1);
  T gap(0);
  for (std::size_t j = 0; j < a.size(); ++j) {
    size = math::max(size, modulus(a[j]));
    gap = math::max(gap, modulus(a[j] - b[j]));
  }
  return gap / size;
}

/// For each path, the first that it coincides with. Only those whose keys are within `window` are compared.
template <Scalar T, class Key, class Same>
Vector<std::int64_t> coincidences(const Vector<PathEnd<T>>& ends, const T& window, Key key, Same same) {
  Vector<std::int64_t> firsts(ends.size());
  Set<std::pair<T, std::int64_t>> distinct;
  for (std::int64_t path = 0; path < std::ssize(ends); ++path) {
    firsts[path] = path;
    const std::optional<T> own = key(ends[path]);
    if (!own) continue;
    for (auto other = distinct.lower_bound({*own - window, 0});
         other != distinct.end() && other->first <= *own + window; ++other) {
      if (same(ends[other->second], ends[path])) firsts[path] = other->second;
    }
    if (firsts[path] == path) distinct.insert({*own, path});
  }
  return firsts;
}

/// A root is known to within this many times its estimated error.
inline constexpr int error_margin = 32;

template <Scalar T>
Vector<std::int64_t> same_roots(const Vector<PathEnd<T>>& ends) {
  const auto key = [](const PathEnd<T>& end) -> std::optional<T> {
    if (end.root.empty()) return std::nullopt;
    T sum(0);
    T size(1);
    for (const Complex<T>& x : end.root) {
      sum = (sum + x.re) * math::ratio<T>(5, 7) + x.im;
      size += modulus(x);
    }
    return sum / size;
  };
  const auto same = [](const PathEnd<T>& a, const PathEnd<T>& b) {
    return separation(a.root, b.root) <= T(error_margin) * (a.error + b.error);
  };
  return coincidences(ends, PathTolerances<T>::power(3), key, same);
}

/// Whether each path has failed, or may have jumped. A regular root ends one path alone, and before the
/// endgame no two paths meet at all. Of paths that meet, the first is spared if `spare_first`.
template <Scalar T>
Vector<std::int64_t> doubtful_paths(const Vector<PathEnd<T>>& ends, bool spare_first) {
  const T near = PathTolerances<T>::power(6);
  const Vector<std::int64_t> at_end = same_roots(ends);
  const Vector<std::int64_t> on_the_way = coincidences(
      ends, near,
      [](const PathEnd<T>& end) { return end.mark.re == T(0) ? std::nullopt : std::optional(end.mark.re); },
      [&](const PathEnd<T>& a, const PathEnd<T>& b) {
        return modulus(a.mark - b.mark) <= near * modulus(a.mark);
      });
  Vector<char> is_doubtful(ends.size(), 0);
  for (std::int64_t path = 0; path < std::ssize(ends); ++path) {
    if (ends[path].fate == Fate::failed) is_doubtful[path] = 1;
    const bool is_simple = ends[path].fate == Fate::regular || ends[at_end[path]].fate == Fate::regular;
    for (const std::int64_t first : {on_the_way[path], is_simple ? at_end[path] : path}) {
      if (first != path) is_doubtful[path] = is_doubtful[spare_first ? path : first] = 1;
    }
  }
  Vector<std::int64_t> paths;
  for (std::int64_t path = 0; path < std::ssize(ends); ++path) {
    if (is_doubtful[path] != 0) paths.push_back(path);
  }
  return paths;
}

template <Scalar T>
void gather(const Vector<PathEnd<T>>& ends, const Vector<T>& scales, Roots<T>& result) {
  const Vector<std::int64_t> firsts = same_roots(ends);
  Vector<std::size_t> places(ends.size());
  for (std::int64_t path = 0; path < std::ssize(ends); ++path) {
    const PathEnd<T>& end = ends[path];
    ++(end.fate == Fate::failed     ? result.failed
       : end.fate == Fate::infinite ? result.infinite
                                    : result.finite);
    if (end.root.empty()) continue;
    if (firsts[path] != path) {
      ++result.roots[places[firsts[path]]].multiplicity;
      continue;
    }
    places[path] = result.roots.size();
    Root<T>& root = result.roots.emplace_back();
    Vector<Complex<T>> mirrored = end.root;
    for (Complex<T>& x : mirrored) x.im = -x.im;
    root.is_singular = end.fate == Fate::singular;
    root.is_real = separation(end.root, mirrored) <= T(2 * error_margin) * end.error;
    for (std::size_t j = 0; j < scales.size(); ++j) {
      root.real.push_back(end.root[j].re * scales[j]);
      root.imaginary.push_back(root.is_real ? T(0) : T(end.root[j].im * scales[j]));
    }
  }
}

/// A path that has failed twice lacks precision, which shorter steps do not give. And paths that end on a
/// very singular set fail by the hundred, slowly, so a sample shows first whether another attempt helps.
template <Scalar T>
bool are_failures_mendable(const PathJob<T>& job, void (*track)(PathJob<T>&)) {
  constexpr std::size_t sample_size = 6;
  if (job.attempt > 1) return false;
  PathJob<T> sample = job;
  const auto has_failed = [&](std::int64_t path) { return sample.ends[path].fate == Fate::failed; };
  erase_if(sample.paths, [&](std::int64_t path) { return !has_failed(path); });
  if (sample.paths.size() <= 3 * sample_size) return true;
  sample.paths.resize(sample_size);
  track(sample);
  return std::ranges::count_if(sample.paths, has_failed) <= 1;
}

/// Solves a square system. `track` fills in the ends of a job's paths.
template <Scalar T>
Roots<T> continue_all_paths(std::vector<RealPolynomial<T>> system, const HomotopyOptions& options,
                            void (*track)(PathJob<T>&)) {
  constexpr int attempts = 3;
  const Vector<T> scales = equilibrate(system, static_cast<int>(system.size()));
  const Grouping grouping =
      options.groups.empty() ? economical_grouping(system) : Grouping(system, Vector<int>(options.groups));
  if (grouping.paths() > static_cast<double>(options.max_paths)) {
    throw Error(ErrorKind::limit_exceeded, "the homotopy has " + format_number(grouping.paths(), 15) +
                                               " paths, and the limit is " +
                                               std::to_string(options.max_paths) + "; raise max_paths");
  }
  Roots<T> result;
  result.paths = static_cast<std::int64_t>(grouping.paths());
  PathJob<T> job{system, grouping, options, Vector<std::int64_t>(result.paths),
                 Vector<PathEnd<T>>(result.paths)};
  std::iota(job.paths.begin(), job.paths.end(), 0);
  for (; job.attempt < attempts && !job.paths.empty(); ++job.attempt) {
    if (job.attempt > 0 && !are_failures_mendable(job, track))
      erase_if(job.paths, [&](std::int64_t path) { return job.ends[path].fate == Fate::failed; });
    if (job.attempt == 1) result.retracked = std::ssize(job.paths);
    track(job);
    job.paths = doubtful_paths(job.ends, job.attempt + 1 == attempts);
  }
  for (const std::int64_t path : job.paths) job.ends[path] = {};
  gather(job.ends, scales, result);
  return result;
}

/// One lane, one thread and one precision: the least code that solves a system.
template <Scalar T>
Roots<T> plain_roots(const std::vector<RealPolynomial<T>>& system, const HomotopyOptions& options) {
  return continue_all_paths<T>(system, options,
                               [](PathJob<T>& job) { track_share<1>(job, job.paths, 0, 1); });
}

#ifdef AMENABLE_PRECOMPILED
extern template Roots<double> plain_roots(const std::vector<RealPolynomial<double>>&, const HomotopyOptions&);
#endif

}  // namespace amenable::detail
