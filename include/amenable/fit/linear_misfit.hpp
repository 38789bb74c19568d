#pragma once

// The residuals r + J·step near one point: what they determine, and the Gauss–Newton step.

// GCC 12 raises this falsely inside the AVX-512 intrinsics of Eigen's products.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#include <Eigen/SVD>
#pragma GCC diagnostic pop

#include <algorithm>
#include <cmath>
#include <concepts>
#include <utility>
#include <vector>

namespace amenable::detail {

/// Each column of J is divided by a bound on its error, which gives U Σ Vᵀ. Errors of that size can move a
/// singular value by about 1, so those up to 1 count as 0. No unit enters this decision.
template <std::floating_point Real>
class LinearMisfit {
 public:
  using Matrix = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;
  using Column = Eigen::Matrix<Real, Eigen::Dynamic, 1>;

  /// `errors` are relative to the columns. Only the unknowns that are free may move.
  LinearMisfit(const Matrix& slopes, const Column& errors, std::vector<bool> is_free)
      : is_free_(std::move(is_free)), reciprocal_errors_(Column::Zero(slopes.cols())) {
    for (int j = 0; j < size(); ++j) {
      const Real reciprocal = 1 / (slopes.col(j).stableNorm() * errors[j]);
      if (is_free_[j] && errors[j] < 1 && std::isfinite(reciprocal)) reciprocal_errors_[j] = reciprocal;
    }
    const Eigen::JacobiSVD<Matrix> svd(slopes * reciprocal_errors_.asDiagonal(),
                                       Eigen::ComputeThinU | Eigen::ComputeFullV);
    const Eigen::Index rank = (svd.singularValues().array() > 1).count();
    u_ = svd.matrixU().leftCols(rank);
    v_ = svd.matrixV().leftCols(rank);
    kernel_ = svd.matrixV().rightCols(size() - rank);
    inverse_ = v_ * svd.singularValues().head(rank).cwiseInverse().asDiagonal();
  }

  [[nodiscard]] int rank() const { return static_cast<int>(v_.cols()); }

  /// The norm of the part of the residuals that a step can remove.
  [[nodiscard]] Real offset(const Column& residuals) const { return coordinates(residuals).stableNorm(); }

  /// The step that removes it.
  [[nodiscard]] Column step(const Column& residuals) const {
    const Column scaled = inverse_ * coordinates(residuals);
    return -scaled.cwiseProduct(reciprocal_errors_);
  }

  /// Columns that span the steps which matter. With each row times its scale, they are orthonormal, and
  /// orthogonal to all that is left open.
  [[nodiscard]] Matrix basis(const Column& scales) const {
    Column factors = Column::Zero(size()), reciprocals = Column::Zero(size());
    for (int j = 0; j < size(); ++j) {
      if (!has_effect(j)) continue;
      reciprocals[j] = 1 / scales[j];
      factors[j] = reciprocals[j] / reciprocal_errors_[j];
    }
    const Eigen::JacobiSVD<Matrix> svd(factors.asDiagonal() * v_, Eigen::ComputeThinU);
    return reciprocals.asDiagonal() * svd.matrixU();
  }

  /// The standard deviation of an unknown that is determined, if that of each residual is 1.
  [[nodiscard]] Real spread(int j) const { return inverse_.row(j).norm() * reciprocal_errors_[j]; }

  /// A basis of the changes that leave the residuals alone. Each has an unknown that the others lack.
  [[nodiscard]] std::vector<std::vector<Real>> open_directions() const {
    Matrix rest = kernel_;
    std::vector<Eigen::Index> pivots;
    for (Eigen::Index k = 0; k < rest.cols(); ++k) {  // Gauss–Jordan elimination of the columns.
      Eigen::Index row = 0, column = 0;
      rest.rightCols(rest.cols() - k).cwiseAbs().maxCoeff(&row, &column);
      rest.col(k).swap(rest.col(k + column));
      rest.col(k) /= Real(rest(row, k));
      for (Eigen::Index other = 0; other < rest.cols(); ++other) {
        if (other != k) rest.col(other) -= Real(rest(row, other)) * rest.col(k);
      }
      pivots.push_back(row);
    }
    std::vector<std::vector<Real>> directions;
    for (Eigen::Index k = 0; k < rest.cols(); ++k) {
      const auto pivot = static_cast<int>(pivots[k]);
      if (!is_free_[pivot]) continue;
      std::vector<Real>& direction = directions.emplace_back(size(), Real(0));
      for (int j = 0; j < size() && has_effect(pivot); ++j) {
        // To first order, the errors of J put the norm of a row of V Σ⁻¹ into an entry. The entries that
        // offset the pivot cannot all be below 1/n.
        const Real doubt = std::min(inverse_.row(j).norm(), 1 / Real(2 * size()));
        if (std::abs(rest(j, k)) > doubt) direction[j] = rest(j, k) * reciprocal_errors_[j];
      }
      if (!has_effect(pivot)) direction[pivot] = 1;
    }
    return directions;
  }

 private:
  [[nodiscard]] int size() const { return static_cast<int>(is_free_.size()); }
  [[nodiscard]] bool has_effect(int j) const { return reciprocal_errors_[j] > 0; }
  [[nodiscard]] Column coordinates(const Column& residuals) const { return u_.transpose() * residuals; }

  std::vector<bool> is_free_;
  Column reciprocal_errors_;  // Or 0, for a column that is held or is all error.
  Matrix u_, v_, kernel_;
  Matrix inverse_;  // V Σ⁻¹.
};

}  // namespace amenable::detail
