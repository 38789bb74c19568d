#pragma once

// All roots of any equations in a box, after Hansen and Sengupta, "Bounding Solutions of Systems of Equations
// Using Interval Analysis".
//
// A box is dropped if a residual cannot be zero in it. Otherwise each root x in it satisfies
//
//   f(m) + J (x − m) = 0
//
// for its midpoint m and some J within the bounds on the Jacobian. Solving that for one unknown at a time
// shrinks the box. Where it does not, the box is cut in two. No root is ever lost.

#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/witness/enclosure.hpp>
#include <cstdint>
#include <optional>

namespace amenable::detail {

template <std::floating_point R>
class BranchAndPrune {
  using I = Interval<R>;
  using Box = Vector<I>;

 public:
  BranchAndPrune(const Formulas<R>& formulas, const Vector<Range<R>>& ranges, R slack)
      : formulas_(formulas), ranges_(ranges), enclosure_(formulas, slack + 4 * math::epsilon<R>()) {}

  /// The centres of the tiny boxes that are left. Nothing if that takes more boxes than allowed.
  Optional<Rows<R>> search(std::int64_t most_boxes) {
    Vector<Box> pending(1);
    for (const Range<R>& range : ranges_) pending[0].emplace_back(range.lower, range.upper);
    Rows<R> centres;
    while (!pending.empty()) {
      if (most_boxes-- == 0) return std::nullopt;
      Box box = std::move(pending.back());
      pending.pop_back();
      const R before = size(box, widest(box));
      if (!prune(box)) continue;
      const int j = widest(box);
      if (before < tiny_) {
        Vector<R>& centre = centres.emplace_back();
        for (const I& side : box) centre.push_back(median(side));
        continue;
      }
      if (size(box, j) > before / 2) {
        // Off the middle, where symmetric problems have their roots.
        const R cut = box[j].lower() + R(0.4721) * (box[j].upper() - box[j].lower());
        pending.push_back(box);
        pending.back()[j] = I(cut, box[j].upper());
        box[j] = I(box[j].lower(), cut);
      }
      pending.push_back(std::move(box));
    }
    return centres;
  }

 private:
  [[nodiscard]] R size(const Box& box, int j) const {
    return width(box[j]) / (ranges_[j].scale + norm(box[j]));
  }

  [[nodiscard]] int widest(const Box& box) const {
    int best = 0;
    for (int j = 1; j < std::ssize(box); ++j) best = size(box, j) > size(box, best) ? j : best;
    return best;
  }

  /// False if the box holds no root.
  bool prune(Box& box) {
    enclosure_.evaluate(box);
    for (const NodeId residual : formulas_.residuals) {
      if (!zero_in(enclosure_[residual])) return false;
    }
    if (!enclosure_.is_continuous) return true;
    // Each row holds its slopes, and then its residual at the centre.
    Vector<Box> rows(formulas_.rows, Box(box.size() + 1, I(0)));
    for (const auto [row, column, node] : formulas_.entries) rows[row][column] = enclosure_[node];
    Box centre = box;
    for (I& side : centre) side = I(median(side));
    enclosure_.evaluate(centre);
    for (int row = 0; row < formulas_.rows; ++row) rows[row].back() = enclosure_[formulas_.residuals[row]];
    return shrink(box, centre, rows) && shrink(box, centre, preconditioned(rows));
  }

  static bool shrink(Box& box, const Box& centre, const Vector<Box>& rows) {
    for (const Box& row : rows) {
      for (std::size_t j = 0; j < box.size(); ++j) {
        if (empty(row[j]) || zero_in(row[j])) continue;
        I rest = row.back();
        for (std::size_t k = 0; k < box.size(); ++k) {
          if (k != j) rest += row[k] * (box[k] - centre[k]);
        }
        const I allowed = centre[j] - rest / row[j];
        if (empty(allowed)) continue;  // Overflow.
        if (!overlap(allowed, box[j])) return false;
        box[j] = intersect(allowed, box[j]);
      }
    }
    return true;
  }

  /// The rows times the inverse of their midpoints, which Gauss–Jordan elimination finds. Any factor is
  /// sound.
  static Vector<Box> preconditioned(const Vector<Box>& rows) {
    const std::size_t unknowns = rows[0].size() - 1;
    Rows<R> table(rows.size(), Vector<R>(unknowns + rows.size(), 0));
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t j = 0; j < unknowns; ++j) table[i][j] = median(rows[i][j]);
      table[i][unknowns + i] = 1;
    }
    for (std::size_t k = 0; k < unknowns; ++k) {
      for (std::size_t i = k + 1; i < rows.size(); ++i) {
        if (std::abs(table[i][k]) > std::abs(table[k][k])) std::swap(table[i], table[k]);
      }
      for (std::size_t i = 0; i < rows.size(); ++i) {
        if (i != k) add_multiple(table[i], -table[i][k] / table[k][k], table[k]);
      }
    }
    Vector<Box> result(unknowns, Box(unknowns + 1, I(0)));
    for (std::size_t k = 0; k < unknowns; ++k) {
      for (std::size_t i = 0; i < rows.size(); ++i) {
        const R factor = table[k][unknowns + i];
        if (!std::isfinite(factor)) return {};
        for (std::size_t j = 0; j <= unknowns; ++j) result[k][j] += factor * rows[i][j];
      }
    }
    return result;
  }

  const Formulas<R>& formulas_;
  const Vector<Range<R>>& ranges_;
  Enclosure<R> enclosure_;
  R tiny_ = 4 * std::sqrt(math::epsilon<R>());
};

/// For at least as many equations as unknowns, all of them bounded.
template <std::floating_point R>
Optional<Rows<R>> roots_in_box(const Formulas<R>& formulas, const Vector<Range<R>>& ranges, R slack,
                               std::int64_t most_boxes) {
  return BranchAndPrune<R>(formulas, ranges, slack).search(most_boxes);
}

#ifdef AMENABLE_PRECOMPILED
extern template Optional<Rows<Coarse>> roots_in_box(const Formulas<Coarse>&, const Vector<Range<Coarse>>&,
                                                    Coarse, std::int64_t);
#endif

}  // namespace amenable::detail
