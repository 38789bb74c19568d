#pragma once

// Moves a point onto a prolonged system, level by level from the lowest, as in Pryce's scheme. Each level is
// solved for its own jets, block by block. Only where that fails do the levels below move again.

#include <amenable/consistent/demands.hpp>
#include <amenable/consistent/newton.hpp>
#include <amenable/consistent/restarts.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <array>
#include <numeric>
#include <vector>

namespace amenable::detail {

struct Effort {
  /// Where Newton's method fails from the values at hand, try others. This may change the branch.
  bool search = false;
  /// Accept a level 0 that cannot be solved, as it cannot while constraints are still hidden.
  bool lenient = false;
  /// Solve all levels at once, and move the values with no guess first. The states of a fluid are masses and
  /// energies, but what is known of it are pressures and temperatures.
  bool trusts_guesses = false;
};

/// Why no consistent point was found. False if one was.
struct Failure {
  Vector<Name> culprits{};
  bool not_finite = false;
  bool is_excused = false;      ///< Whether leniency has let one pass.
  bool has_dependence = false;  ///< False only if no equation or demand follows from the others.

  explicit operator bool() const { return !culprits.empty(); }

  [[nodiscard, gnu::noinline]] std::vector<std::string> equations() const {
    std::vector<std::string> names;
    for (const Name& name : culprits) names.push_back(name.text());
    return distinct(names);
  }
};

template <Scalar T>
class Settler {
  using Outcome = Attempt::Outcome;

 public:
  /// Demands on derivatives that the prolongation does not reach are passed over.
  Settler(const Prolongation<T>& prolongation, const Vector<Demand<T>>& demands, Effort effort)
      : prolongation_(prolongation), demands_(demands), effort_(effort) {
    Vector<Jet> fixed;
    for (const Demand<T>& demand : demands) {
      if (demand.jet) {
        fixed.push_back(*demand.jet);
      } else {
        initial_equations_.push_back(prolongation.constraint(demand.residual, demand.name));
      }
    }
    sort(fixed);
    for (const auto* rows : {&prolongation.constraints(), &std::as_const(initial_equations_)}) {
      for (const Constraint& row : *rows) {
        if (row.level <= 0) levels_[row.level].rows.push_back(&row);
      }
    }
    for (const Jet jet : prolongation.jets()) {
      if (place_in(fixed, jet) < 0) levels_[prolongation.level(jet)].unknowns.push_back(jet);
    }
  }

  /// For one that is used again and again.
  void keep_plans() {
    for (auto& [level, part] : levels_) {
      part.blocks = decompose(pattern_of(part));
      part.probes.resize(part.rows.size());
    }
  }

  /// On failure the point is settled up to the level that failed.
  Failure settle(Point<T>& point) {
    has_dependence_ = false;
    rounding_ = Rounding<T>();
    for (const Demand<T>& demand : demands_) {
      if (demand.jet) point.at(*demand.jet) = demand.value;
    }
    Part so_far;
    for (auto& [level, part] : levels_) {
      so_far.rows.append(part.rows);
      so_far.unknowns.append(part.unknowns);
      level_ = level;
      searches_ = effort_.search;
      if (effort_.trusts_guesses) continue;
      const bool is_lenient = this->is_lenient();
      Attempt attempt = solve_in_passes(part, point, is_lenient);
      if (attempt.solved()) continue;
      if (is_lenient && attempt.outcome != Outcome::not_finite) return {.is_excused = true};
      sort(so_far.unknowns);
      if (so_far.unknowns.size() > few_unknowns ? solve_each_piece(so_far, point, attempt)
                                                : solve_with_lower_levels(so_far, point))
        continue;
      Failure failure{{}, attempt.outcome == Outcome::not_finite};
      for (const Constraint* row : attempt.culprits) failure.culprits.push_back(row->name);
      return failure;
    }
    if (effort_.trusts_guesses) {
      sort(so_far.unknowns);
      if (!solve_in_passes(so_far, point, false).solved()) return {.is_excused = true};
    }
    return {.has_dependence = has_dependence_};
  }

  /// Other equations in some of the jets, block by block.
  bool solve_rows(Vector<const Constraint*> rows, Vector<Jet> unknowns, Point<T>& point) {
    Part part{std::move(rows), std::move(unknowns)};
    return solve_in_passes(part, point, false).solved();
  }

 private:
  /// Up to so many are solved as one system. More are first split into pieces that share no unknown, so that
  /// only the pieces that fail pay for the search.
  static constexpr std::size_t few_unknowns = 256;
  /// Among more, random starting values have little hope. Only the restarts that keep the guesses are tried.
  static constexpr std::size_t many_unknowns = 2000;
  static constexpr int most_passes = 4;

  /// What moves first: the present level and there the unguessed values, or the unguessed values anywhere, or
  /// all.
  enum class Order { by_level, by_hold, together };

  struct Part {
    Vector<const Constraint*> rows;
    Vector<Jet> unknowns;
    // If plans are kept. The probes are by row, for `solve_linear`.
    Optional<BlockDecomposition> blocks{};
    Vector<Optional<Probe<T>>> probes{};
  };

  /// The order of the blocks knows only slopes, so a switch may have been read too early.
  Attempt solve_in_passes(Part& part, Point<T>& point, bool go_on) {
    Attempt attempt = solve_by_blocks(part, point, go_on);
    for (int pass = 1; pass < most_passes && attempt.solved() && is_upset(part, point); ++pass)
      attempt = solve_by_blocks(part, point, go_on);
    return attempt;
  }

  [[nodiscard]] bool is_upset(const Part& part, const Point<T>& point) const {
    return prolongation_.has_switch() && std::ranges::any_of(part.rows, [&](const Constraint* row) {
             return evaluate(prolongation_.graph(), row->residual, point).significant();
           });
  }

  [[nodiscard]] bool is_lenient() const { return effort_.lenient && level_ == 0; }

  /// The later ways serve blocks that are square only in their pattern, and equations with no real root
  /// until values of a higher tier move. All are tried from the values at hand before any is from others.
  bool solve_with_lower_levels(Part& part, Point<T>& point) {
    constexpr std::array orders{Order::by_level, Order::by_level, Order::by_hold, Order::together};
    constexpr int ways = orders.size();
    Vector<Noisy<T>> start;
    start.reserve(part.unknowns.size());
    for (const Jet jet : part.unknowns) start.push_back(point[jet]);
    const bool searches = effort_.search && part.unknowns.size() <= many_unknowns;
    for (int k = 0; k < (searches ? 2 * ways : ways); ++k) {
      searches_ = k >= ways;
      if ((k % ways == 0 ? solve_by_blocks(part, point, false) : solve(part, point, orders[k % ways]))
              .solved())
        return true;
      for (std::size_t j = 0; j < start.size(); ++j) point.at(part.unknowns[j]) = start[j];
    }
    return false;
  }

  /// The same for each piece that shares no unknown with the rest, and that its present level alone does not
  /// solve.
  bool solve_each_piece(const Part& part, Point<T>& point, Attempt& attempt) {
    for (const DiagonalBlock& block : connected_blocks(pattern_of(part))) {
      Part piece = piece_of(part, block);
      Part present = piece;
      erase_if(present.rows, [&](const Constraint* row) { return row->level != level_; });
      erase_if(present.unknowns, [&](Jet jet) { return prolongation_.level(jet) != level_; });
      searches_ = effort_.search;
      attempt = solve_by_blocks(present, point, false);
      if (!attempt.solved() && !solve_with_lower_levels(piece, point)) return false;
    }
    return true;
  }

  static Incidence pattern_of(const Part& part) {
    Incidence pattern{static_cast<int>(part.unknowns.size()), {}};
    for (const Constraint* row : part.rows) {
      auto& columns = pattern.rows.emplace_back();
      for (const Slope& slope : row->slopes) {
        if (const int column = place_in(part.unknowns, slope.jet); column >= 0) columns.push_back(column);
      }
    }
    return pattern;
  }

  static Part piece_of(const Part& part, const DiagonalBlock& block) {
    Part piece;
    for (const int row : block.rows) piece.rows.push_back(part.rows[row]);
    for (const int column : block.columns) piece.unknowns.push_back(part.unknowns[column]);
    return piece;
  }

  /// The worst outcome among the blocks.
  Attempt solve_by_blocks(Part& part, Point<T>& point, bool go_on) {
    const BlockDecomposition fresh = part.blocks ? BlockDecomposition() : decompose(pattern_of(part));
    const BlockDecomposition& parts = part.blocks ? *part.blocks : fresh;
    Attempt worst{Outcome::solved};
    for (const auto* blocks : {&parts.overdetermined, &parts.square, &parts.underdetermined}) {
      for (const DiagonalBlock& block : *blocks) {
        if (block.rows.empty()) continue;
        Optional<Probe<T>> probe;
        if (block.rows.size() == 1 && block.columns.size() == 1 &&
            solve_linear(*part.rows[block.rows[0]], part.unknowns[block.columns[0]],
                         part.blocks ? part.probes[block.rows[0]] : probe, point))
          continue;
        if (Attempt attempt = solve(piece_of(part, block), point,
                                    effort_.trusts_guesses ? Order::by_hold : Order::by_level);
            attempt.outcome < worst.outcome)
          worst = std::move(attempt);
        if (!worst.solved() && !go_on) return worst;
      }
    }
    return worst;
  }

  /// Most blocks of a large model are one equation that is linear in its unknown. Changes nothing unless this
  /// is one.
  bool solve_linear(const Constraint& row, Jet unknown, Optional<Probe<T>>& kept, Point<T>& point) {
    const Graph<T>& graph = prolongation_.graph();
    const std::array roots{row.residual,
                           std::ranges::lower_bound(row.slopes, unknown, {}, &Slope::jet)->derivative};
    if (!kept && graph.has_unknowns(roots[1]) && place_in(graph.jets(roots[1]), unknown) >= 0) return false;
    Probe<T>& probe = kept ? *kept : kept.emplace(graph, roots);
    probe.rewind();
    Noisy<T>& number = point.at(unknown);
    const Noisy<T> old = std::exchange(number, {});
    probe.evaluate(point);
    if (probe[1].significant()) {
      number = -rounding_.divide(probe[0], probe[1]);
      if (number.is_faint() || (!number.significant() && math::is_finite(number.value))) number.value = T(0);
      if (!prolongation_.has_switch() && math::is_finite(number.value) && math::is_finite(probe[1].value))
        return true;
      probe.evaluate(point);
      if (math::is_finite(probe[0].value) && !probe[0].significant()) return true;
    }
    number = old;
    return false;
  }

  Attempt solve(const Part& part, Point<T>& point, Order order) {
    Vector<int> tiers;
    for (const Jet jet : part.unknowns) {
      const int hold = static_cast<int>(point.hold(jet));
      const int tier = prolongation_.level(jet) < level_ ? hold + static_cast<int>(Hold::demanded) : hold;
      tiers.push_back(hold == 0 ? 0 : order == Order::by_level ? tier : order == Order::by_hold ? hold : 1);
    }
    Newton<T> newton(prolongation_.graph(), part.rows, part.unknowns, std::move(tiers));
    const auto start = newton.values(point);
    Attempt best = newton.solve(point);
    has_dependence_ = has_dependence_ || best.rank < std::ssize(part.rows);
    if (best.outcome == Outcome::stalled) {
      // This method knows no tiers, so it serves only where they have no choice to make.
      if ((order == Order::together || part.unknowns.size() <= part.rows.size()) &&
          LevenbergMarquardt<T>(prolongation_.graph(), part.rows, part.unknowns).solve(point))
        return {Outcome::solved};
      // A constraint may be hidden, and then there is no root to search for. A strict try follows if none is.
      if (is_lenient()) return best;
    }
    if (best.solved() || !searches_ || (newton.is_linear() && best.outcome == Outcome::conflict)) return best;

    auto best_values = newton.values(point);
    for (int k = 0; k < std::ssize(restarts) && !best.solved(); ++k) {
      if (part.unknowns.size() > many_unknowns && restarts[k].eighths != Restart::keep) break;
      newton.assign(point, start);
      displace(part.unknowns, point, k);
      Attempt attempt = newton.solve(point);
      // Among large numbers, rounding error can swallow a conflict between dependent equations.
      const bool is_sure =
          attempt.rank == std::ssize(part.rows) || (attempt.rank > best.rank && restarts[k].exponent <= 0);
      if (!is_sure || attempt.outcome < best.outcome) continue;
      best = std::move(attempt);
      best_values = newton.values(point);
    }
    newton.assign(point, best_values);
    return best;
  }

  void displace(const Vector<Jet>& unknowns, Point<T>& point, int restart) const {
    const auto [sign, exponent, eighths] = restarts[restart];
    Random random(default_seed + restart);
    for (const Jet jet : unknowns) {
      const T direction = sign == Restart::Sign::random ? random.nonzero<T>()
                                                        : T(T(static_cast<int>(sign)) * random.positive<T>());
      point.at(jet) = {
          point[jet].significant() && eighths != Restart::discard
              ? T(point[jet].value * math::ratio<T>(eighths, Restart::keep))
              : T(direction * point.nominal(jet.variable) * math::integer_power(T(2), exponent))};
    }
  }

  const Prolongation<T>& prolongation_;
  const Vector<Demand<T>>& demands_;
  Effort effort_;
  Vector<Constraint> initial_equations_;
  Map<int, Part> levels_;
  int level_ = 0;
  bool searches_ = false, has_dependence_ = false;
  Rounding<T> rounding_;
};

/// How far a generic neighbour lies, relatively: near enough to stay on the branch, and far enough for a zero
/// of fourth order to rise above rounding error.
template <Scalar T>
T neighbourhood() {
  return math::pow(math::epsilon<T>(), math::ratio<T>(1, 6));
}

/// The equations that a repair has replaced, and that a root of the new ones misses by more than a
/// neighbourhood. It is then a root that the model lacks.
template <Scalar T>
[[gnu::noinline]] Failure unmet_implications(const Prolongation<T>& prolongation, const Point<T>& point) {
  Failure failure;
  for (const Constraint& row : prolongation.implied()) {
    const Noisy<T> residual = evaluate(prolongation.graph(), row.residual, point);
    if (!residual.significant()) continue;
    T reach(0);
    for (const auto [jet, slope] : row.slopes)
      reach += math::abs(evaluate(prolongation.graph(), slope, point).value) * point.scale(jet);
    if (math::abs(residual.value) > neighbourhood<T>() * reach) failure.culprits.push_back(row.name);
  }
  return failure;
}

/// Moves a point onto all levels at once, and onto the implied equations too if it would miss them. The
/// `held` jets ascend.
template <Scalar T>
[[gnu::noinline]] bool project(const Prolongation<T>& prolongation, Point<T>& point,
                               const Vector<Jet>& held = {}) {
  Vector<const Constraint*> rows = prolongation.rows();
  const Vector<Jet> unknowns = prolongation.jets_but(held);
  Point<T> trial = point;
  bool is_solved = LevenbergMarquardt<T>(prolongation.graph(), rows, unknowns).solve(trial);
  if (!prolongation.implied().empty() && (!is_solved || unmet_implications(prolongation, trial))) {
    for (const Constraint& row : prolongation.implied()) rows.push_back(&row);
    is_solved = LevenbergMarquardt<T>(prolongation.graph(), rows, unknowns).solve(trial = point);
  }
  if (is_solved) point = std::move(trial);
  return is_solved;
}

template <Scalar T>
Failure settle(const Prolongation<T>& prolongation, Point<T>& point, Effort effort,
               const Vector<Demand<T>>& demands = {}) {
  Settler<T> settler(prolongation, demands, effort);
  if (prolongation.implied().empty()) return settler.settle(point);
  Point<T> start = point;
  Failure failure = settler.settle(point);
  if (failure || failure.is_excused) return failure;
  Failure unmet = unmet_implications(prolongation, point);
  if (!unmet) return failure;
  if (!project(prolongation, start)) return unmet;
  point = std::move(start);
  failure = settler.settle(point);
  return failure || failure.is_excused || !unmet_implications(prolongation, point) ? failure : unmet;
}

/// A generic point near another, in time too. It satisfies no equation.
template <Scalar T>
Point<T> perturbed(Point<T> point, const Vector<Jet>& jets, std::uint64_t seed, const T& distance) {
  Random random(seed);
  point.time = Rounding<T>().round({point.time.value + distance * point.span * random.positive<T>()});
  for (const Jet jet : jets)
    point.at(jet) = {point[jet].value + distance * point.scale(jet) * random.nonzero<T>()};
  return point;
}

/// A generic point of the branch near a given point, if there is one.
template <Scalar T>
Optional<Point<T>> generic_neighbour(const Prolongation<T>& prolongation, const Point<T>& point,
                                     const Setting<T>& setting, Effort effort) {
  // The branch may end or fold within the usual distance, so three nearer ones are tried too.
  constexpr int factor = 16, most = factor * factor * factor;
  for (int shrink = 1; shrink <= most; shrink *= factor) {
    Point<T> neighbour =
        perturbed<T>(point, prolongation.jets(), setting.seed, neighbourhood<T>() / T(shrink));
    if (!settle(prolongation, neighbour, effort)) return neighbour;
  }
  return std::nullopt;
}

}  // namespace amenable::detail
