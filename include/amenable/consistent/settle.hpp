#pragma once

// Moves a point onto a prolonged system, level by level from the lowest, as in Pryce's scheme. Each level is
// solved for its own jets, block by block. Only where that fails do the levels below move again.

#include <amenable/consistent/demands.hpp>
#include <amenable/consistent/newton.hpp>
#include <array>
#include <map>
#include <numeric>
#include <set>
#include <vector>

namespace amenable::detail {

struct Effort {
  /// Where Newton's method fails from the values at hand, try others. This may change the branch.
  bool search = false;
  /// Accept a level 0 that cannot be solved, as it cannot while constraints are still hidden.
  bool lenient = false;
};

/// Why no consistent point was found. False if one was.
struct Failure {
  std::vector<std::string> equations{};
  bool not_finite = false;

  explicit operator bool() const { return !equations.empty(); }
};

template <Scalar T>
class Settler {
  using Outcome = Attempt::Outcome;

 public:
  /// Demands on derivatives that the prolongation does not reach are passed over.
  Settler(const Prolongation<T>& prolongation, const std::vector<Demand<T>>& demands, Effort effort)
      : prolongation_(prolongation), demands_(demands), effort_(effort) {
    std::set<Jet> fixed;
    for (const Demand<T>& demand : demands) {
      if (demand.jet) {
        fixed.insert(*demand.jet);
      } else {
        initial_equations_.push_back(prolongation.constraint(demand.residual, demand.name));
      }
    }
    for (const auto* rows : {&prolongation.constraints(), &std::as_const(initial_equations_)}) {
      for (const Constraint& row : *rows) {
        if (row.level <= 0) levels_[row.level].rows.push_back(&row);
      }
    }
    for (const Jet jet : prolongation.jets()) {
      if (!fixed.contains(jet)) levels_[prolongation.level(jet)].unknowns.push_back(jet);
    }
  }

  /// On failure the point is settled up to the level that failed.
  Failure settle(Point<T>& point) {
    for (const Demand<T>& demand : demands_) {
      if (demand.jet) point.at(*demand.jet) = demand.value;
    }
    Part so_far;
    for (const auto& [level, part] : levels_) {
      so_far.rows.insert(so_far.rows.end(), part.rows.begin(), part.rows.end());
      so_far.unknowns.insert(so_far.unknowns.end(), part.unknowns.begin(), part.unknowns.end());
      level_ = level;
      searches_ = effort_.search;
      const bool is_lenient = effort_.lenient && level == 0;
      const Attempt attempt = solve_by_blocks(part, point, is_lenient);
      if (attempt.solved() || (is_lenient && attempt.outcome != Outcome::not_finite)) continue;
      std::ranges::sort(so_far.unknowns);
      if (solve_with_lower_levels(so_far, point)) continue;
      Failure failure{{}, attempt.outcome == Outcome::not_finite};
      for (const Constraint* row : attempt.culprits) failure.equations.push_back(row->name);
      failure.equations = distinct(failure.equations);
      return failure;
    }
    return {};
  }

 private:
  /// What moves first: the present level and there the unguessed values, or the unguessed values anywhere, or
  /// all.
  enum class Order { by_level, by_hold, together };

  struct Part {
    std::vector<const Constraint*> rows;
    std::vector<Jet> unknowns;
  };

  /// The later ways serve blocks that are square only in their pattern, and equations with no real root
  /// until values of a higher tier move. All are tried from the values at hand before any is from others.
  bool solve_with_lower_levels(const Part& part, Point<T>& point) {
    constexpr std::array orders{Order::by_level, Order::by_level, Order::by_hold, Order::together};
    constexpr int ways = orders.size();
    for (int k = 0; k < (effort_.search ? 2 * ways : ways); ++k) {
      searches_ = k >= ways;
      Point<T> trial = point;
      if (!(k % ways == 0 ? solve_by_blocks(part, trial, false) : solve(part, trial, orders[k % ways]))
               .solved())
        continue;
      point = std::move(trial);
      return true;
    }
    return false;
  }

  /// The worst outcome among the blocks.
  Attempt solve_by_blocks(const Part& part, Point<T>& point, bool go_on) {
    Pattern pattern{static_cast<int>(part.unknowns.size()), {}};
    for (const Constraint* row : part.rows) {
      auto& columns = pattern.rows.emplace_back();
      for (const Slope& slope : row->slopes) {
        if (const int column = place_in(part.unknowns, slope.jet); column >= 0) columns.push_back(column);
      }
    }
    const Decomposition parts = dulmage_mendelsohn(pattern);
    Attempt worst{Outcome::solved};
    for (const auto* blocks : {&parts.overdetermined, &parts.square, &parts.underdetermined}) {
      for (const Block& block : *blocks) {
        if (block.rows.empty()) continue;
        Part piece;
        for (const int row : block.rows) piece.rows.push_back(part.rows[row]);
        for (const int column : block.columns) piece.unknowns.push_back(part.unknowns[column]);
        if (Attempt attempt = solve(piece, point, Order::by_level); attempt.outcome < worst.outcome)
          worst = std::move(attempt);
        if (!worst.solved() && !go_on) return worst;
      }
    }
    return worst;
  }

  Attempt solve(const Part& part, Point<T>& point, Order order) {
    std::vector<int> tiers;
    for (const Jet jet : part.unknowns) {
      const int hold = static_cast<int>(point.hold(jet));
      const int tier = prolongation_.level(jet) < level_ ? hold + static_cast<int>(Hold::demanded) : hold;
      tiers.push_back(hold == 0 ? 0 : order == Order::by_level ? tier : order == Order::by_hold ? hold : 1);
    }
    Newton<T> newton(prolongation_.graph(), part.rows, part.unknowns, std::move(tiers));
    const auto start = newton.values(point);
    Attempt best = newton.solve(point);
    if (best.solved() || !searches_ || (newton.is_linear() && best.outcome == Outcome::conflict)) return best;

    auto best_values = newton.values(point);
    for (int retry = 0; retry < std::ssize(retries) && !best.solved(); ++retry) {
      newton.assign(point, start);
      displace(part.unknowns, point, retry);
      Attempt attempt = newton.solve(point);
      // Among large numbers, rounding error can swallow a conflict between dependent equations.
      const bool is_sure = attempt.rank == std::ssize(part.rows) ||
                           (attempt.rank > best.rank && retries[retry].magnitude <= 0);
      if (!is_sure || attempt.outcome < best.outcome) continue;
      best = std::move(attempt);
      best_values = newton.values(point);
    }
    newton.assign(point, best_values);
    return best;
  }

  /// Another place to start from. Zero is nobody's guess and often singular, so zeros move first.
  struct Retry {
    int sign;       ///< Of what replaces a zero; 0 is either.
    int magnitude;  ///< Its power of 2, relative to the nominal value.
    int eighths;    ///< The factor on other values.
  };
  static constexpr std::array<Retry, 10> retries{{{1, 0, 8},
                                                  {-1, 0, 8},
                                                  {0, 0, 7},
                                                  {1, -10, 9},
                                                  {1, 0, 0},
                                                  {0, 0, -8},
                                                  {0, 3, 0},
                                                  {1, 10, 64},
                                                  {1, -40, 1},
                                                  {1, 40, 0}}};

  void displace(const std::vector<Jet>& unknowns, Point<T>& point, int retry) const {
    const auto [sign, magnitude, eighths] = retries[retry];
    Random random(default_seed + retry);
    for (const Jet jet : unknowns) {
      const T direction = sign == 0 ? random.nonzero<T>() : T(T(sign) * random.positive<T>());
      point.at(jet) = {
          point[jet].significant() && eighths != 0
              ? T(point[jet].value * math::ratio<T>(eighths, 8))
              : T(direction * point.nominal(jet.variable) * math::integer_power(T(2), magnitude))};
    }
  }

  const Prolongation<T>& prolongation_;
  const std::vector<Demand<T>>& demands_;
  Effort effort_;
  std::vector<Constraint> initial_equations_;
  std::map<int, Part> levels_;
  int level_ = 0;
  bool searches_ = false;
};

template <Scalar T>
Failure settle(const Prolongation<T>& prolongation, Point<T>& point, Effort effort,
               const std::vector<Demand<T>>& demands = {}) {
  return Settler<T>(prolongation, demands, effort).settle(point);
}

/// How far a generic neighbour lies, relatively: near enough to stay on the branch, and far enough for a zero
/// of fourth order to rise above rounding error.
template <Scalar T>
T neighbourhood() {
  return math::pow(math::epsilon<T>(), math::ratio<T>(1, 6));
}

/// A generic point near another, in time too. It satisfies no equation.
template <Scalar T>
Point<T> perturbed(Point<T> point, const std::vector<Jet>& jets, const Setting<T>& setting,
                   const T& distance) {
  Random random(setting.seed);
  point.time = Rounding<T>().round({point.time.value + distance * setting.span() * random.positive<T>()});
  for (const Jet jet : jets)
    point.at(jet) = {point[jet].value + distance * point.scale(jet) * random.nonzero<T>()};
  return point;
}

/// A generic point of the branch near a given point, if there is one.
template <Scalar T>
std::optional<Point<T>> generic_neighbour(const Prolongation<T>& prolongation, const Point<T>& point,
                                          const Setting<T>& setting, Effort effort) {
  for (int shrink = 1; shrink <= 4096; shrink *= 16) {
    Point<T> neighbour = perturbed<T>(point, prolongation.jets(), setting, neighbourhood<T>() / T(shrink));
    if (!settle(prolongation, neighbour, effort)) return neighbour;
  }
  return std::nullopt;
}

}  // namespace amenable::detail
