#pragma once

// The piecewise polynomials of the Modelica Standard Library's tables, as formulas.

#include <amenable/core/function_ref.hpp>
#include <amenable/modelica/library/formula.hpp>
#include <array>
#include <vector>

namespace amenable::detail::flat {

/// In the order of the library's enumerations, from 1.
enum class Smoothness { linear = 1, akima, held, fritsch_butland, steffen, modified_akima };
enum class Extrapolation { hold = 1, linear, periodic, none };

/// `piece(k)` for the last k from `first` to `last` whose `has_begun(k)` holds, by bisection.
inline Formula piecewise(int first, int last, FunctionRef<Formula(int)> has_begun,
                         FunctionRef<Formula(int)> piece) {
  if (first == last) return piece(first);
  const int middle = (first + last + 1) / 2;
  const Formula before = piecewise(first, middle - 1, has_begun, piece),
                after = piecewise(middle, last, has_begun, piece);
  return choose(has_begun(middle), after, before);
}

/// Two or more values, continued linearly by two more at each end.
inline Formulas extended(Formulas values) {
  for (int k = 0; k < 2; ++k) {
    const Formula before = 2 * values[0] - values[1], after = 2 * values.back() - values[values.size() - 2];
    values.insert(values.begin(), before);
    values.push_back(after);
  }
  return values;
}

inline Formulas secants(const Formulas& x, const Formulas& y) {
  Formulas slopes;
  for (std::size_t k = 1; k < x.size(); ++k) slopes.push_back((y[k] - y[k - 1]) / (x[k] - x[k - 1]));
  return slopes;
}

/// The share of the secant m[k + 2] in the slope between it and m[k + 1]; see Akima, A new method of
/// interpolation and smooth curve fitting based on local procedures. The modified weights avoid overshoot.
inline Formula akima_share(const Formulas& m, std::size_t k, bool is_modified) {
  const auto weight = [&](std::size_t j) {
    return is_modified ? abs(m[j + 1] - m[j]) + abs(m[j + 1] + m[j]) / 2 : abs(m[j + 1] - m[j]);
  };
  const Formula sum = weight(k) + weight(k + 2), is_positive = 0 < sum;
  return choose(is_positive, weight(k), 1) / choose(is_positive, sum, 2);
}

/// The slopes of a cubic spline at three or more points. The monotone ones are those of Fritsch and Butland,
/// A method for constructing local monotone piecewise cubic interpolants, and of Steffen, A simple method for
/// monotonic interpolation in one dimension; both take the secant at the ends.
inline Formulas spline_slopes(const Formulas& x, const Formulas& y, Smoothness smoothness) {
  const Formulas m = extended(secants(x, y));
  Formulas slopes;
  for (std::size_t k = 0; k < x.size(); ++k) {
    const Formula left = m[k + 1], right = m[k + 2];
    if (smoothness == Smoothness::akima || smoothness == Smoothness::modified_akima) {
      slopes.push_back(left + akima_share(m, k, smoothness == Smoothness::modified_akima) * (right - left));
    } else if (k == 0 || k + 1 == x.size()) {
      slopes.push_back(k == 0 ? right : left);
    } else if (const Formula before = x[k] - x[k - 1], after = x[k + 1] - x[k];
               smoothness == Smoothness::steffen) {
      const Formula parabola = (left * after + right * before) / (before + after);
      slopes.push_back((sign(left) + sign(right)) * min(min(abs(left), abs(right)), abs(parabola) / 2));
    } else {
      const Formula is_monotone = 0 < left * right;
      const Formula divisor = (before + 2 * after) * right + (2 * before + after) * left;
      slopes.push_back(choose(is_monotone, 3 * (before + after) * left * right, 0) /
                       choose(is_monotone, divisor, 1));
    }
  }
  return slopes;
}

/// An axis of a table. Its pieces are numbered by the row at which they begin, and −1 is that before them.
struct Axis {
  Formulas x;
  std::vector<double> numbers;
  Smoothness smoothness;
  Extrapolation extrapolation;

  [[nodiscard]] int last() const { return static_cast<int>(x.size()) - 1; }
  [[nodiscard]] bool is_cubic() const {
    return smoothness != Smoothness::linear && smoothness != Smoothness::held && last() >= 2;
  }

  /// The multiple of the period that lies before a place.
  [[nodiscard]] Formula whole_periods(Formula u) const {
    if (extrapolation != Extrapolation::periodic || last() == 0) return 0;
    return floor((u - x[0]) / (x.back() - x[0])) * (x.back() - x[0]);
  }

  /// The value of a piece at u, from those at its rows and, if it is cubic, their slopes.
  [[nodiscard]] Formula piece(int k, Formula u, FunctionRef<Formula(int)> y,
                              FunctionRef<Formula(int)> slope) const {
    const bool is_outside = k < 0 || k == last();
    const int row = std::max(k, 0);
    if (last() == 0 || (is_outside ? extrapolation == Extrapolation::hold : smoothness == Smoothness::held))
      return y(row);
    const int j = std::min(row, last() - 1);
    if (numbers[j] == numbers[j + 1]) return y(row);
    const Formula d = u - x[row], width = x[j + 1] - x[j], secant = (y(j + 1) - y(j)) / width;
    if (!is_cubic() || is_outside) return y(row) + d * (is_cubic() ? slope(row) : secant);
    const Formula left = slope(j), right = slope(j + 1);
    return y(j) + d * (left + d * ((3 * secant - 2 * left - right) / width +
                                   d * ((left + right - 2 * secant) / (width * width))));
  }

  /// It grows by 2 from row to row, so that the samples of a step meet every piece.
  [[nodiscard]] Formula mesh(Formula u) const {
    if (last() == 0) return 0;
    const Formula rows = search(u, [&](int k, Formula place) {
      const int j = std::clamp(k, 0, last() - 1);
      return j + min(max((place - x[j]) / (x[j + 1] - x[j]), 0), 1);
    });
    return 2 * (rows + last() * (whole_periods(u) / (x.back() - x[0])));
  }

  /// `piece(k, u)` for the piece that holds u.
  [[nodiscard]] Formula search(Formula u, FunctionRef<Formula(int, Formula)> piece_at) const {
    if (last() == 0) return piece_at(0, u);
    const bool is_periodic = extrapolation == Extrapolation::periodic;
    if (is_periodic) u = u - whole_periods(u);
    // A straight line goes on by itself.
    const bool has_ends =
        !is_periodic && (smoothness != Smoothness::linear || extrapolation == Extrapolation::hold);
    return piecewise(
        has_ends ? -1 : 0, last() - (has_ends ? 0 : 1), [&](int k) { return x[k] <= u; },
        [&](int k) { return piece_at(k, u); });
  }
};

/// Values over two axes, by rows. The bicubic is that of Akima, A method of bivariate interpolation and
/// smooth surface fitting based on local procedures.
class Surface {
 public:
  Surface(Axis first, Axis second, std::vector<Formulas> values)
      : axes{std::move(first), std::move(second)}, z_(std::move(values)) {
    const std::size_t rows = z_.size(), columns = z_[0].size();
    by_first_ = by_second_ = by_both_ = std::vector<Formulas>(rows, Formulas(columns));
    for (std::size_t i = 0; i < rows && axes[1].is_cubic(); ++i)
      by_second_[i] = spline_slopes(axes[1].x, z_[i], Smoothness::akima);
    if (!axes[0].is_cubic()) return;
    std::vector<Formulas> down(columns);  // The secants along the first axis.
    for (std::size_t j = 0; j < columns; ++j) {
      Formulas column;
      for (const Formulas& row : z_) column.push_back(row[j]);
      down[j] = extended(secants(axes[0].x, column));
      const Formulas slopes = spline_slopes(axes[0].x, column, Smoothness::akima);
      for (std::size_t i = 0; i < rows; ++i) by_first_[i][j] = slopes[i];
    }
    if (axes[1].is_cubic()) add_twists(down);
  }

  std::array<Axis, 2> axes;

  [[nodiscard]] Formula operator()(Formula u, Formula v) const {
    return axes[0].search(u, [&](int i, Formula p) {
      return axes[1].search(v, [&](int j, Formula q) {
        const auto along = [&](const Formulas& y, const Formulas& slopes) {
          return axes[1].piece(
              j, q, [&](int k) { return y[k]; }, [&](int k) { return slopes[k]; });
        };
        return axes[0].piece(
            i, p, [&](int k) { return along(z_[k], by_second_[k]); },
            [&](int k) { return along(by_first_[k], by_both_[k]); });
      });
    });
  }

 private:
  void add_twists(const std::vector<Formulas>& down) {
    std::vector<Formulas> cells;
    for (std::size_t i = 0; i < down[0].size(); ++i) {
      Formulas row;
      for (const Formulas& column : down) row.push_back(column[i]);
      cells.push_back(extended(secants(axes[1].x, row)));
    }
    for (std::size_t i = 0; i < z_.size(); ++i) {
      const Formulas across = extended(secants(axes[1].x, z_[i]));
      for (std::size_t j = 0; j < down.size(); ++j) {
        const Formula a = akima_share(down[j], i, false), b = akima_share(across, j, false);
        const auto mean = [&](const Formulas& row) { return row[j + 1] + b * (row[j + 2] - row[j + 1]); };
        by_both_[i][j] = mean(cells[i + 1]) + a * (mean(cells[i + 2]) - mean(cells[i + 1]));
      }
    }
  }

  std::vector<Formulas> z_, by_first_, by_second_, by_both_;
};

}  // namespace amenable::detail::flat
