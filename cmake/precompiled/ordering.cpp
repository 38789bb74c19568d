#include <amenable/implementation/ordering.hpp>
