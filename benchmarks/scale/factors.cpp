// The linear algebra of one step of Radau IIA with 7 stages: K + μ I for one real and three complex μ, by
// Amenable's replayed pivots, by KLU and by Eigen. Each has seen the pattern and the values before.

#include <klu.h>

#include <Eigen/SparseLU>
#include <amenable/linear/sparse_lu.hpp>
#include <array>
#include <complex>
#include <cstdio>
#include <vector>

#include "by_hand.hpp"
#include "timing.hpp"

namespace {

using namespace amenable::detail;
using Number = std::complex<double>;
using Matrix = Eigen::SparseMatrix<double>;

constexpr int modes = 4;
constexpr std::array<Number, modes> shifts{{{89, 0}, {85, 33}, {71, 66}, {44, 102}}};

struct Times {
  double factor = 0, solve = 0;
  std::vector<Number> firsts{};  ///< The first unknown of each system, whose right side is all ones.
};

template <class Entry>
Eigen::SparseMatrix<Entry> shifted(const Matrix& stiffness, Entry shift) {
  Eigen::SparseMatrix<Entry> matrix = stiffness.cast<Entry>();
  matrix.diagonal().array() += shift;
  return matrix;
}

Times by_amenable(const Matrix& stiffness) {
  using Lanes = Complex<double, modes>;
  Vector<Position> positions;
  Vector<double> values;
  for (int column = 0; column < stiffness.cols(); ++column) {
    for (Matrix::InnerIterator entry(stiffness, column); entry; ++entry) {
      positions.push_back({entry.index(), column});
      values.push_back(entry.value());
    }
  }
  LuPlan plan(positions);
  plan.choose_pivots<double>(values, Vector<double>(stiffness.cols(), 1));
  Lanes shift;
  for (int k = 0; k < modes; ++k) {
    shift.re[k] = shifts[k].real();
    shift.im[k] = shifts[k].imag();
  }
  const auto entry = [&](int e) {
    return Lanes{broadcast<modes>(values[e])} + (positions[e].row == positions[e].column ? shift : Lanes{});
  };
  const auto ones = [](int) { return Lanes{broadcast<modes>(1.0)}; };
  SparseLu<Lanes> lu;
  std::vector<Lanes> x(stiffness.cols());
  Times times;
  times.factor =
      benchmarks::best_seconds([&] { factor_together(plan.order(), lu.of(plan.order(), entry, {})); });
  times.solve = benchmarks::best_seconds([&] { lu.solve(plan.order(), ones, x.data()); });
  for (int k = 0; k < modes; ++k) times.firsts.emplace_back(x[0].re[k], x[0].im[k]);
  return times;
}

template <class Entry>
void by_klu(Eigen::SparseMatrix<Entry> matrix, Times& times) {
  constexpr bool is_real = std::is_same_v<Entry, double>;
  const int size = static_cast<int>(matrix.cols());
  int* const starts = matrix.outerIndexPtr();
  int* const rows = matrix.innerIndexPtr();
  auto* const values = reinterpret_cast<double*>(matrix.valuePtr());
  klu_common common;
  klu_defaults(&common);
  klu_symbolic* pattern = klu_analyze(size, starts, rows, &common);
  common.scale = -1;  // No scaling and no checks, which is fastest.
  klu_numeric* lu = (is_real ? klu_factor : klu_z_factor)(starts, rows, values, pattern, &common);
  times.factor += benchmarks::best_seconds(
      [&] { (is_real ? klu_refactor : klu_z_refactor)(starts, rows, values, pattern, lu, &common); });
  std::vector<Entry> x;
  times.solve += benchmarks::best_seconds([&] {
    x.assign(size, 1);
    (is_real ? klu_solve : klu_z_solve)(pattern, lu, size, 1, reinterpret_cast<double*>(x.data()), &common);
  });
  times.firsts.emplace_back(x[0]);
  (is_real ? klu_free_numeric : klu_z_free_numeric)(&lu, &common);
  klu_free_symbolic(&pattern, &common);
}

template <class Entry>
void by_eigen(const Eigen::SparseMatrix<Entry>& matrix, Times& times) {
  using Vector = Eigen::Vector<Entry, Eigen::Dynamic>;
  Eigen::SparseLU<Eigen::SparseMatrix<Entry>> lu(matrix);
  times.factor += benchmarks::best_seconds([&] { lu.factorize(matrix); });
  Vector x;
  times.solve += benchmarks::best_seconds([&] { x = lu.solve(Vector::Ones(matrix.cols())); });
  times.firsts.emplace_back(x[0]);
}

/// False if the solutions disagree.
bool compare(const char* name, const Matrix& stiffness) {
  const Times ours = by_amenable(stiffness);
  Times klu, eigen;
  by_klu(shifted(stiffness, shifts[0].real()), klu);
  by_eigen(shifted(stiffness, shifts[0].real()), eigen);
  for (int k = 1; k < modes; ++k) {
    by_klu(shifted(stiffness, shifts[k]), klu);
    by_eigen(shifted(stiffness, shifts[k]), eigen);
  }
  bool agrees = true;
  std::printf("| %s |", name);
  for (const Times& times : {ours, klu, eigen}) {
    std::printf(" %.3g, %.3g |", 1e3 * times.factor, 1e3 * times.solve);
    for (int k = 0; k < modes; ++k)
      agrees = agrees && std::abs(times.firsts[k] / ours.firsts[k] - 1.0) < 1e-6;
  }
  std::puts(agrees ? "" : " the solutions disagree");
  return agrees;
}

}  // namespace

int main() {
  std::puts("| Factor, solve (ms) | Amenable | KLU | Eigen's `SparseLU` |");
  std::puts("| --- | ---: | ---: | ---: |");
  const bool rod_agrees = compare("heat_rod", benchmarks::by_hand::task(false, 50000).stiffness);
  return compare("rc_mesh", benchmarks::by_hand::task(true, 316).stiffness) && rod_agrees ? 0 : 1;
}
