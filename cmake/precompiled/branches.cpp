#include <amenable/implementation/branches.hpp>
