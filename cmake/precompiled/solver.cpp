#include <amenable/implementation/solver.hpp>
