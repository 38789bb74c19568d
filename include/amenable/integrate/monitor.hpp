#pragma once

#include <amenable/integrate/collocation.hpp>
#include <vector>

namespace amenable::detail {

/// Notices a step that passes a singularity, or lands on another branch, though it looks smooth: a divisor or
/// the determinant of a block of the system Jacobian has then changed its sign.
///
/// Where the Σ-method fails on the equations, Newton's matrix for a very short step takes the Jacobian's
/// place.
template <Scalar T>
class Monitor {
 public:
  Monitor(const Graph<T>& graph, const Formulation& formulation, const Collocation<T>& collocation)
      : is_regular_(formulation.offsets.has_value()) {
    const auto& entries = collocation.entries();
    Pattern pattern{collocation.size(), std::vector<std::vector<int>>(collocation.size())};
    std::vector<std::vector<std::pair<int, bool>>> leading(
        collocation.size());  // Entries, and whether they vary.
    for (int row = 0, e = 0; row < collocation.size(); ++row) {
      for (const auto [jet, derivative] : formulation.equations[row].slopes) {
        const int column = entries[e].column;
        if (!is_regular_ || jet.order == formulation.offsets->d[column] - formulation.offsets->c[row]) {
          if (pattern.rows[row].empty() || pattern.rows[row].back() != column)
            pattern.rows[row].push_back(column);
          leading[row].emplace_back(e, graph[derivative].varies());
        }
        ++e;
      }
    }
    for (const Block& block : block_triangular_form(pattern)) {
      Watched watched{{}, {}, block.rows};
      std::vector<Position> positions;
      bool varies = false;
      for (int row = 0; row < std::ssize(block.rows); ++row) {
        for (const auto& [e, entry_varies] : leading[block.rows[row]]) {
          const int column = place_in(block.columns, entries[e].column);
          if (column < 0) continue;
          positions.push_back({row, column});
          watched.entries.push_back(e);
          varies = varies || entry_varies;
        }
      }
      watched.matrix = RealLu<T>(static_cast<int>(block.rows.size()), std::move(positions));
      if (varies) blocks_.push_back(std::move(watched));
    }
    seen_.resize(blocks_.size() + collocation.slope_slots().size() - entries.size());
    signs_ = seen_;
  }

  /// Looks at the slopes of the last stage. True if a sign differs from those last accepted.
  bool sees_change(const Collocation<T>& collocation) {
    const int last = collocation.stages() - 1;
    const T rate = T(1024) / collocation.step();
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      auto& [matrix, entries, rows] = blocks_[b];
      for (std::size_t k = 0; k < entries.size(); ++k) {
        matrix.values[k] = collocation.slope(entries[k], last);
        if (!is_regular_)
          matrix.values[k] *= math::integer_power(rate, collocation.entries()[entries[k]].power);
      }
      seen_[b] = matrix.factor() ? matrix.determinant_sign() : 0;
      if (seen_[b] != signs_[b] && signs_[b] != 0)
        seen_[b] = matrix.factor_afresh() ? matrix.determinant_sign() : 0;
      if (seen_[b] != signs_[b]) suspect_ = static_cast<int>(b);
    }
    for (std::size_t at = blocks_.size(), slot = collocation.entries().size(); at < seen_.size();
         ++at, ++slot) {
      seen_[at] = collocation.slots()(collocation.slope_slots()[slot], last) < T(0) ? -1 : 1;
    }
    return seen_ != signs_;
  }

  void accept() { std::swap(signs_, seen_); }
  void take_back() { std::swap(signs_, seen_); }

  void reset(const Collocation<T>& collocation) {
    std::ranges::fill(signs_, 0);
    sees_change(collocation);
    accept();
    suspect_ = -1;
  }

  /// The equations of the block whose sign changed last.
  [[nodiscard]] std::vector<int> suspects() const {
    return suspect_ < 0 ? std::vector<int>{} : blocks_[suspect_].rows;
  }

 private:
  struct Watched {
    RealLu<T> matrix;
    std::vector<int> entries, rows;
  };

  bool is_regular_;
  std::vector<Watched> blocks_;
  std::vector<int> signs_, seen_;  // Of the blocks, and then of the divisors.
  int suspect_ = -1;
};

}  // namespace amenable::detail
