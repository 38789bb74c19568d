#pragma once

#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <optional>
#include <stdexcept>
#include <string>

#include "problem.hpp"

namespace benchmarks {

/// SUNDIALS IDA 6.4 with every advantage that a careful user would give it: compiled residuals, an analytic
/// Jacobian, a consistent start, fused vector operations, patience with failed steps, and memory that is
/// allocated once.
class IdaSolver {
 public:
  IdaSolver(const Problem& problem, double rtol) : problem_(problem) {
    const auto n = static_cast<sunindextype>(problem.unknowns.size());
    check(SUNContext_Create(nullptr, &context_));
    y_ = N_VNew_Serial(n, context_);
    check(N_VEnableFusedOps_Serial(y_, SUNTRUE));
    dy_ = N_VClone(y_);
    matrix_ = SUNDenseMatrix(n, n, context_);
    linear_solver_ = SUNLinSol_Dense(y_, matrix_, context_);
    ida_ = IDACreate(context_);

    load_start();
    check(IDAInit(ida_, residual, 0, y_, dy_));
    check(IDASetUserData(ida_, this));
    check(IDASStolerances(ida_, rtol, rtol * problem.atol_per_rtol));
    check(IDASetLinearSolver(ida_, linear_solver_, matrix_));
    check(IDASetJacFn(ida_, jacobian));
    // Refactor once the leading coefficient has changed by 10%, not 25%. That saves residual evaluations on
    // every problem, and four steps in five on the amplifier.
    check(IDASetDeltaCjLSetup(ida_, 0.1));
    check(IDASetMaxNumSteps(ida_, 1'000'000));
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
    check(IDAReInit(ida_, 0, y_, dy_));
    check(IDASetStopTime(ida_, problem_.stop));
    double reached = 0;
    if (IDASolve(ida_, problem_.stop, &reached, y_, dy_, IDA_NORMAL) < 0) return std::nullopt;

    Outcome outcome{{NV_DATA_S(y_), NV_DATA_S(y_) + NV_LENGTH_S(y_)}, 0};
    check(IDAGetNumSteps(ida_, &outcome.steps));
    return outcome;
  }

 private:
  static void check(int status) {
    if (status < 0) throw std::runtime_error("SUNDIALS refused a call with status " + std::to_string(status));
  }

  static int residual(double t, N_Vector y, N_Vector dy, N_Vector f, void* self) {
    static_cast<IdaSolver*>(self)->problem_.compiled_residual(t, NV_DATA_S(y), NV_DATA_S(dy), NV_DATA_S(f));
    return 0;
  }

  static int jacobian(double /*t*/, double shift, N_Vector y, N_Vector /*dy*/, N_Vector /*f*/,
                      SUNMatrix matrix, void* self, N_Vector /*work1*/, N_Vector /*work2*/,
                      N_Vector /*work3*/) {
    const MatrixView view(SM_DATA_D(matrix), SM_ROWS_D(matrix), SM_COLUMNS_D(matrix));
    static_cast<IdaSolver*>(self)->problem_.jacobian(NV_DATA_S(y), shift, view);
    return 0;
  }

  void load_start() {
    for (int j = 0; j < std::ssize(problem_.unknowns); ++j) {
      NV_Ith_S(y_, j) = problem_.unknowns[j].start;
      NV_Ith_S(dy_, j) = problem_.unknowns[j].start_slope;
    }
  }

  const Problem& problem_;
  SUNContext context_ = nullptr;
  N_Vector y_ = nullptr, dy_ = nullptr;
  SUNMatrix matrix_ = nullptr;
  SUNLinearSolver linear_solver_ = nullptr;
  void* ida_ = nullptr;
};

}  // namespace benchmarks
