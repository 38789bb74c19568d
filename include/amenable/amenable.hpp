#pragma once

// All of Amenable but what needs more than Eigen and Boost, and the functions of special.hpp.

#include <amenable/core/version.hpp>
#include <amenable/export/write.hpp>
#include <amenable/fit/fit.hpp>
#include <amenable/fit/read_experiment.hpp>
#include <amenable/model/system.hpp>
#include <amenable/modelica/read_model.hpp>
#include <amenable/solve/analyze.hpp>
#include <amenable/solve/branches.hpp>
#include <amenable/solve/ensemble.hpp>
#include <amenable/solve/gradient.hpp>
#include <amenable/solve/linearize.hpp>
#include <amenable/solve/partial.hpp>
#include <amenable/solve/reduce.hpp>
#include <amenable/solve/solver.hpp>
#include <amenable/solve/stages.hpp>
#include <amenable/solve/steady_state.hpp>
#include <amenable/solve/stepper.hpp>
#include <amenable/symbolic/eigen.hpp>
#include <amenable/symbolic/function.hpp>
#include <amenable/symbolic/integral.hpp>
#include <amenable/symbolic/matrices.hpp>
#include <amenable/tables/csv.hpp>
#include <amenable/tables/read_inputs.hpp>
#include <amenable/tables/table.hpp>
#include <amenable/witness/polynomial_solver.hpp>
