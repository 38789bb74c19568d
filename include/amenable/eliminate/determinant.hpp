#pragma once

// Determinants of matrices of polynomials.
//
// Expansion by minors, each computed once, takes up to n·2^n products, but each has an entry of the matrix
// as one factor, and nothing is divided. Bareiss's elimination takes n³/3 steps, but each multiplies two
// minors and divides by a third. With several symbols the first is far cheaper, as Gentleman and Johnson
// found in "Analysis of Algorithms, A Case Study: Determinants of Matrices with Polynomial Entries".

#include <amenable/eliminate/work.hpp>
#include <bit>
#include <cstdint>
#include <map>
#include <numeric>
#include <set>
#include <vector>

namespace amenable {

/// A list of rows.
using PolynomialMatrix = std::vector<std::vector<Polynomial>>;

namespace detail::exact {

/// A set of columns, as bits.
using Columns = std::uint64_t;
inline constexpr std::size_t most_columns = 64;

/// The columns in which a row has entries.
inline Columns support(const std::vector<Polynomial>& row) {
  Columns columns = 0;
  for (std::size_t j = 0; j < row.size(); ++j) columns |= row[j].is_zero() ? 0 : Columns{1} << j;
  return columns;
}

/// For each k, the sets of columns whose minor in the first k rows the expansion asks for; nothing if they
/// are more than `most`.
inline std::vector<std::set<Columns>> needed_minors(const PolynomialMatrix& matrix, std::size_t most) {
  const std::size_t n = matrix.size();
  if (n > most_columns) return {};
  std::vector<Columns> reach(n + 1, 0);
  for (std::size_t k = 0; k < n; ++k) reach[k + 1] = reach[k] | support(matrix[k]);
  std::vector<std::set<Columns>> needed(n + 1);
  needed[n] = {~Columns{0} >> (most_columns - n)};
  for (std::size_t k = n, count = 0; k-- > 0; count += needed[k].size()) {
    const Columns entries = support(matrix[k]);
    for (const Columns columns : needed[k + 1]) {
      for (Columns rest = columns & entries; rest != 0; rest &= rest - 1) {
        const Columns smaller = columns ^ Columns { 1 } << std::countr_zero(rest);
        if ((smaller & ~reach[k]) == 0) needed[k].insert(smaller);
      }
      if (count + needed[k].size() > most) return {};
    }
  }
  return needed;
}

/// A polynomial that is not multiplied out.
using Product = std::vector<Polynomial>;

/// A divisor of all minors of the first rows divides the determinant, and is taken out at once. Extraneous
/// factors of a resultant often lower the rank by much, and so show early.
inline Product expand_by_minors(const PolynomialMatrix& matrix, const std::vector<std::set<Columns>>& needed,
                                Work& work) {
  Product product;
  const Ring& ring = matrix[0][0].ring();
  std::map<Columns, Polynomial> minors{{0, Polynomial(ring, 1)}};
  for (std::size_t k = 0; k < matrix.size(); ++k) {
    std::map<Columns, Polynomial> larger;
    for (const Columns columns : needed[k + 1]) {
      Polynomial total(ring);
      bool positive = k % 2 == 0;
      for (Columns rest = columns; rest != 0; rest &= rest - 1, positive = !positive) {
        const int j = std::countr_zero(rest);
        const auto found = minors.find(columns ^ Columns{1} << j);
        if (found == minors.end() || matrix[k][j].is_zero()) continue;
        const Polynomial term = work.product(matrix[k][j], found->second);
        total = positive ? work.sum(total, term) : work.difference(total, term);
      }
      if (!total.is_zero()) larger.emplace(columns, std::move(total));
    }
    minors = std::move(larger);
    if (minors.empty()) return {Polynomial(ring)};
    if (k == 0 || k + 1 == matrix.size()) continue;
    std::vector<Polynomial*> all;
    all.reserve(minors.size());
    for (auto& entry : minors) all.push_back(&entry.second);
    if (auto divisor = work.remove_divisor(all)) product.push_back(*std::move(divisor));
  }
  product.push_back(std::move(minors.begin()->second));
  return product;
}

/// After step k every entry is a minor of order k + 1, so the division is exact. Short pivots come first.
inline Polynomial eliminate_by_bareiss(PolynomialMatrix a, Work& work) {
  const std::size_t n = a.size();
  Polynomial previous(a[0][0].ring(), 1);
  bool negated = false;
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t row = k, column = k;
    for (std::size_t i = k; i < n; ++i) {
      for (std::size_t j = k; j < n; ++j) {
        if (a[i][j].is_zero() || (!a[row][column].is_zero() && a[row][column].terms() <= a[i][j].terms()))
          continue;
        row = i;
        column = j;
      }
    }
    if (a[row][column].is_zero()) return a[row][column];
    negated = negated != ((row != k) != (column != k));
    std::swap(a[k], a[row]);
    for (std::size_t i = k; i < n; ++i) std::swap(a[i][k], a[i][column]);
    for (std::size_t i = k + 1; i < n; ++i) {
      for (std::size_t j = k + 1; j < n; ++j) {
        const Polynomial cross =
            work.difference(work.product(a[k][k], a[i][j]), work.product(a[i][k], a[k][j]));
        a[i][j] = work.divided(cross, previous);
      }
    }
    previous = std::move(a[k][k]);
  }
  return negated ? -previous : previous;
}

inline slong terms_of(const std::vector<Polynomial>& row) {
  return std::accumulate(row.begin(), row.end(), slong{0},
                         [](slong n, const auto& p) { return n + p.terms(); });
}

/// Puts the short rows first. In a Dixon matrix they are those of the high monomials, whose minors hold the
/// factors that come from zeros at infinity. Tells whether that changes the determinant's sign.
inline bool sort_rows(PolynomialMatrix& matrix) {
  bool negated = false;
  for (auto row = matrix.begin(); row != matrix.end(); ++row) {
    const auto shortest = std::ranges::min_element(row, matrix.end(), {}, terms_of);
    if (shortest == row) continue;
    std::swap(*row, *shortest);
    negated = !negated;
  }
  return negated;
}

/// The determinant, with the divisors that were found on the way before the rest.
inline Product determinant_in_parts(PolynomialMatrix matrix, Determinant method, Work& work) {
  if (matrix.size() == 1) return std::move(matrix[0]);
  std::set<int> symbols;
  for (const auto& row : matrix) {
    for (const int symbol : symbols_of(row)) symbols.insert(symbol);
  }
  const Subring subring(matrix[0][0].ring(), {symbols.begin(), symbols.end()});
  for (auto& row : matrix) {
    for (Polynomial& entry : row) {
      work.read(entry);
      entry = subring.narrow(entry);
    }
  }
  const bool negated = sort_rows(matrix);

  // A step of Bareiss's costs about as much as this many minors, and more with each symbol.
  const std::size_t n = matrix.size();
  const std::size_t break_even = n * n << std::min<std::size_t>(symbols.size(), 8);
  std::vector<std::set<Columns>> needed;
  if (method != Determinant::bareiss) {
    needed = needed_minors(matrix, method == Determinant::minors ? std::size_t{1} << 20U : break_even);
  }
  if (needed.empty() && method == Determinant::minors) {
    throw Error(ErrorKind::limit_exceeded, "a matrix of order " + std::to_string(n) +
                                               " has too many minors; let the determinant be automatic");
  }
  Product product = needed.empty() ? Product{eliminate_by_bareiss(std::move(matrix), work)}
                                   : expand_by_minors(matrix, needed, work);
  if (negated) product.front() = -product.front();
  for (Polynomial& part : product) {
    work.read(part);
    part = subring.widen(part);
  }
  return product;
}

inline Polynomial determinant(PolynomialMatrix matrix, Determinant method, Work& work) {
  Product parts = determinant_in_parts(std::move(matrix), method, work);
  for (std::size_t k = 1; k < parts.size(); ++k) parts[0] = work.product(parts[0], parts[k]);
  return std::move(parts[0]);
}

}  // namespace detail::exact

/// The determinant of a square matrix over one ring.
inline Polynomial determinant(const PolynomialMatrix& matrix, const EliminationOptions& options = {}) {
  const auto fits = [&](const std::vector<Polynomial>& row) {
    return row.size() == matrix.size() &&
           std::ranges::all_of(row, [&](const Polynomial& p) { return p.ring() == matrix[0][0].ring(); });
  };
  if (matrix.empty() || !std::ranges::all_of(matrix, fits)) {
    throw Error(ErrorKind::unsupported,
                "a determinant needs a square matrix over one ring, with a row or more");
  }
  detail::exact::Work work(options.max_work);
  return detail::exact::determinant(matrix, options.determinant, work);
}

}  // namespace amenable
