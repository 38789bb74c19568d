// Solves with SUNDIALS IDA a header that `amenable reduce --format cpp` has written. Nothing here uses
// Amenable.

#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <cstdio>

#include "amplifier.hpp"

namespace {

namespace model = dae_TransistorAmplifier;

int residual(double t, N_Vector y, N_Vector yp, N_Vector out, void* /*data*/) {
  model::residual(t, NV_DATA_S(y), NV_DATA_S(yp), NV_DATA_S(out));
  return 0;
}

int jacobian(double t, double alpha, N_Vector y, N_Vector, N_Vector, SUNMatrix matrix, void*, N_Vector,
             N_Vector, N_Vector) {
  std::array<double, model::rows.size()> values{};
  model::jacobian(t, NV_DATA_S(y), alpha, values.data());
  for (int column = 0; column < model::size; ++column) {
    for (int k = model::column_starts[column]; k < model::column_starts[column + 1]; ++k) {
      SM_ELEMENT_D(matrix, model::rows[k], column) = values[k];
    }
  }
  return 0;
}

}  // namespace

int main() {
  SUNContext context = nullptr;
  SUNContext_Create(nullptr, &context);
  N_Vector y = N_VNew_Serial(model::size, context), yp = N_VClone(y), is_state = N_VClone(y);
  std::copy(model::y_start.begin(), model::y_start.end(), NV_DATA_S(y));
  std::copy(model::yp_start.begin(), model::yp_start.end(), NV_DATA_S(yp));
  std::copy(model::is_state.begin(), model::is_state.end(), NV_DATA_S(is_state));
  SUNMatrix matrix = SUNDenseMatrix(model::size, model::size, context);
  SUNLinearSolver linear_solver = SUNLinSol_Dense(y, matrix, context);

  void* ida = IDACreate(context);
  IDAInit(ida, residual, model::start_time, y, yp);
  IDASStolerances(ida, 1e-11, 1e-11);
  IDASetLinearSolver(ida, linear_solver, matrix);
  IDASetJacFn(ida, jacobian);
  IDASetId(ida, is_state);
  IDASetSuppressAlg(ida, SUNTRUE);  // The other unknowns follow from the states.
  IDASetMaxNumSteps(ida, 1'000'000);
  IDASetStopTime(ida, model::stop_time);
  double t = 0;
  const bool solved = IDASolve(ida, model::stop_time, &t, y, yp, IDA_NORMAL) >= 0;
  for (int k = 0; solved && k < model::size; ++k) std::printf("%s = %.9g\n", model::names[k], NV_Ith_S(y, k));

  IDAFree(&ida);
  SUNLinSolFree(linear_solver);
  SUNMatDestroy(matrix);
  for (N_Vector vector : {y, yp, is_state}) N_VDestroy(vector);
  SUNContext_Free(&context);
  return solved ? 0 : 1;
}
