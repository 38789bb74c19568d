#include <amenable/implementation/reader.hpp>
