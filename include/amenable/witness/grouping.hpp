#pragma once

// The multi-homogeneous Bézout number of Morgan and Sommese, "A Homotopy for Solving General Polynomial
// Systems That Respects m-Homogeneous Structures".
//
// With the unknowns in groups of sizes n_k, and equation i of degree d_ik in group k, the coefficient of
// Π α_k^n_k in Π_i Σ_k d_ik α_k bounds the isolated roots. One group gives the total degree.

#include <amenable/core/vector.hpp>
#include <amenable/witness/polynomial.hpp>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

namespace amenable::detail {

class Grouping {
 public:
  /// The group in which an equation vanishes at a start point, and which of its d_ik factors does.
  struct Choice {
    int group, factor;
  };

  /// Any numbers will do for the groups: they are counted anew.
  template <Scalar T>
  Grouping(const std::vector<RealPolynomial<T>>& system, const Vector<int>& labels) {
    Vector<int> seen;
    for (const int label : labels) {
      groups_.push_back(static_cast<int>(std::find(seen.begin(), seen.end(), label) - seen.begin()));
      if (groups_.back() == std::ssize(seen)) seen.push_back(label);
      sizes_.resize(seen.size());
      ++sizes_[groups_.back()];
    }
    degrees_.resize(system.size() * sizes_.size());
    Vector<int> powers;
    for (int row = 0; row < std::ssize(system); ++row) {
      for (const auto& term : system[row].terms()) {
        powers.assign(sizes_.size(), 0);
        for (const int index : term.first) {
          int& most = degrees_[row * count() + groups_[index]];
          most = std::max(most, ++powers[groups_[index]]);
        }
      }
    }
    count_paths();
  }

  [[nodiscard]] int count() const { return static_cast<int>(sizes_.size()); }
  [[nodiscard]] const Vector<int>& groups() const { return groups_; }  ///< By unknown.
  [[nodiscard]] int degree(int row, int group) const { return degrees_[row * count() + group]; }

  /// Not an integer type, because it may be astronomical. Infinite if the groups are too many to count.
  [[nodiscard]] double paths() const {
    return ways_.empty() ? std::numeric_limits<double>::infinity() : ways_[0];
  }

  /// For each equation, its choice at the start of a path.
  [[nodiscard]] Vector<Choice> choices(std::int64_t path) const {
    Vector<Choice> chosen;
    for (int state = 0, row = 0; row < std::ssize(groups_); ++row) {
      for (int group = 0; group < count(); ++group) {
        if (filled(state, group) == sizes_[group] || degree(row, group) == 0) continue;
        const auto rest = static_cast<std::int64_t>(ways_[state + strides_[group]]);
        if (path < degree(row, group) * rest) {
          chosen.push_back({group, static_cast<int>(path / rest)});
          path %= rest;
          state += strides_[group];
          break;
        }
        path -= degree(row, group) * rest;
      }
    }
    return chosen;
  }

 private:
  /// A state says, in mixed radix, how many of the first equations have chosen each group.
  [[nodiscard]] int filled(int state, int group) const {
    return state / strides_[group] % (sizes_[group] + 1);
  }

  void count_paths() {
    constexpr int most_states = 1 << 18;
    int states = 1;
    for (const int size : sizes_) {
      if (states > most_states / (size + 1)) return;
      strides_.push_back(states);
      states *= size + 1;
    }
    ways_.assign(states, 0.0);
    ways_.back() = 1;
    for (int state = states - 1; state-- > 0;) {
      int row = 0;
      for (int group = 0; group < count(); ++group) row += filled(state, group);
      for (int group = 0; group < count(); ++group) {
        if (filled(state, group) < sizes_[group] && degree(row, group) > 0)
          ways_[state] += degree(row, group) * ways_[state + strides_[group]];
      }
    }
  }

  Vector<int> groups_, sizes_, degrees_, strides_;
  Vector<double> ways_;  // To complete each state.
};

/// Groups within which no two unknowns multiply each other, as in bilinear and eigenvalue problems.
template <Scalar T>
Vector<int> multilinear_groups(const std::vector<RealPolynomial<T>>& system) {
  const std::size_t size = system.size();
  Vector<char> meet(size * size, 0);
  for (const RealPolynomial<T>& polynomial : system) {
    for (const auto& term : polynomial.terms()) {
      for (const int i : term.first) {
        for (const int j : term.first) meet[i * size + j] = 1;
      }
    }
  }
  Vector<int> labels(size, 0);
  for (std::size_t i = 0; i < size; ++i) {
    Vector<char> taken(size, 0);
    for (std::size_t j = 0; j < i; ++j) {
      if (meet[i * size + j] != 0) taken[labels[j]] = 1;
    }
    while (taken[labels[i]] != 0) ++labels[i];
  }
  return labels;
}

/// The best grouping is NP-hard to find. This tries one group, multilinear groups, and greedy merging.
template <Scalar T>
Grouping economical_grouping(const std::vector<RealPolynomial<T>>& system) {
  constexpr int most_unknowns_to_merge = 10;
  constexpr double few_paths = 16;
  Vector<int> labels(system.size(), 0);
  Grouping best(system, labels);
  if (best.paths() <= few_paths) return best;
  // Each group adds a coordinate, so it has to pay for itself.
  const auto cost = [&](const Grouping& g) {
    return g.paths() * static_cast<double>(system.size() + 2 * g.count());
  };
  const auto consider = [&](const Grouping& other) {
    if (cost(other) < cost(best)) best = other;
  };
  consider(Grouping(system, multilinear_groups(system)));
  if (std::ssize(system) > most_unknowns_to_merge) return best;
  std::iota(labels.begin(), labels.end(), 0);
  for (Grouping merged(system, labels); merged.count() > 1;) {
    consider(merged);
    const Grouping before = merged;
    for (int a = 1; a < before.count(); ++a) {
      for (int b = 0; b < a; ++b) {
        labels = before.groups();
        std::replace(labels.begin(), labels.end(), a, b);
        Grouping trial(system, labels);
        if (a == 1 || trial.paths() < merged.paths()) merged = std::move(trial);
      }
    }
  }
  return best;
}

}  // namespace amenable::detail
