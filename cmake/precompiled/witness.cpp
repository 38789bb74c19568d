#include <amenable/implementation/witness.hpp>
