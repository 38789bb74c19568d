#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/noisy.hpp>

namespace amenable::detail {

struct Position {
  int row, column;
};

/// A sparse matrix whose entries know their rounding errors.
template <Scalar T>
struct NoisyMatrix {
  struct Entry {
    int column;
    Noisy<T> number;
  };
  using Row = Vector<Entry>;

  int columns = 0;
  Vector<Row> rows;

  /// A slope that does not exist, as that of a norm at 0, counts as 0.
  void add(int row, int column, const Noisy<T>& number) {
    rows[row].push_back({column, math::is_finite(number.value) ? number : Noisy<T>{}});
  }
};

template <Scalar T>
NoisyMatrix<T> empty_matrix(std::size_t rows, std::size_t columns) {
  return {static_cast<int>(columns), Vector<typename NoisyMatrix<T>::Row>(rows)};
}

template <Scalar T>
NoisyMatrix<T> transposed(const NoisyMatrix<T>& matrix) {
  NoisyMatrix<T> result = empty_matrix<T>(matrix.columns, matrix.rows.size());
  for (int row = 0; row < std::ssize(matrix.rows); ++row) {
    for (const auto& [column, number] : matrix.rows[row]) result.add(column, row, number);
  }
  return result;
}

}  // namespace amenable::detail
