#pragma once

// How often to differentiate each equation.
//
// Qin, Yang, Feng, Bachmann and Fritzson count rows and columns of the variable pencil, the pattern of which
// derivative occurs in which equation. The count is neither necessary nor sufficient, so the pencil gets
// numbers here: it is the Jacobian at a point. A relation exists just if some combination of its rows has
// entries only in the kept columns, and the rows of that combination are the smallest subsystem that gives
// it.

#include <amenable/eliminate/factor.hpp>
#include <amenable/eliminate/jets.hpp>
#include <amenable/eliminate/sampling.hpp>
#include <deque>
#include <optional>
#include <tuple>
#include <vector>

namespace amenable::detail::exact {

/// A derivative of an equation.
struct Row {
  int equation = 0;
  int order = 0;
};

/// The fewest rows that give a relation.
struct Circuit {
  std::vector<Row> rows;
  int order = 0;  ///< The highest derivative of the kept variable in the relation.

  /// For each equation its highest derivative, or -1.
  [[nodiscard]] std::vector<int> counts(std::size_t equations) const {
    std::vector<int> result(equations, -1);
    for (const Row row : rows) result[row.equation] = std::max(result[row.equation], row.order);
    return result;
  }
  [[nodiscard]] int weak_index() const { return std::ranges::max(rows, {}, &Row::order).order; }
};

/// Each equation up to its count, the lower derivatives first.
inline std::vector<Row> rows_up_to(const std::vector<int>& counts) {
  std::vector<Row> rows;
  for (int order = 0, last = counts.empty() ? -1 : std::ranges::max(counts); order <= last; ++order) {
    for (int equation = 0; equation < std::ssize(counts); ++equation) {
      if (order <= counts[equation]) rows.push_back({equation, order});
    }
  }
  return rows;
}

/// Equations of a model with their derivatives, which are taken as they are asked for.
class ProlongedModel {
 public:
  /// `kept` is a quantity, or nothing for a condition on the known ones.
  ProlongedModel(const PolynomialModel& model, const std::vector<Polynomial>& equations,
                 std::optional<int> kept, int depth, Work& work)
      : space_(model.space.deepened(depth)), kept_(kept), work_(work) {
    for (const Polynomial& p : equations) derivatives_.push_back({space_.import(p, model.space)});
    for (const Polynomial& p : model.nonzero) nonzero_.push_back(space_.import(p, model.space));
  }

  [[nodiscard]] const JetSpace& space() const { return space_; }
  [[nodiscard]] std::size_t equations() const { return derivatives_.size(); }
  [[nodiscard]] bool keeps_variable() const { return kept_.has_value(); }

  /// Whether the relation is about this symbol.
  [[nodiscard]] bool is_kept(int symbol) const {
    return kept_ ? space_.jet(symbol).variable == *kept_ : !space_.is_unknown(symbol);
  }

  /// Whether a relation of this order is without the symbol.
  [[nodiscard]] bool is_eliminated(int symbol, int order) const {
    return space_.is_unknown(symbol) && (!is_kept(symbol) || space_.jet(symbol).order > order);
  }

  /// The highest derivative of a kept quantity in a polynomial, or -1.
  [[nodiscard]] int order_of(const Polynomial& p) const {
    int order = -1;
    for (const int symbol : p.symbols())
      order = std::max(order, is_kept(symbol) ? space_.jet(symbol).order : -1);
    return order;
  }

  const Polynomial& operator[](Row row) {
    auto& known = derivatives_[row.equation];
    while (std::ssize(known) <= row.order) known.push_back(space_.derivative(known.back(), work_).numerator);
    return known[row.order];
  }

  /// Where the equations hold and the model's denominators do not vanish.
  [[nodiscard]] Locus locus(std::vector<Polynomial> equations) const {
    const std::vector<int> places = places_in(symbols_of(equations), space_.ring().size());
    Locus result{std::move(equations), {}};
    std::ranges::copy_if(nonzero_, std::back_inserter(result.nonzero), [&](const Polynomial& p) {
      return std::ranges::any_of(p.symbols(), [&](int symbol) { return places[symbol] >= 0; });
    });
    return result;
  }

  Locus locus(const std::vector<Row>& rows) {
    std::vector<Polynomial> equations;
    equations.reserve(rows.size());
    for (const Row row : rows) equations.push_back((*this)[row]);
    return locus(std::move(equations));
  }

  /// The unknown, or the known, symbols of a locus in the order in which they are best solved for: each
  /// quantity's highest derivative first, then the low degrees, then by chance.
  [[nodiscard]] std::vector<int> by_preference(const Locus& locus, bool unknown, Random& random) const {
    std::map<int, slong> degrees;
    std::map<int, int> tops;
    for (const Polynomial& p : locus.equations) {
      for (const int symbol : p.symbols()) {
        if (space_.is_unknown(symbol) != unknown) continue;
        const Jet jet = space_.jet(symbol);
        degrees[symbol] = std::max(degrees[symbol], p.degree(symbol));
        tops[jet.variable] = std::max(tops[jet.variable], jet.order);
      }
    }
    std::map<std::tuple<bool, int, int, slong, std::uint64_t>, int> ranked;
    for (const auto& [symbol, degree] : degrees) {
      const Jet jet = space_.jet(symbol);
      const bool is_time = space_.role(symbol) == Quantity::Role::derived;
      ranked[{is_time, tops[jet.variable] - jet.order, -jet.order, degree, random.bits()}] = symbol;
    }
    std::vector<int> symbols;
    symbols.reserve(ranked.size());
    for (const auto& entry : ranked) symbols.push_back(entry.second);
    return symbols;
  }

  /// A sampler that leaves the known quantities generic if it can.
  Sampler sampler(const Locus& locus, Random& random, Work& work) const {
    const std::vector<int> unknowns = by_preference(locus, true, random);
    return {locus, unknowns, by_preference(locus, false, random), random, work};
  }

  /// Of the relations that need the fewest differentiations, that of the lowest order. The rows must be in
  /// ascending order of derivative.
  std::optional<Circuit> smallest_circuit(const std::vector<Row>& rows, const ModularPoint& point) {
    // The kept columns come last, and among them the lowest derivative.
    const int size = space_.ring().size();
    std::vector<int> columns(size);
    for (int symbol = 0; symbol < size; ++symbol) {
      columns[symbol] = is_kept(symbol) ? size + symbol : space_.is_unknown(symbol) ? symbol : -1;
    }
    Echelon echelon(point.field, work_);
    std::optional<Circuit> best;
    for (const Row row : rows) {
      if (best && (!kept_ || row.order > best->weak_index())) break;
      const Echelon::Remainder rest = echelon.add(gradient((*this)[row], point, columns, work_));
      if (rest.is_zero() || rest.pivot() < size) continue;
      const int order = kept_ ? space_.jet(rest.pivot() - size).order : 0;
      if (!best || order < best->order) best = Circuit{rows_of(rest, rows), order};
    }
    return best;
  }

  /// For each equation, the first set of rows with it in which one is a function of the others. These either
  /// repeat or contradict each other. Only the symbols in `open` vary.
  std::vector<std::vector<Row>> dependent_sets(const std::vector<Row>& rows, const std::vector<int>& open,
                                               const ModularPoint& point) {
    const std::vector<int> columns = places_in(open, space_.ring().size());
    Echelon echelon(point.field, work_);
    std::vector<bool> is_spent(equations(), false);
    std::vector<Row> added;
    std::vector<std::vector<Row>> sets;
    for (const Row row : rows) {
      if (is_spent[row.equation]) continue;
      added.push_back(row);
      const Echelon::Remainder rest = echelon.add(gradient((*this)[row], point, columns, work_));
      is_spent[row.equation] = rest.is_zero();
      if (rest.is_zero()) sets.push_back(rows_of(rest, added));
    }
    return sets;
  }

  /// Whether the locus is the graph of a rational map, as that of explicit differential equations is. It then
  /// has one component, and one point decides every factor.
  [[nodiscard]] bool is_graph(const Locus& locus, Random& random) const {
    const auto never_vanishes = [&](const Polynomial& coefficient) {
      return std::ranges::all_of(factors_of(coefficient, work_), [&](const Polynomial& factor) {
        return (kept_ && !space_.is_unknown(factor.symbols().front())) ||
               std::ranges::count(nonzero_, factor) > 0;
      });
    };
    return linear_pivots(locus.equations, by_preference(locus, true, random), never_vanishes).size() ==
           locus.equations.size();
  }

 private:
  static std::vector<Row> rows_of(const Echelon::Remainder& rest, const std::vector<Row>& rows) {
    std::vector<Row> result;
    for (const auto& entry : rest.combination) result.push_back(rows[entry.first]);
    return result;
  }

  JetSpace space_;
  std::optional<int> kept_;
  Work& work_;
  std::vector<std::deque<Polynomial>> derivatives_;
  std::vector<Polynomial> nonzero_;
};

}  // namespace amenable::detail::exact
