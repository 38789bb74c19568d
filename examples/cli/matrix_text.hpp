#pragma once

// Matrices and eigenvalues, for people and as JSON.

#include <amenable/stationary/stability.hpp>
#include <ostream>

#include "json.hpp"

namespace driver {

inline constexpr int digits_for_people = 7;

template <amenable::Scalar T>
std::string text_of(const std::complex<T>& z) {
  using amenable::detail::format_number;
  std::string real = format_number<T>(z.real(), digits_for_people);
  if (z.imag() == T(0)) return real;
  return real + (z.imag() < T(0) ? " - " : " + ") +
         format_number<T>(amenable::detail::math::abs<T>(z.imag()), digits_for_people) + "i";
}

/// With the names of its rows at the left, and those of its columns above. An empty one is left out.
template <amenable::Scalar T>
void write_matrix(std::ostream& out, const std::string& title, const std::vector<std::string>& rows,
                  const std::vector<std::string>& columns, const amenable::detail::DenseMatrix<T>& matrix) {
  if (matrix.size() == 0) return;
  std::vector<std::vector<std::string>> cells{columns};
  cells[0].insert(cells[0].begin(), title);
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    cells.push_back({rows[i]});
    for (Eigen::Index j = 0; j < matrix.cols(); ++j)
      cells.back().push_back(amenable::detail::format_number<T>(matrix(i, j), digits_for_people));
  }
  amenable::detail::write_aligned(out << '\n', cells);
}

template <amenable::Scalar T>
JsonValue json_list(const amenable::detail::DenseVector<T>& vector) {
  std::vector<JsonValue> items;
  items.reserve(vector.size());
  for (Eigen::Index k = 0; k < vector.size(); ++k) items.push_back(JsonValue::number<T>(vector[k]));
  return JsonValue::list(items);
}

template <amenable::Scalar T>
JsonValue json_rows(const amenable::detail::DenseMatrix<T>& matrix) {
  std::vector<JsonValue> rows;
  rows.reserve(matrix.rows());
  for (Eigen::Index k = 0; k < matrix.rows(); ++k) rows.push_back(json_list<T>(matrix.row(k).transpose()));
  return JsonValue::list(rows);
}

template <amenable::Scalar T>
JsonValue json_pairs(const std::vector<std::complex<T>>& values) {
  std::vector<JsonValue> pairs;
  pairs.reserve(values.size());
  for (const std::complex<T>& z : values)
    pairs.push_back(JsonValue::list({JsonValue::number<T>(z.real()), JsonValue::number<T>(z.imag())}));
  return JsonValue::list(pairs);
}

}  // namespace driver
