#pragma once

// Solves the nonlinear part of a start block by block. Each real root of a determined block starts a subtree,
// so the paths to track add up over the blocks, where they would multiply for the whole.

#include <amenable/consistent/settle.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/witness/block_search.hpp>

namespace amenable::detail {

/// One choice of roots for the determined blocks.
template <Scalar T>
struct Leaf {
  Point<T> point;
  /// The blocks that leave freedom, and share no unknown. The first gathers those that are determined in
  /// their pattern alone, with all that rests on them, and may be empty.
  Vector<Subsystem> free{1};
};

template <Scalar T>
class WitnessTree {
 public:
  /// Angles are taken within half a period of their values at the `centre`.
  WitnessTree(const System<T>& system, const Setting<T>& setting, const SearchMeans& means,
              const Point<T>& centre, Coverage& coverage)
      : system_(system), setting_(setting), means_(means), centre_(centre), coverage_(coverage) {}

  /// The leaves that grow from some others by one more block.
  [[nodiscard, gnu::cold]] Vector<Leaf<T>> grow(Vector<Leaf<T>> leaves, const Subsystem& block) const {
    const bool is_linear = are_slopes_free_of(system_.graph(), block, block.unknowns);
    const bool is_free = block.rows.size() < block.unknowns.size();
    Vector<Leaf<T>> grown;
    for (Leaf<T>& leaf : leaves) {
      if (rests_on(block, leaf.free[0]) || (!is_free && is_degenerate(block, leaf.point))) {
        merge(leaf.free[0], block);
      } else if (is_free) {
        leaf.free.push_back(block);
      } else if (!is_linear) {
        add_roots(leaf, block, grown);
        continue;
      } else if (refine(system_.graph(), block, leaf.point).outcome == Attempt::Outcome::not_finite) {
        continue;
      }
      grown.push_back(std::move(leaf));
    }
    return grown;
  }

  [[nodiscard, gnu::cold]] BlockZeros<Coarse> zeros(const Subsystem& block, const Point<T>& point) const {
    BlockZeros<Coarse> found = BlockSearch<T>(system_, block, point, means_, coverage_).zeros();
    for (std::size_t j = 0; j < found.ranges.size(); ++j) {
      const Range<Coarse>& range = found.ranges[j];
      if (range.period == 0) continue;
      const Coarse centre = to_coarse(centre_[block.unknowns[j]].value);
      for (Vector<Coarse>& x : found.points) x[j] = range.wrapped(x[j], centre);
      if (found.points.empty() || (range.is_bounded() && block.rows.size() >= block.unknowns.size()))
        continue;
      coverage_.limit(Completeness::in_box, "the angle " + print(system_.graph(), block.unknowns[j]) +
                                                " is taken within one period, of " +
                                                format_number(range.period, 6));
    }
    return found;
  }

  void note_bounds(Jet jet) const {
    coverage_.limit(Completeness::in_box,
                    "starts beyond the min or max of " + print(system_.graph(), jet) + " are left out");
  }

 private:
  static bool rests_on(const Subsystem& block, const Subsystem& other) {
    for (const Constraint* row : block.rows) {
      for (const Slope& slope : row->slopes) {
        if (place_in(other.unknowns, slope.jet) >= 0) return true;
      }
    }
    return false;
  }

  static void merge(Subsystem& into, const Subsystem& block) {
    for (const Constraint* row : block.rows) into.rows.push_back(row);
    for (const Jet jet : block.unknowns) into.unknowns.push_back(jet);
    sort(into.unknowns);
  }

  /// Whether the Jacobian is singular wherever it has a value.
  [[nodiscard, gnu::cold]] bool is_degenerate(const Subsystem& block, Point<T> point) const {
    SlopeMatrix<T> slopes(system_.graph(), block.rows, block.unknowns);
    Random random(setting_.seed);
    for (int sample = 0; sample < 8; ++sample) {
      for (const Jet jet : block.unknowns) {
        const T size = point.nominal(jet.variable) * math::integer_power(T(16), sample / 2 - 1);
        point.at(jet) = {size * (sample % 2 == 0 ? random.positive<T>() : random.nonzero<T>())};
      }
      if (reveal_rank(slopes.at(point)).rank() == std::ssize(block.unknowns)) return false;
    }
    return true;
  }

  [[gnu::cold]] void add_roots(const Leaf<T>& leaf, const Subsystem& block, Vector<Leaf<T>>& grown) const {
    BlockZeros<Coarse> found = zeros(block, leaf.point);
    for (std::size_t j = 0; j < found.ranges.size(); ++j)
      found.points = within_range(found, j, block.unknowns[j]);
    for (Vector<Coarse>& x : found.points) {
      Leaf<T> child = leaf;
      assign(child.point, block.unknowns, x);
      // A stall is no reason to drop a root, for Newton's method may stall at a multiple one.
      if (refine(system_.graph(), block, child.point).outcome != Attempt::Outcome::not_finite)
        grown.push_back(std::move(child));
    }
  }

  /// The roots with one unknown within its bounds. A bounded angle has one in each period.
  [[nodiscard, gnu::cold]] Rows<Coarse> within_range(const BlockZeros<Coarse>& found, std::size_t j,
                                                     Jet jet) const {
    constexpr int most_roots = 100'000;
    const Range<Coarse>& range = found.ranges[j];
    const bool repeats = range.period > 0 && range.is_bounded();
    Rows<Coarse> kept;
    for (Vector<Coarse> x : found.points) {
      if (repeats) x[j] = range.wrapped(x[j], range.lower);
      if (repeats || !range.contains(x[j])) note_bounds(jet);
      if (std::abs(x[j]) < 16 * math::epsilon<Coarse>() * range.scale && x.size() > 1) x[j] = 0;
      for (bool more = true; more && range.contains(x[j]); more = repeats, x[j] += range.period) {
        kept.push_back(x);
        if (std::ssize(kept) <= most_roots) continue;
        throw Error(ErrorKind::limit_exceeded, "the angle " + print(system_.graph(), jet) +
                                                   " has more than " + format_count(most_roots, "root") +
                                                   "; narrow its min and max");
      }
    }
    return kept;
  }

  const System<T>& system_;
  const Setting<T>& setting_;
  const SearchMeans& means_;
  const Point<T>& centre_;
  Coverage& coverage_;
};

/// A copy of a system that has the values of a point as its guesses.
template <Scalar T>
System<T> guessed_at(System<T> system, const Vector<Jet>& jets, const Point<T>& point) {
  for (const Jet jet : jets) {
    if (system.column(jet.variable) >= 0)
      system.guess(system.wrap(system.graph().variable(jet)), point[jet].value);
  }
  return system;
}

}  // namespace amenable::detail
