#pragma once

#include <Eigen/LU>
#include <amenable/stationary/stability.hpp>

namespace amenable::detail {

/// Newton's equations (1 − M) δ = r for a monodromy matrix M. Where that conserves totals W and has fixed
/// directions V, they are (1 − M) δ + V d = r and Wᵀδ = 0. What δ does not remove of r is drift.
template <Scalar T>
class CycleEquations {
 public:
  /// A pivot below `error` counts as 0.
  CycleEquations(const DenseMatrix<T>& monodromy, const T& error)
      : size_(monodromy.rows()), gap_(-monodromy) {
    for (Eigen::Index k = 0; k < size_; ++k) gap_(k, k) += T(1);
    if (size_ == 0) return;
    factor(gap_, error);
    totals_ = size_ - factors_.rank();
    if (totals_ == 0) return;
    DenseMatrix<T> bordered = DenseMatrix<T>::Zero(size_ + totals_, size_ + totals_);
    bordered.topLeftCorner(size_, size_) = gap_;
    const DenseMatrix<T> fixed = factors_.kernel();
    factor(gap_.transpose(), error);
    const DenseMatrix<T> conserved = factors_.kernel();
    bordered.topRightCorner(size_, totals_) = fixed;
    for (Eigen::Index k = 0; k < std::min(totals_, conserved.cols()); ++k) {
      for (Eigen::Index j = 0; j < size_; ++j) bordered(size_ + k, j) = conserved(j, k);
    }
    factor(bordered, error);
  }

  [[nodiscard]] Eigen::Index totals() const { return totals_; }

  /// Returns δ, and the drift.
  [[nodiscard]] std::pair<DenseVector<T>, DenseVector<T>> solve(const DenseVector<T>& residual) const {
    if (size_ == 0) return {};
    DenseVector<T> right = DenseVector<T>::Zero(size_ + totals_), drift = DenseVector<T>::Zero(size_);
    right.head(size_) = residual;
    const DenseVector<T> solved = factors_.solve(right);
    if (totals_ > 0) drift = residual - gap_.lazyProduct(solved.head(size_));
    return {solved.head(size_), drift};
  }

 private:
  void factor(const DenseMatrix<T>& matrix, const T& error) {
    factors_.compute(matrix);
    if (factors_.maxPivot() > T(0)) factors_.setThreshold(error / factors_.maxPivot());
  }

  Eigen::Index size_, totals_ = 0;
  DenseMatrix<T> gap_;
  Eigen::FullPivLU<DenseMatrix<T>> factors_;
};

}  // namespace amenable::detail
