// These stand apart from the solver, and compile beside it.

#include <amenable/implementation/fit.hpp>
#include <amenable/implementation/homotopy.hpp>
#include <amenable/implementation/ordering.hpp>
#include <amenable/implementation/reader.hpp>
#include <amenable/implementation/spectrum.hpp>
#include <amenable/implementation/witness.hpp>
