#pragma once

// Initial equations that depend on each other, as the steady conditions of a closed system do, determine less
// than their count suggests. The guesses then decide the start, which the user cannot have expected.

#include <amenable/consistent/initial_values.hpp>
#include <amenable/core/vector.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class OpenStart {
 public:
  /// The point is consistent, and meets the demands.
  [[gnu::noinline]] OpenStart(const Prolongation<T>& prolongation, const Vector<Demand<T>>& demands,
                              const Point<T>& point)
      : prolongation_(prolongation),
        jets_(prolongation.jets()),
        demands_(demands),
        rows_(prolongation.rows()) {
    for (const Demand<T>& demand : demands) {
      const NodeId residual = demand.jet ? prolongation.graph().variable(*demand.jet) : demand.residual;
      conditions_.push_back(prolongation.constraint(residual, demand.name));
    }
    for (const Constraint& condition : conditions_) rows_.push_back(&condition);
    find_open_jets(slopes_at(point), point);
  }

  explicit operator bool() const { return !open_.empty(); }

  /// Moves the point along the conditions, to where the open values are nearest to their guesses in units of
  /// their nominal values. Each step goes to the nearest point of the tangent space, and from there back.
  [[gnu::cold]] void approach(const Point<T>& guesses, Point<T>& point) const {
    constexpr int most_steps = 64;
    T fraction(1);
    for (int k = 0; k < most_steps; ++k) {
      const Vector<T> step = step_towards(guesses, point);
      Point<T> trial = point;
      T length(0);
      for (std::size_t j = 0; j < step.size(); ++j) {
        if (step[j] == T(0)) continue;
        trial.at(jets_[j]) = {point[jets_[j]].value + fraction * step[j]};
        length = math::max<T>(length, fraction * math::abs(step[j]) / point.scale(jets_[j]));
      }
      if (length <= math::sqrt(math::epsilon<T>())) return;  // The distance tells no finer steps apart.
      if (!settle(prolongation_, trial, {}, demands_) &&
          distance(guesses, trial) < distance(guesses, point)) {
        point = std::move(trial);
      } else {
        fraction /= T(2);
      }
    }
  }

  [[nodiscard, gnu::cold]] std::string warning(const Point<T>& point) const {
    std::vector<std::string> names, values;
    for (const Jet jet : open_) {
      names.push_back(print(prolongation_.graph(), jet));
      values.push_back(names.back() + " = " + format_number(point[jet].value, 6));
    }
    return "of " + format_list(dependent_) +
           ", one follows from the rest of the model, which leaves the start of " + format_list(names) +
           " open. The start nearest to the guesses has " + format_list(values) +
           "; replace that condition by one that fixes them, such as their total";
  }

 private:
  [[nodiscard]] NoisyMatrix<T> slopes_at(const Point<T>& point) const {
    return SlopeMatrix<T>(prolongation_.graph(), rows_, jets_).at(point);
  }

  /// The states that the dependent rows hold and that nothing determines. Others may be open too, but only
  /// because nothing was said of them.
  void find_open_jets(const NoisyMatrix<T>& slopes, const Point<T>& point) {
    if (RegularLu<T>::of(slopes)) return;
    Elimination<T> elimination = reveal_rank(slopes);
    if (elimination.rank() == std::min(slopes.columns, static_cast<int>(rows_.size()))) return;
    const Vector<int> undetermined = reveal_rank(transposed(slopes)).dependent_rows();
    Set<Jet> open;
    for (const int row : elimination.dependent_rows()) {
      const auto demand = row - std::ssize(prolongation_.constraints());
      if (demand >= 0 && !demands_[demand].is_integral) dependent_.push_back(demands_[demand].name.text());
      for (const auto& [column, slope] : slopes.rows[row]) {
        if (slope.significant() && place_in(undetermined, column) >= 0 && is_state(jets_[column], point))
          open.insert(jets_[column]);
      }
    }
    if (!dependent_.empty()) open_ = {open.begin(), open.end()};
  }

  [[nodiscard]] bool is_state(Jet jet, const Point<T>& point) const {
    return prolongation_.level(jet) < 0 && point.hold(jet) != Hold::auxiliary;
  }

  /// Squared, of the values with a guess and of the others. The first comes first.
  [[nodiscard]] std::pair<T, T> distance(const Point<T>& guesses, const Point<T>& point) const {
    std::pair<T, T> sums(T(0), T(0));
    for (const Jet jet : open_) {
      const T offset = (point[jet].value - guesses[jet].value) / point.nominal(jet.variable);
      (guesses.hold(jet) == Hold::guessed ? sums.first : sums.second) += offset * offset;
    }
    return sums;
  }

  /// With G the slopes and e the offset from the guesses, the new offset is the least y with G y = G e.
  [[nodiscard]] Vector<T> step_towards(const Point<T>& guesses, const Point<T>& point) const {
    Vector<T> offsets(jets_.size(), T(0)), scales;
    Vector<int> tiers;
    for (std::size_t j = 0; j < jets_.size(); ++j) {
      const Jet jet = jets_[j];
      const bool is_open = place_in(open_, jet) >= 0;
      if (is_open) offsets[j] = point[jet].value - guesses[jet].value;
      scales.push_back(point.nominal(jet.variable));
      tiers.push_back(!is_open ? (is_state(jet, point) ? 1 : 0) : guesses.hold(jet) == Hold::guessed ? 3 : 2);
    }
    const NoisyMatrix<T> slopes = slopes_at(point);
    Vector<Noisy<T>> right(rows_.size());
    Rounding<T> rounding;
    for (std::size_t row = 0; row < right.size(); ++row) {
      for (const auto& [column, slope] : slopes.rows[row])
        right[row] = rounding.add(right[row], rounding.multiply(slope, {offsets[column]}));
    }
    const Vector<Noisy<T>> least = LeastChange<T>(slopes, tiers, std::move(scales)).solve(right);
    for (std::size_t j = 0; j < offsets.size(); ++j) {
      const Noisy<T> change = rounding.subtract(least[j], {offsets[j]});
      offsets[j] = change.significant() ? change.value : T(0);
    }
    return offsets;
  }

  const Prolongation<T>& prolongation_;
  const Vector<Jet>& jets_;
  const Vector<Demand<T>>& demands_;
  Vector<Constraint> conditions_;  // The demands.
  Vector<const Constraint*> rows_;
  Vector<Jet> open_;
  std::vector<std::string> dependent_;
};

}  // namespace amenable::detail
