#pragma once

// How closely the stages of a step must sample an axis of a table, so that no feature lies unseen between
// them.
//
// Thin the nodes out by halves, again and again. The detail of a level is how far its nodes lie from the
// cubics through those that are kept. In smooth data it grows sixteenfold from level to level, so that coarse
// samples tell of the fine ones, and estimates of the error hold. Where it grows less than fourfold, there is
// a feature of that level's spacing, and the stages must be as close. The mesh function is ∫ dx / spacing.

#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/callee.hpp>
#include <amenable/tables/grid.hpp>
#include <string>
#include <utility>

namespace amenable::detail {

template <Scalar T>
class TableMesh final : public Callee<T> {
 public:
  TableMesh(std::string text, Counted<const Grid<T>> grid, int axis)
      : Callee<T>(std::move(text), 1, 0), grid_(std::move(grid)), axis_(axis) {
    const int cells = grid_->nodes(axis) - 1;
    Vector<T> spacings(cells, T(nodes().back() - nodes().front()));
    for (std::size_t place = 0; place < grid_->values.size(); ++place) {
      if (grid_->node(place, axis) == 0) find_features(place, spacings);
    }
    // A spline rings beside a feature, and that falls about fourfold from cell to cell.
    const auto growth = [&](int cell) -> T { return (nodes()[cell + 2] - nodes()[cell]) / T(8); };
    for (int i = 1; i < cells; ++i) spacings[i] = math::min<T>(spacings[i], spacings[i - 1] + growth(i - 1));
    for (int i = cells - 1; i-- > 0;) spacings[i] = math::min<T>(spacings[i], spacings[i + 1] + growth(i));
    // Twice, for the samples of a step show only 0.7 of a jump of the mesh function as its change.
    sums_.push_back(T(0));
    for (int i = 0; i < cells; ++i) sums_.push_back(sums_[i] + T(2) * grid_->width(axis, i) / spacings[i]);
  }

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> /*by*/) const override {
    const int cell = cell_of(nodes(), at[0]);
    const T share = std::clamp<T>((at[0] - nodes()[cell]) / grid_->width(axis_, cell), T(0), T(1));
    return sums_[cell] + share * (sums_[cell + 1] - sums_[cell]);
  }

 private:
  static constexpr int least_growth = 4;
  static constexpr int stencil = 4;

  struct Detail {
    T size = T(0);  // 0 if it is rounding error.
    bool is_even;   // Whether the nodes of its cubic are spaced evenly enough for the law of growth.
  };

  struct Level {
    Vector<int> nodes;
    Vector<Detail> details{};  // By pair of cells. The last may have three.
  };

  [[nodiscard]] const std::vector<T>& nodes() const { return grid_->axes[axis_]; }

  /// Along the line that begins at a place.
  void find_features(std::size_t place, Vector<T>& spacings) const {
    const std::size_t stride = grid_->stride(axis_);
    Vector<T> line;
    Vector<Level> levels(1);
    for (int i = 0; i < grid_->nodes(axis_); ++i) {
      line.push_back(grid_->values[place + i * stride]);
      levels[0].nodes.push_back(i);
    }
    while (std::ssize(levels.back().nodes) >= 2 * stencil - 1) {
      Level& fine = levels.back();
      Level coarse;
      for (std::size_t i = 0; i + 2 < fine.nodes.size(); i += 2) coarse.nodes.push_back(fine.nodes[i]);
      coarse.nodes.push_back(fine.nodes.back());
      for (int c = 0; c + 1 < std::ssize(coarse.nodes); ++c)
        fine.details.push_back(detail_of(line, fine.nodes, coarse.nodes, c));
      levels.push_back(std::move(coarse));
    }
    for (std::size_t l = 0; l < levels.size(); ++l) {
      const Vector<int>& own = levels[l].nodes;
      for (int i = 0; i + 1 < std::ssize(own); ++i) {
        if (l + 1 < levels.size() && is_smooth(levels[l].details, levels[l + 1].details, i / 2)) continue;
        const T spacing = nodes()[own[i + 1]] - nodes()[own[i]];
        for (int cell = own[i]; cell < own[i + 1]; ++cell)
          spacings[cell] = math::min(spacings[cell], spacing);
      }
    }
  }

  /// In the cell c of the coarser level.
  [[nodiscard]] Detail detail_of(const Vector<T>& line, const Vector<int>& fine, const Vector<int>& coarse,
                                 int c) const {
    const std::vector<T>& x = nodes();
    const int* const kept = &coarse[std::clamp(c - 1, 0, static_cast<int>(coarse.size()) - stencil)];
    T shortest = x.back() - x.front(), longest(0);
    const auto compare = [&](int from, int to) {
      shortest = math::min<T>(shortest, x[to] - x[from]);
      longest = math::max<T>(longest, x[to] - x[from]);
    };
    for (int j = 1; j < stencil; ++j) compare(kept[j - 1], kept[j]);
    T size(0);
    for (int i = 2 * c + 1; fine[i] < coarse[c + 1]; ++i) {
      const int node = fine[i];
      compare(fine[i - 1], node);
      compare(node, fine[i + 1]);
      T misfit(0), noise = math::abs(line[node]);
      for (int j = 0; j < stencil; ++j) {
        T weight(1);
        for (int k = 0; k < stencil; ++k)
          weight *= k == j ? T(1) : T((x[node] - x[kept[k]]) / (x[kept[j]] - x[kept[k]]));
        const T change = line[kept[j]] - line[node];
        misfit += weight * change;
        noise += math::abs<T>(change * x[node] / (x[kept[j]] - x[node]));
      }
      if (math::abs(misfit) > T(16) * math::epsilon<T>() * noise) size = math::max(size, math::abs(misfit));
    }
    return {size, longest <= T(2 * least_growth) * shortest};
  }

  /// The neighbours count too, for a fourth derivative has zeros.
  static bool is_smooth(const Vector<Detail>& fine, const Vector<Detail>& coarse, int pair) {
    const auto& [size, is_even] = fine[std::min<std::size_t>(pair, fine.size() - 1)];
    if (size == T(0)) return true;
    for (int c = std::max(pair / 2 - 1, 0); is_even && c <= pair / 2 + 1 && c < std::ssize(coarse); ++c) {
      if (coarse[c].is_even && coarse[c].size >= T(least_growth) * size) return true;
    }
    return false;
  }

  Counted<const Grid<T>> grid_;
  int axis_;
  Vector<T> sums_;  // The values at the nodes.
};

}  // namespace amenable::detail
