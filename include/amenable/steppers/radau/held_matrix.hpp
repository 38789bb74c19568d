#pragma once

#include <amenable/trajectory/tableau.hpp>
#include <array>

namespace amenable::detail {

/// A matrix of the tableau, for many products in a row. As a local copy it stays in registers,
/// where the table would be loaded again after each store.
template <Scalar T, int Width, int Columns = stage_bound<T>>
class HeldMatrix {
  using Value = Pack<T, Width>;

 public:
  [[gnu::always_inline]] HeldMatrix(const LaneTable<T, Width>& matrix, int columns) {
#pragma GCC unroll 7
    for (int k = 0; k < Columns; ++k) columns_[k] = k < columns ? matrix.pack(0)[k] : broadcast<Width>(T(0));
  }

  [[nodiscard, gnu::always_inline]] const Value& column(int /*pack*/, int k) const { return columns_[k]; }

  /// As `LaneTable::times`. The spare lanes of the factors must be finite if the others are.
  [[nodiscard, gnu::always_inline]] Value times(int /*pack*/, const StageTable<T>& factors, int row) const {
    Value sum = columns_[0] * factors(row, 0);
#pragma GCC unroll 6
    for (int k = 1; k < Columns; ++k) sum += columns_[k] * factors(row, k);
    return sum;
  }

 private:
  std::array<Value, Columns> columns_;
};

/// Without lanes, a copy would gain nothing.
template <Scalar T, int Columns>
class HeldMatrix<T, 1, Columns> {
 public:
  HeldMatrix(const LaneTable<T, 1>& matrix, int columns) : matrix_(matrix), columns_(columns) {}

  [[nodiscard]] const T& column(int pack, int k) const { return matrix_.pack(pack)[k]; }
  [[nodiscard]] T times(int pack, const StageTable<T>& factors, int row) const {
    return matrix_.times(pack, factors, row, columns_);
  }

 private:
  const LaneTable<T, 1>& matrix_;
  int columns_;
};

}  // namespace amenable::detail
