#pragma once

#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_dense.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "problem.hpp"
#include "race.hpp"

namespace benchmarks {

struct IdaTask {
  Form form{};
  double stop, atol_per_rtol;
  double refactor_at = 0;  ///< The change of IDA's leading coefficient that calls for new factors.
  std::vector<double> start{}, slopes{};
  std::vector<std::ptrdiff_t> outputs{};  ///< Among the unknowns.
  /// If given, the form is y' + stiffness·y = u(t), and KLU solves with it.
  Eigen::SparseMatrix<double> stiffness{};
};

/// SUNDIALS IDA 6.4 with every advantage that a careful user would give it: compiled residuals, an analytic
/// Jacobian, a consistent start, fused vector operations, patience with failed steps, and memory that is
/// allocated once.
class IdaSolver {
 public:
  IdaSolver(IdaTask task, double rtol) : task_(std::move(task)) {
    constexpr long most_steps = 10'000'000;
    const auto n = static_cast<sunindextype>(task_.start.size());
    check(SUNContext_Create(nullptr, &context_));
    y_ = N_VNew_Serial(n, context_);
    check(N_VEnableFusedOps_Serial(y_, SUNTRUE));
    dy_ = N_VClone(y_);
    const bool is_sparse = task_.stiffness.nonZeros() > 0;
    matrix_ = is_sparse ? SUNSparseMatrix(n, n, static_cast<sunindextype>(task_.stiffness.nonZeros()),
                                          CSC_MAT, context_)
                        : SUNDenseMatrix(n, n, context_);
    linear_solver_ = (is_sparse ? SUNLinSol_KLU : SUNLinSol_Dense)(y_, matrix_, context_);
    if (is_sparse)
      check(SUNLinSol_KLUSetOrdering(linear_solver_, 0));  // AMD, which suits a symmetric pattern.
    ida_ = IDACreate(context_);

    load_start();
    check(IDAInit(ida_, residual, 0, y_, dy_));
    check(IDASetUserData(ida_, this));
    check(IDASStolerances(ida_, rtol, rtol * task_.atol_per_rtol));
    check(IDASetLinearSolver(ida_, linear_solver_, matrix_));
    check(IDASetJacFn(ida_, is_sparse ? sparse_jacobian : jacobian));
    check(IDASetDeltaCjLSetup(ida_, task_.refactor_at));
    if (task_.form.untested > 0) {
      for (int j = 0; j < n; ++j) NV_Ith_S(y_, j) = j < n - task_.form.untested ? 1 : 0;
      check(IDASetId(ida_, y_));
      check(IDASetSuppressAlg(ida_, SUNTRUE));
    }
    check(IDASetMaxNumSteps(ida_, most_steps));
    check(IDASetMaxErrTestFails(ida_, 100));
    check(IDASetMaxConvFails(ida_, 100));
    check(IDASetErrFile(ida_, nullptr));
  }

  IdaSolver(const IdaSolver&) = delete;
  IdaSolver& operator=(const IdaSolver&) = delete;

  ~IdaSolver() {
    IDAFree(&ida_);
    SUNLinSolFree(linear_solver_);
    SUNMatDestroy(matrix_);
    N_VDestroy(dy_);
    N_VDestroy(y_);
    SUNContext_Free(&context_);
  }

  std::optional<Outcome> solve() {
    load_start();
    if (!restart_and_advance(0, task_.stop)) return std::nullopt;
    Outcome outcome{{}, steps()};
    for (const auto j : task_.outputs) outcome.end_values.push_back(NV_Ith_S(y_, j));
    return outcome;
  }

  [[nodiscard]] double* values() { return NV_DATA_S(y_); }
  [[nodiscard]] double* slopes() { return NV_DATA_S(dy_); }

  /// From the present values and slopes. With a first step of 0, IDA chooses one.
  bool restart_and_advance(double start, double stop, double first_step = 0) {
    check(IDAReInit(ida_, start, y_, dy_));
    check(IDASetStopTime(ida_, stop));
    check(IDASetInitStep(ida_, first_step));
    double reached = 0;
    return IDASolve(ida_, stop, &reached, y_, dy_, IDA_NORMAL) >= 0;
  }

  /// Since the last restart.
  [[nodiscard]] long steps() const {
    long count = 0;
    check(IDAGetNumSteps(ida_, &count));
    return count;
  }

 private:
  static void check(int status) {
    if (status < 0) throw std::runtime_error("SUNDIALS refused a call with status " + std::to_string(status));
  }

  static int residual(double t, N_Vector y, N_Vector dy, N_Vector f, void* self) {
    static_cast<IdaSolver*>(self)->task_.form.residual(t, NV_DATA_S(y), NV_DATA_S(dy), NV_DATA_S(f));
    return std::isnan(NV_Ith_S(f, 0)) ? 1 : 0;  // Outside the domain, it is to try a shorter step.
  }

  static int jacobian(double t, double shift, N_Vector y, N_Vector dy, N_Vector /*f*/, SUNMatrix matrix,
                      void* self, N_Vector /*work1*/, N_Vector /*work2*/, N_Vector /*work3*/) {
    const MatrixView view(SM_DATA_D(matrix), SM_ROWS_D(matrix), SM_COLUMNS_D(matrix));
    static_cast<IdaSolver*>(self)->task_.form.jacobian(t, NV_DATA_S(y), NV_DATA_S(dy), shift, view);
    return 0;
  }

  static int sparse_jacobian(double /*t*/, double shift, N_Vector /*y*/, N_Vector /*dy*/, N_Vector /*f*/,
                             SUNMatrix matrix, void* self, N_Vector /*work1*/, N_Vector /*work2*/,
                             N_Vector /*work3*/) {
    const Eigen::SparseMatrix<double>& slopes = static_cast<IdaSolver*>(self)->task_.stiffness;
    std::copy_n(slopes.outerIndexPtr(), slopes.cols() + 1, SM_INDEXPTRS_S(matrix));
    std::copy_n(slopes.innerIndexPtr(), slopes.nonZeros(), SM_INDEXVALS_S(matrix));
    for (int column = 0, at = 0; column < slopes.cols(); ++column) {
      for (; at < slopes.outerIndexPtr()[column + 1]; ++at)
        SM_DATA_S(matrix)[at] = slopes.valuePtr()[at] + (slopes.innerIndexPtr()[at] == column ? shift : 0);
    }
    return 0;
  }

  void load_start() {
    for (int j = 0; j < std::ssize(task_.start); ++j) {
      NV_Ith_S(y_, j) = task_.start[j];
      NV_Ith_S(dy_, j) = task_.slopes[j];
    }
  }

  IdaTask task_;
  SUNContext context_ = nullptr;
  N_Vector y_ = nullptr, dy_ = nullptr;
  SUNMatrix matrix_ = nullptr;
  SUNLinearSolver linear_solver_ = nullptr;
  void* ida_ = nullptr;
};

}  // namespace benchmarks
