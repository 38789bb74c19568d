#pragma once

// The precompiled library serves double, and leaves the definitions out of the headers. A source that links
// it and computes in another type too includes this.

#include <amenable/amenable.hpp>
#include <amenable/export/write_impl.hpp>
#include <amenable/fit/fit_impl.hpp>
#include <amenable/modelica/read_model_impl.hpp>
#include <amenable/solve/analyze_impl.hpp>
#include <amenable/solve/branches_impl.hpp>
#include <amenable/solve/gradient_impl.hpp>
#include <amenable/solve/linearize_impl.hpp>
#include <amenable/solve/reduce_impl.hpp>
#include <amenable/solve/solver_impl.hpp>
#include <amenable/solve/stages_impl.hpp>
#include <amenable/solve/steady_state_impl.hpp>
#include <amenable/solve/stepper_impl.hpp>
#include <amenable/stationary/spectrum.hpp>
#include <amenable/witness/polynomial_solver_impl.hpp>
