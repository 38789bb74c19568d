#pragma once

#include <amenable/integrate/collocation.hpp>
#include <map>
#include <vector>

namespace amenable::detail {

/// A Newton step with the slopes of every stage. Where branches cross, the slopes change sign within a step
/// however short it is, and no single stage can stand for the rest. This is slow, and is for such steps
/// alone.
template <Scalar T>
class FullNewton {
  using Matrix = std::vector<T>;  // s × s, by rows.

 public:
  explicit FullNewton(const Collocation<T>& collocation) : s_(collocation.stages()) {
    std::vector<Position> positions;
    for (const auto& entry : collocation.entries()) {
      for (int k = 0; k < s_ * s_; ++k)
        positions.push_back({entry.row * s_ + k / s_, entry.column * s_ + k % s_});
    }
    matrix_ = RealLu<T>(collocation.size() * s_, std::move(positions));
  }

  /// Needs the residuals and the slopes. Returns the greatest weighted part of the step, unless there is
  /// none.
  std::optional<T> correct(Collocation<T>& collocation, const std::vector<T>& weights) {
    std::size_t at = 0;
    for (int e = 0; e < std::ssize(collocation.entries()); ++e) {
      const Matrix& factor = power(collocation, collocation.entries()[e].power);
      for (int k = 0; k < s_ * s_; ++k) matrix_.values[at++] = collocation.slope(e, k / s_) * factor[k];
    }
    std::vector<T> change;
    for (int k = 0; k < collocation.size() * s_; ++k) {
      change.push_back(collocation.slots()(collocation.residual_slots()[k / s_], k % s_));
      matrix_.sizes[k] = T(1) / weights[k / s_];
    }
    if (!matrix_.factor_afresh()) return std::nullopt;
    matrix_.solve(change);
    T greatest(0);
    for (int column = 0; column < collocation.size(); ++column) {
      for (int stage = 0; stage < std::max(s_, stage_width<T>); ++stage) {
        const T& part = change[column * s_ + std::min(stage, s_ - 1)];
        if (!math::is_finite(part)) return std::nullopt;
        collocation.increments(collocation.chains()[column].top, stage) -= part;
        greatest = math::max<T>(greatest, math::abs(part) * weights[column]);
      }
    }
    return greatest;
  }

 private:
  /// (h A)^(−exponent).
  const Matrix& power(const Collocation<T>& collocation, int exponent) {
    const auto [place, is_new] = powers_.try_emplace(exponent, s_ * s_, T(0));
    Matrix& result = place->second;
    for (int k = 0; is_new && k < s_ * s_; ++k) {
      const int i = k / s_;
      const int j = k % s_;
      if (exponent == 1) result[k] = collocation.tableau().derivative(j, i) / collocation.step();
      if (exponent == 0 && i == j) result[k] = T(1);
      for (int m = 0; exponent < 0 && m < s_; ++m) {
        result[k] += collocation.step() * collocation.tableau().integral(m, i) *
                     power(collocation, exponent + 1)[m * s_ + j];
      }
    }
    return result;
  }

  int s_;
  RealLu<T> matrix_;
  std::map<int, Matrix> powers_;
};

}  // namespace amenable::detail
