// These share most of their templates.

#include <amenable/implementation/branches.hpp>
#include <amenable/implementation/model.hpp>
#include <amenable/implementation/solver.hpp>
#include <amenable/implementation/studies.hpp>
