#include <amenable/implementation/model.hpp>
