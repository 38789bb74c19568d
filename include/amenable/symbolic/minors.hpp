#pragma once

// Determinants and cofactors of a small matrix of expressions.
//
// Elimination would have to choose pivots that hold at every point of a run. Laplace's expansion divides by
// nothing, so it holds wherever the matrix is regular. With each minor of the first rows formed once, it
// takes n·2ⁿ products, and a sweep back through them gives all cofactors, as the derivatives by the entries.

#include <amenable/core/vector.hpp>
#include <amenable/symbolic/expr.hpp>
#include <bit>
#include <utility>

namespace amenable::detail {

template <Scalar T>
class Minors {
 public:
  static constexpr int most_rows = 12;

  /// The entries go by rows.
  Minors(int size, Vector<Expr<T>> entries)
      : size_(size), entries_(std::move(entries)), minors_(std::size_t{1} << size) {
    minors_[0] = 1;
    for (unsigned columns = 0; columns < minors_.size(); ++columns) {
      for_each_term(columns, [&](int entry, unsigned more, const Expr<T>& sign) {
        minors_[more] += sign * (entries_[entry] * minors_[columns]);
      });
    }
  }

  [[nodiscard]] const Expr<T>& determinant() const { return minors_.back(); }

  /// By rows.
  [[nodiscard]] Vector<Expr<T>> cofactors() const {
    Vector<Expr<T>> result(entries_.size()), complements(minors_.size());
    complements.back() = 1;
    for (auto columns = static_cast<unsigned>(minors_.size()); columns-- > 0;) {
      for_each_term(columns, [&](int entry, unsigned more, const Expr<T>& sign) {
        complements[columns] += sign * (entries_[entry] * complements[more]);
        result[entry] += sign * (minors_[columns] * complements[more]);
      });
    }
    return result;
  }

 private:
  /// The ways in which the next row extends the minor on some columns, which are bits.
  template <std::invocable<int, unsigned, Expr<T>> Visit>
  void for_each_term(unsigned columns, const Visit& visit) const {
    for (int j = 0; j < size_; ++j) {
      if (((columns >> j) & 1U) != 0) continue;
      visit(std::popcount(columns) * size_ + j, columns | (1U << j),
            Expr<T>(std::popcount(columns >> j) % 2 == 0 ? 1 : -1));
    }
  }

  int size_;
  Vector<Expr<T>> entries_;
  Vector<Expr<T>> minors_;  // By their columns.
};

}  // namespace amenable::detail
