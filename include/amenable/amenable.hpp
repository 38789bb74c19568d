#pragma once

// All of Amenable.

#include <amenable/core/version.hpp>
#include <amenable/io/csv.hpp>
#include <amenable/io/read_inputs.hpp>
#include <amenable/io/read_model.hpp>
#include <amenable/io/write.hpp>
#include <amenable/model/system.hpp>
#include <amenable/solve/analyze.hpp>
#include <amenable/solve/branches.hpp>
#include <amenable/solve/ensemble.hpp>
#include <amenable/solve/partial.hpp>
#include <amenable/solve/reduce.hpp>
#include <amenable/solve/solver.hpp>
#include <amenable/solve/stages.hpp>
#include <amenable/symbolic/eigen.hpp>
#include <amenable/symbolic/integral.hpp>
#include <amenable/witness/polynomial_solver.hpp>
