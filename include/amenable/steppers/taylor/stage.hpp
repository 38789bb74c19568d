#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/steppers/monitored_lu.hpp>
#include <amenable/structure/jacobian.hpp>

namespace amenable::detail {

/// The linear system of one stage k ≤ 0 of Pryce's scheme: the entries J_ij of the system Jacobian with
///
///   c_i + k ≥ 0,   d_j + k ≥ 0.
///
/// All later stages share that of stage 0. Where the rows leave a choice, the solution δ is the least in
/// units w of the tolerances. For multipliers μ of those rows,
///
///   δ_j / w_j + Σ_i J_ij w_j μ_i = 0.
template <Scalar T>
class TaylorStage {
 public:
  Vector<int> rows, columns;  ///< Ascending.
  Vector<T> vector;           ///< The right side by `rows`, and then the solution by `columns`.

  /// Each entry of J that is in one of the rows must be in one of the columns.
  TaylorStage(Vector<int> its_rows, Vector<int> its_columns, const Vector<Position>& entries)
      : rows(std::move(its_rows)), columns(std::move(its_columns)) {
    Incidence pattern{static_cast<int>(columns.size()), Vector<Vector<int>>(rows.size())};
    for (int e = 0; e < std::ssize(entries); ++e) {
      const Position at{place_in(rows, entries[e].row), place_in(columns, entries[e].column)};
      if (at.row < 0) continue;
      sources_.push_back(e);
      positions_.push_back(at);
      pattern.rows[at.row].push_back(at.column);
    }
    Vector<int> multiplier(rows.size(), -1);
    Vector<int> optimality(columns.size(), -1);
    int size = static_cast<int>(columns.size());
    for (const DiagonalBlock& block : decompose(pattern).underdetermined) {
      for (const int row : block.rows) multiplier[row] = size++;
      for (const int column : block.columns) {
        optimality[column] = static_cast<int>(rows.size() + free_.size());
        free_.push_back(column);
      }
    }
    for (int e = 0; e < std::ssize(sources_); ++e) {
      const auto [row, column] = positions_[e];
      if (optimality[column] < 0) continue;
      mirrored_.push_back(e);
      positions_.push_back({optimality[column], multiplier[row]});
    }
    for (const int column : free_) positions_.push_back({optimality[column], column});
    matrix_ = MonitoredLu<T>(size, positions_);
    vector.resize(size);
    reach_ = residuals_ = vector;
  }

  /// The places among `columns` of the unknowns that the rows do not determine.
  [[nodiscard]] const Vector<int>& free() const { return free_; }
  [[nodiscard]] int entries() const { return static_cast<int>(positions_.size()); }
  [[nodiscard]] MonitoredLu<T>& matrix() { return matrix_; }
  [[nodiscard]] const MonitoredLu<T>& matrix() const { return matrix_; }

  /// The tolerance of each of `columns` must be set before `factor`.
  T& tolerance(int place) { return matrix_.sizes[place]; }

  /// Takes the entries of J. The pivots stay as long as their backward error is within `accuracy`.
  bool factor(const Vector<T>& slopes, const T& accuracy) {
    std::size_t at = 0;
    for (const int e : sources_) matrix_.values[at++] = slopes[e];
    std::ranges::fill(reach_, (std::numeric_limits<T>::min)());
    const auto weighted = [&](int e) { return T(matrix_.values[e] * tolerance(positions_[e].column)); };
    for (const int e : mirrored_) reach_[positions_[e].row] += math::abs(weighted(e));
    for (const int e : mirrored_) matrix_.values[at++] = weighted(e) / reach_[positions_[e].row];
    for (const int column : free_) matrix_.values[at++] = T(1) / tolerance(column);
    if (!matrix_.factor()) return false;
    if (backward_error() <= math::max(accuracy, attainable_)) return true;
    if (!matrix_.factor_afresh()) return false;
    attainable_ = T(16) * backward_error();
    return true;
  }

  void solve() {
    std::fill(vector.begin() + rows.size(), vector.end(), T(0));
    matrix_.solve(vector);
  }

 private:
  /// Row by row, for a solution whose parts have the sizes of the unknowns.
  T backward_error() {
    std::ranges::fill(vector, T(0));
    std::ranges::fill(reach_, (std::numeric_limits<T>::min)());
    for (std::size_t e = 0; e < positions_.size(); ++e) {
      const auto [row, column] = positions_[e];
      const T term = matrix_.values[e] * matrix_.sizes[column];
      vector[row] += term;
      reach_[row] += math::abs(term);
    }
    residuals_ = vector;
    matrix_.solve(vector);
    for (std::size_t e = 0; e < positions_.size(); ++e)
      residuals_[positions_[e].row] -= matrix_.values[e] * vector[positions_[e].column];
    T greatest(0);
    for (std::size_t row = 0; row < reach_.size(); ++row)
      greatest = math::max<T>(greatest, math::abs(residuals_[row]) / reach_[row]);
    return greatest;
  }

  Vector<int> sources_;         // The entry of J at each of the first positions.
  Vector<int> mirrored_;        // Those of the first positions that stand in free columns.
  Vector<Position> positions_;  // J, its free part transposed, and the diagonal of that.
  Vector<int> free_;
  MonitoredLu<T> matrix_;
  Vector<T> reach_, residuals_;
  T attainable_ = T(0);
};

}  // namespace amenable::detail
