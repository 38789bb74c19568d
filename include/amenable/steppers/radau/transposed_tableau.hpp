#pragma once

#include <amenable/trajectory/tableau.hpp>

namespace amenable::detail {

/// The matrices of a `Tableau` for the transposed stage equations: Aᵀ, A⁻ᵀ, and the eigenvectors of those.
template <Scalar T>
struct TransposedTableau {
  StageTable<T> integral, derivative;
  ModeTable<T> to_modes_re, to_modes_im;
  StageTable<T> from_modes_re, from_modes_im;

  explicit TransposedTableau(const Tableau<T>& tableau) {
    const int stages = tableau.stages, modes = tableau.modes;
    transpose(tableau.integral, stages, 1, integral);
    transpose(tableau.derivative, stages, 1, derivative);
    transpose(tableau.from_modes_re, stages, 1, to_modes_re);
    transpose(tableau.from_modes_im, stages, -1, to_modes_im);
    transpose(tableau.to_modes_re, modes, 1, from_modes_re);
    transpose(tableau.to_modes_im, modes, -1, from_modes_im);
  }

 private:
  template <int From, int To>
  static void transpose(const LaneTable<T, From>& from, int lanes, int sign, LaneTable<T, To>& to) {
    to = LaneTable<T, To>(lanes, from.rows());
    for (int j = 0; j < lanes; ++j) {
      for (int i = 0; i < std::max(from.rows(), To); ++i)
        to(j, i) = T(sign) * from(std::min(i, from.rows() - 1), j);
    }
  }
};

}  // namespace amenable::detail
