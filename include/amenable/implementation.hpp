#pragma once

// The library for `double`, compiled once, for a program that is built without CMake. Compile every source
// with -DAMENABLE_PRECOMPILED, and include this in exactly one of them.

#include <amenable/implementation/branches.hpp>
#include <amenable/implementation/fit.hpp>
#include <amenable/implementation/homotopy.hpp>
#include <amenable/implementation/model.hpp>
#include <amenable/implementation/ordering.hpp>
#include <amenable/implementation/reader.hpp>
#include <amenable/implementation/solver.hpp>
#include <amenable/implementation/spectrum.hpp>
#include <amenable/implementation/studies.hpp>
#include <amenable/implementation/witness.hpp>
