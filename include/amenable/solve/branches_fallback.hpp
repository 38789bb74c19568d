#pragma once

// Other guesses for a start that Newton's method does not find. Every program that solves holds this search,
// so it is the least one: bounded, on one thread, and without intervals or the sorting into branches.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/repair.hpp>
#include <amenable/witness/continuation.hpp>
#include <amenable/witness/witness_tree.hpp>

namespace amenable::detail {

/// A start at a singular point, where equations may also seem redundant, is the user's own choice unless
/// nothing was guessed.
template <Scalar T>
bool calls_for_search(const Error& error, const System<T>& system) {
  if (error.kind() == ErrorKind::no_solution || error.kind() == ErrorKind::inconsistent_initial_values)
    return true;
  return (error.kind() == ErrorKind::singular_point || error.kind() == ErrorKind::underdetermined) &&
         std::ranges::all_of(system.starts(), [](const auto& entry) { return entry.second.fixed; });
}

template <Scalar T>
class WitnessGuesses {
 public:
  WitnessGuesses(const System<T>& system, const Setting<T>& setting)
      : own_(system.detached()),
        repairer_(system.detached(), setting, Regularization::automatic),
        structure_(repairer_.root().structure),
        setting_(setting),
        guesses_(guessed_point(structure_.system, setting)) {
    means_.find_roots = plain_roots<Coarse>;
    means_.homotopy = {.max_paths = most_paths, .seed = setting.seed};
    means_.most_unknowns = most_unknowns;
  }

  /// Copies of the system that have witness points as their guesses, those nearest to its own first.
  [[gnu::cold]] Vector<System<T>> systems() {
    const System<T>& system = structure_.system;
    const NonlinearPart<T> part(structure_, demands_of(system, guesses_), structure_.signature.variables);
    const Vector<Jet>& jets = part.kept().unknowns;
    Coverage coverage;
    const WitnessTree<T> tree(system, setting_, means_, guesses_, coverage);
    Vector<Leaf<T>> leaves{{guesses_}};
    Vector<System<T>> result;
    try {
      for (const Subsystem& block : blocks_of(part.kept())) {
        leaves = tree.grow(std::move(leaves), block);
        leaves = nearest(on_free_blocks(std::move(leaves), block, tree), jets);
      }
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::limit_exceeded) throw;
      return result;
    }
    for (const Leaf<T>& leaf : leaves) {
      if (!jets.empty()) result.push_back(guessed_at(own_, jets, leaf.point));
    }
    return result;
  }

 private:
  static constexpr std::int64_t most_paths = 512;
  static constexpr int most_unknowns = 24;
  static constexpr std::size_t most_leaves = 12;

  /// Gives a block that has just been left free each of its witness points.
  [[gnu::cold]] static Vector<Leaf<T>> on_free_blocks(Vector<Leaf<T>> leaves, const Subsystem& block,
                                                      const WitnessTree<T>& tree) {
    Vector<Leaf<T>> result;
    for (Leaf<T>& leaf : leaves) {
      if (leaf.free.size() == 1) {
        result.push_back(std::move(leaf));
        continue;
      }
      leaf.free.pop_back();
      for (const Vector<Coarse>& x : tree.zeros(block, leaf.point).points)
        assign(result.emplace_back(leaf).point, block.unknowns, x);
    }
    return result;
  }

  [[nodiscard, gnu::cold]] Vector<Leaf<T>> nearest(Vector<Leaf<T>> leaves, const Vector<Jet>& jets) const {
    Set<std::pair<Coarse, std::int64_t>> order;
    for (std::int64_t k = 0; k < std::ssize(leaves); ++k) {
      Coarse sum = 0;
      for (const Jet jet : jets) {
        const Coarse change =
            to_coarse<T>((leaves[k].point[jet].value - guesses_[jet].value) / guesses_.scale(jet));
        sum += change * change;
      }
      if (std::isfinite(sum)) order.insert({sum, k});
    }
    Vector<Leaf<T>> result;
    for (const auto& entry : order) {
      if (result.size() < most_leaves) result.push_back(std::move(leaves[entry.second]));
    }
    return result;
  }

  System<T> own_;
  Repairer<T> repairer_;
  const Structure<T>& structure_;
  Setting<T> setting_;
  Point<T> guesses_;
  SearchMeans means_;
};

/// Calls `prepare` with null, for the system's own guesses, and then with others until it does not throw. If
/// none helps, the error is the first one.
template <Scalar T, std::invocable<const System<T>*> Prepare>
void with_witness_fallback(const System<T>& system, const Setting<T>& setting, Prepare prepare) {
  try {
    prepare(nullptr);
  } catch (const Error& error) {
    if (!calls_for_search(error, system)) throw;
    for (const System<T>& guessed : WitnessGuesses<T>(system, setting).systems()) {
      try {
        return prepare(&guessed);
      } catch (const Error& again) {
        if (again.kind() == ErrorKind::limit_exceeded) throw;
      }
    }
    throw;
  }
}

}  // namespace amenable::detail
