#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/polynomial.hpp>
#include <span>

namespace amenable::detail {

/// A row of a sparse matrix of expressions: columns with their entries.
using SymbolicRow = Vector<std::pair<int, NodeId>>;

/// Finds a dependence among rows by fraction-free elimination: row ← pivot · row − entry · pivot's row.
///
/// Bareiss's exact division fails once an identity such as sin² + cos² = 1 has removed an entry. So each row
/// is divided by whichever earlier pivots do divide it, which also keeps sparse rows small.
template <Scalar T>
class FractionFreeElimination {
  using Ring = PolynomialRing<T>;
  using Polynomial = typename Ring::Polynomial;
  using Row = Map<int, Polynomial>;  // Column −1 − i holds the multiple of the first row i.

 public:
  /// An entry is zero if it is rounding error at all these generic points.
  FractionFreeElimination(Graph<T>& graph, std::span<const Point<T>> points)
      : graph_(graph), points_(points), ring_(graph, points[0]) {}

  /// A factor for each row, such that they add up to zero and no fewer rows do. Empty if there is none, or if
  /// the expressions swell.
  [[gnu::cold]] Vector<NodeId> null_vector(const Vector<SymbolicRow>& matrix) && {
    Vector<Row> rows(matrix.size());
    for (int i = 0; i < std::ssize(matrix); ++i) {
      rows[i][-1 - i] = Ring::monomial({});
      for (const auto& [column, entry] : matrix[i]) rows[i][column] = ring_.expand(entry);
      tidy(rows[i]);
    }
    while (!rows.empty() && !ring_.has_swollen()) {
      for (Row& row : rows) {
        if (row.empty()) return {};
        if (row.back().first < 0) return factors(row, matrix.size());
      }
      eliminate(rows);
    }
    return {};
  }

 private:
  [[gnu::cold]] void eliminate(Vector<Row>& rows) {
    // The simplest pivot, and among constants the one that is known best.
    struct Merit {
      std::size_t terms, factors;
      int doubt;
      std::size_t length, row;
      int column;

      auto operator<=>(const Merit&) const = default;
    };
    std::optional<Merit> best;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (auto entry = rows[i].lower_bound(0); entry != rows[i].end(); ++entry) {
        const auto& [monomial, coefficient] = *entry->second.begin();
        const T doubt = math::max<T>(coefficient.value.noise() / math::abs(coefficient.value.value),
                                     T(64) * math::epsilon<T>());
        const Merit merit{
            entry->second.size(), monomial.size(), math::binary_exponent(doubt), rows[i].size(), i,
            entry->first};
        if (!best || merit < *best) best = merit;
      }
    }
    const int column = best->column;
    Row pivot_row = std::move(rows[best->row]);
    rows.erase(rows.begin() + best->row);
    const Polynomial pivot = pivot_row.extract(column);
    if (pivot.size() > 1) pivots_.push_back(pivot);
    for (Row& row : rows) {
      if (!row.contains(column)) continue;
      Polynomial multiplier = row.extract(column);
      if (auto exact = ring_.quotient(multiplier, pivot)) {
        multiplier = std::move(*exact);
      } else {
        for (auto& entry : row) entry.second = ring_.product(entry.second, pivot);
      }
      for (const auto& [at, entry] : pivot_row) ring_.accumulate(row[at], Op::subtract, multiplier, entry);
      tidy(row);
    }
  }

  [[gnu::cold]] void tidy(Row& row) {
    erase_if(row, [&](const auto& entry) { return vanishes(entry.second); });
    for (const Polynomial& pivot : pivots_) divide(row, pivot);
  }

  bool vanishes(const Polynomial& p) {
    if (p.size() <= 1) return p.empty();
    const NodeId e = ring_.expression(p);
    return std::ranges::all_of(points_, [&](const Point<T>& point) {
      const Noisy<T> number = evaluate(graph_, e, point);
      return math::is_finite(number.value) && !number.significant();
    });
  }

  /// If the divisor goes into every entry.
  void divide(Row& row, const Polynomial& divisor) {
    Row result;
    for (const auto& [column, entry] : row) {
      auto exact = ring_.quotient(entry, divisor);
      if (!exact) return;
      result[column] = std::move(*exact);
    }
    row = std::move(result);
  }

  [[gnu::cold]] Vector<NodeId> factors(Row& row, std::size_t size) {
    const auto shortest =
        std::ranges::min_element(row, {}, [](const auto& entry) { return entry.second.size(); });
    divide(row, Polynomial(shortest->second));
    Monomial common = Ring::common_factor(row.begin()->second);
    for (const auto& entry : row) {
      common = merged(common, Ring::common_factor(entry.second), [](int a, int b) { return std::min(a, b); });
    }
    divide(row, Ring::monomial(common));
    Vector<NodeId> result(size, Graph<T>::zero);
    for (const auto& [column, entry] : row) result[-1 - column] = ring_.expression(entry);
    return ring_.has_swollen() ? Vector<NodeId>{} : result;
  }

  Graph<T>& graph_;
  std::span<const Point<T>> points_;
  Ring ring_;
  Vector<Polynomial> pivots_;
};

}  // namespace amenable::detail
