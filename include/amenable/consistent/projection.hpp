#pragma once

#include <amenable/consistent/prolongation.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/machine.hpp>
#include <amenable/linear/sparse_lu.hpp>

namespace amenable::detail {

/// Some equations and their slopes on a tape. Group 0 holds the residuals; group 1 the slopes, row by row,
/// and then any further outputs.
template <Scalar T, int Width>
struct CompiledEquations {
  Machine<T, Width> machine;
  Vector<Position> slopes;  ///< Each column is a place among the jets.

  CompiledEquations() = default;
  CompiledEquations(Graph<T>& graph, const Vector<Jet>& jets, const Vector<Constraint>& rows, int most_lanes,
                    const Vector<NodeId>& further = {}) {
    Vector<Vector<NodeId>> groups(2);
    for (int row = 0; row < std::ssize(rows); ++row) {
      groups[0].push_back(rows[row].residual);
      for (const auto [jet, derivative] : rows[row].slopes) {
        slopes.push_back({row, place_in(jets, jet)});
        groups[1].push_back(derivative);
      }
    }
    groups[1].append(further);
    machine = Machine<T, Width>(graph, compile(graph, jets, std::move(groups)), most_lanes);
  }
};

/// Returns a point that has drifted to its constraints, by the least change in units of the tolerances.
///
/// With G the slopes in those units, the change δ solves [I Gᵀ; G 0] (δ, μ) = (0, −g).
template <Scalar T>
class Projection {
 public:
  Projection() = default;

  /// The constraints must be independent. The checks should follow from them, and are only tested.
  /// The first `size` jets move, and the rest are inputs.
  Projection(Graph<T>& graph, const Vector<Jet>& jets, int size, Vector<Constraint> constraints,
             const Vector<Constraint>& checks)
      : size_(size), constraints_(static_cast<int>(constraints.size())) {
    if (constraints_ == 0) return;
    constraints.append(checks);
    equations_ = CompiledEquations<T, 1>(graph, jets, constraints, 1);
    Vector<Position> entries;
    entries.reserve(size_ + 2 * equations_.slopes.size());
    for (int j = 0; j < size_; ++j) entries.push_back({j, j});
    for (const auto [row, column] : equations_.slopes) {
      if (row >= constraints_) break;
      entries.push_back({size_ + row, column});
      entries.push_back({column, size_ + row});
    }
    matrix_ = RealLu<T>(size_ + constraints_, std::move(entries));
    reach_.resize(constraints.size());
    work_.resize(size_ + constraints_);
  }

  void load(const Point<T>& point) { equations_.machine.load(point); }
  void set_input(int jet, const T& value) {
    if (constraints_ > 0) equations_.machine.slots(jet, 0) = value;
  }

  /// `precision` is the fraction of the tolerances that may remain. False if the point is more than
  /// `farthest` of them off.
  bool project(const T& time, Vector<T>& values, const Vector<T>& tolerances, const T& precision,
               const T& farthest) {
    if (constraints_ == 0) return true;
    Machine<T, 1>& machine = equations_.machine;
    set_time(time);
    const auto converges = [&](bool new_pivots) {
      return iterate(values, tolerances, precision, farthest, new_pivots);
    };
    if (!converges(false) && !converges(true)) return false;
    if (!meets_checks() && !meets_curved_checks(tolerances)) return false;
    for (int j = 0; j < size_; ++j) values[j] = machine.slots(j, 0);
    return true;
  }

  /// Returns a tangent to the constraints as they were linearized at the last projection, if its residuals
  /// pass what is allowed.
  bool follow(const Vector<T>& residuals, T* tangent, const Vector<T>& tolerances, const T& allowed) {
    bool is_near = true;
    for (int row = 0; row < constraints_; ++row)
      is_near = is_near && math::abs(residuals[row]) <= allowed * reach_[row];
    if (is_near) return true;
    if (!is_factored_ && !factor(tolerances, false) && !factor(tolerances, true)) return false;
    std::fill_n(work_.begin(), size_, T(0));
    for (int row = 0; row < constraints_; ++row) work_[size_ + row] = -residuals[row] / reach_[row];
    matrix_.solve(work_);
    for (int j = 0; j < size_; ++j) tangent[j] += work_[j] * tolerances[j];
    return true;
  }

  /// Chooses the pivots of a small system in advance.
  void prime(const T& time, const Vector<T>& values, const Vector<T>& tolerances) {
    if (constraints_ == 0 || std::ssize(work_) > LuPlanner<T>::small) return;
    set_time(time);
    linearize(values, tolerances);
    factor(tolerances, false);
  }

 private:
  void set_time(const T& time) {
    equations_.machine.slots(equations_.machine.time_slot(), 0) = time;
    equations_.machine.run_time(1);
  }

  void linearize(const Vector<T>& values, const Vector<T>& tolerances) {
    Machine<T, 1>& machine = equations_.machine;
    for (int j = 0; j < size_; ++j) machine.slots(j, 0) = values[j];
    machine.run_group(0, 1);
    machine.run_group(1, 1);
    is_factored_ = false;
    std::fill(reach_.begin(), reach_.end(), (std::numeric_limits<T>::min)());
    for (std::size_t e = 0; e < equations_.slopes.size(); ++e) {
      reach_[equations_.slopes[e].row] += math::abs(slope(e)) * tolerances[equations_.slopes[e].column];
    }
  }

  bool iterate(const Vector<T>& values, const Vector<T>& tolerances, const T& precision, const T& farthest,
               bool new_pivots) {
    constexpr int most_iterations = 4;
    Machine<T, 1>& machine = equations_.machine;
    linearize(values, tolerances);
    T remaining = distance(0, constraints_);
    if (remaining <= precision) return true;
    if (!factor(tolerances, new_pivots)) return false;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      std::fill_n(work_.begin(), size_, T(0));
      for (int row = 0; row < constraints_; ++row) work_[size_ + row] = -residual(row) / reach_[row];
      matrix_.solve(work_);
      for (int j = 0; j < size_; ++j) {
        if (!(math::abs(work_[j]) <= farthest)) return false;
        machine.slots(j, 0) += work_[j] * tolerances[j];
      }
      machine.run_group(0, 1);
      const T before = std::exchange(remaining, distance(0, constraints_));
      if (remaining <= precision || !(remaining + remaining < before)) break;
    }
    return remaining <= math::max(precision, math::ratio<T>(1, 8));
  }

  [[nodiscard]] bool meets_checks() const {
    return distance(constraints_, static_cast<int>(reach_.size())) <= T(100);
  }

  /// A redundant equation may have no slope, as cos(a − b) = 1 has none. Its reach is then a second
  /// difference, over a distance whose square is no less than rounding error.
  [[gnu::cold]] bool meets_curved_checks(const Vector<T>& tolerances) {
    Machine<T, 1>& machine = equations_.machine;
    Vector<T> centre, differences(reach_.size(), T(0));
    for (int j = 0; j < size_; ++j) centre.push_back(machine.slots(j, 0));
    for (const int side : {-1, 1, 0}) {
      Random random;
      for (int j = 0; j < size_; ++j) {
        const T size = math::max<T>(tolerances[j], math::sqrt(math::epsilon<T>()) * math::abs(centre[j]));
        machine.slots(j, 0) = centre[j] + T(side) * size * random.nonzero<T>();
      }
      machine.run_group(0, 1);
      for (int row = constraints_; row < std::ssize(reach_); ++row)
        differences[row] += T(side == 0 ? -2 : 1) * residual(row);
    }
    for (int row = constraints_; row < std::ssize(reach_); ++row) {
      if (math::is_finite(differences[row])) reach_[row] += math::abs(differences[row]);
    }
    return meets_checks();
  }

  bool factor(const Vector<T>& tolerances, bool new_pivots) {
    std::fill_n(matrix_.values.begin(), size_, T(1));
    for (std::size_t e = 0, at = size_; at < matrix_.values.size(); ++e, at += 2) {
      const auto [row, column] = equations_.slopes[e];
      matrix_.values[at] = matrix_.values[at + 1] = slope(e) * tolerances[column] / reach_[row];
    }
    return is_factored_ = new_pivots ? matrix_.factor_afresh() : matrix_.factor();
  }

  [[nodiscard]] const T& residual(int row) const { return equations_.machine.output(0, row, 0); }

  [[nodiscard]] T slope(std::size_t e) const {
    const T& value = equations_.machine.output(1, static_cast<int>(e), 0);
    return math::is_finite(value) ? value : T(0);
  }

  /// The greatest residual among some rows, in units of what the tolerances can change in each.
  [[nodiscard]] T distance(int first, int last) const {
    T greatest(0);
    for (int row = first; row < last; ++row) {
      if (!math::is_finite(residual(row))) return (std::numeric_limits<T>::max)();
      greatest = math::max(greatest, math::abs(residual(row)) / reach_[row]);
    }
    return greatest;
  }

  int size_ = 0, constraints_ = 0;
  bool is_factored_ = false;
  CompiledEquations<T, 1> equations_;
  RealLu<T> matrix_;
  Vector<T> reach_, work_;
};

}  // namespace amenable::detail
