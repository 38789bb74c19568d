#include <amenable/implementation/homotopy.hpp>
