#pragma once

#include <idas/idas.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunmatrix/sunmatrix_band.h>

#include <Eigen/Core>
#include <array>
#include <stdexcept>
#include <string>

#include "adjoint/problems.hpp"

namespace benchmarks {

/// The adjoint of SUNDIALS IDAS, with compiled residuals, exact banded Jacobians and consistent restarts. Its
/// checkpoints cannot pass a restart, so each interval has a solver of its own, which is allocated once. Then
/// nothing is integrated twice.
template <Controlled Problem>
class IdasAdjoint {
  static constexpr int size = Problem::size;

 public:
  /// `interpolation` is IDA_HERMITE or IDA_POLYNOMIAL.
  IdasAdjoint(double tolerance, int interpolation) : tolerance_(tolerance) {
    constexpr long steps_to_keep = 300;
    check(SUNContext_Create(nullptr, &context_));
    y_ = N_VNew_Serial(size, context_);
    check(N_VEnableFusedOps_Serial(y_, SUNTRUE));
    N_VConst(0, y_);
    dy_ = N_VClone(y_);
    N_VConst(0, dy_);
    sum_ = N_VNew_Serial(1, context_);
    matrix_ = SUNBandMatrix(size, 1, 1, context_);
    linear_solver_ = SUNLinSol_Band(y_, matrix_, context_);
    for (int k = 0; k < controls; ++k) {
      Interval& interval = intervals_[k] = {IDACreate(context_), Problem::control(k)};
      check(IDAInit(interval.ida, residual, time(k), y_, dy_));
      check(IDASetUserData(interval.ida, &interval));
      check(IDASStolerances(interval.ida, tolerance, tolerance));
      check(IDASetLinearSolver(interval.ida, linear_solver_, matrix_));
      check(IDASetJacFn(interval.ida, jacobian));
      check(IDAAdjInit(interval.ida, steps_to_keep, interpolation));
    }
  }

  IdasAdjoint(const IdasAdjoint&) = delete;
  IdasAdjoint& operator=(const IdasAdjoint&) = delete;

  ~IdasAdjoint() {
    for (Interval& interval : intervals_) IDAFree(&interval.ida);
    SUNLinSolFree(linear_solver_);
    SUNMatDestroy(matrix_);
    for (N_Vector vector : {y_, dy_, sum_}) N_VDestroy(vector);
    SUNContext_Free(&context_);
  }

  Eigen::VectorXd gradient() {
    for (int j = 0; j < size; ++j) NV_Ith_S(y_, j) = Problem::start(j);
    for (int k = 0; k < controls; ++k) go_forward(k);
    Eigen::VectorXd result(controls);
    N_VConst(0, y_);
    for (int k = controls; k-- > 0;) result[k] = go_back(k);
    return result;
  }

 private:
  struct Interval {
    void* ida = nullptr;
    double control = 0;
    int backward = -1;
    std::array<double, size> end{};
  };

  static double time(int k) { return Problem::stop * k / controls; }
  static double control_of(void* interval) { return static_cast<Interval*>(interval)->control; }
  static void check(int flag) {
    if (flag < 0) throw std::runtime_error("IDAS has failed with the flag " + std::to_string(flag));
  }

  void go_forward(int k) {
    Interval& interval = intervals_[k];
    Problem::rates(NV_DATA_S(y_), interval.control, NV_DATA_S(dy_));
    check(IDAReInit(interval.ida, time(k), y_, dy_));
    check(IDAAdjReInit(interval.ida));
    check(IDASetStopTime(interval.ida, time(k + 1)));
    double reached = 0;
    int checkpoints = 0;
    check(IDASolveF(interval.ida, time(k + 1), &reached, y_, dy_, IDA_NORMAL, &checkpoints));
    std::copy_n(NV_DATA_S(y_), size, interval.end.begin());
  }

  double go_back(int k) {
    Interval& interval = intervals_[k];
    void* const ida = interval.ida;
    int& which = interval.backward;
    adjoint_rates(interval.end.data(), interval.control, NV_DATA_S(y_), NV_DATA_S(dy_));
    N_VConst(0, sum_);
    if (which < 0) {
      check(IDACreateB(ida, &which));
      check(IDAInitB(ida, which, adjoint_residual, time(k + 1), y_, dy_));
      check(IDASetUserDataB(ida, which, &interval));
      check(IDASStolerancesB(ida, which, tolerance_, tolerance_));
      check(IDASetLinearSolverB(ida, which, linear_solver_, matrix_));
      check(IDASetJacFnB(ida, which, adjoint_jacobian));
      check(IDAQuadInitB(ida, which, integrand, sum_));
    }
    check(IDAReInitB(ida, which, time(k + 1), y_, dy_));
    check(IDAQuadReInitB(ida, which, sum_));
    check(IDASolveB(ida, time(k), IDA_NORMAL));
    double reached = 0;
    check(IDAGetB(ida, which, &reached, y_, dy_));
    check(IDAGetQuadB(ida, which, &reached, sum_));
    return NV_Ith_S(sum_, 0);
  }

  /// λ' = −Jᵀλ − ∂cost/∂y.
  static void adjoint_rates(const double* y, double u, const double* weights, double* rates) {
    std::fill_n(rates, size, 0);
    Problem::slopes(y, u, [&](int row, int column, double slope) { rates[column] -= slope * weights[row]; });
    rates[0] -= 2 * (y[0] - Problem::aim);
  }

  static int residual(double /*t*/, N_Vector y, N_Vector dy, N_Vector r, void* data) {
    Problem::rates(NV_DATA_S(y), control_of(data), NV_DATA_S(r));
    for (int j = 0; j < size; ++j) NV_Ith_S(r, j) = NV_Ith_S(dy, j) - NV_Ith_S(r, j);
    return 0;
  }

  static int jacobian(double /*t*/, double cj, N_Vector y, N_Vector /*dy*/, N_Vector /*r*/, SUNMatrix matrix,
                      void* data, N_Vector /*a*/, N_Vector /*b*/, N_Vector /*c*/) {
    Problem::slopes(NV_DATA_S(y), control_of(data),
                    [&](int row, int column, double slope) { SM_ELEMENT_B(matrix, row, column) = -slope; });
    for (int j = 0; j < size; ++j) SM_ELEMENT_B(matrix, j, j) += cj;
    return 0;
  }

  static int adjoint_residual(double /*t*/, N_Vector y, N_Vector /*dy*/, N_Vector weights, N_Vector rates,
                              N_Vector r, void* data) {
    adjoint_rates(NV_DATA_S(y), control_of(data), NV_DATA_S(weights), NV_DATA_S(r));
    for (int j = 0; j < size; ++j) NV_Ith_S(r, j) = NV_Ith_S(rates, j) - NV_Ith_S(r, j);
    return 0;
  }

  static int adjoint_jacobian(double /*t*/, double cj, N_Vector y, N_Vector /*dy*/, N_Vector /*weights*/,
                              N_Vector /*rates*/, N_Vector /*r*/, SUNMatrix matrix, void* data,
                              N_Vector /*a*/, N_Vector /*b*/, N_Vector /*c*/) {
    Problem::slopes(NV_DATA_S(y), control_of(data),
                    [&](int i, int j, double slope) { SM_ELEMENT_B(matrix, j, i) = slope; });
    for (int j = 0; j < size; ++j) SM_ELEMENT_B(matrix, j, j) += cj;
    return 0;
  }

  static int integrand(double /*t*/, N_Vector y, N_Vector /*dy*/, N_Vector weights, N_Vector /*rates*/,
                       N_Vector value, void* /*data*/) {
    std::array<double, size> slopes{};
    Problem::by_control(NV_DATA_S(y), slopes.data());
    double sum = 0;
    for (int j = 0; j < size; ++j) sum -= slopes[j] * NV_Ith_S(weights, j);
    NV_Ith_S(value, 0) = sum;
    return 0;
  }

  double tolerance_;
  SUNContext context_ = nullptr;
  N_Vector y_ = nullptr, dy_ = nullptr, sum_ = nullptr;
  SUNMatrix matrix_ = nullptr;
  SUNLinearSolver linear_solver_ = nullptr;
  std::array<Interval, controls> intervals_{};
};

}  // namespace benchmarks
