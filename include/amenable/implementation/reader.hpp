#pragma once

// The part of the reader that is the same for every scalar type.

#include <amenable/modelica/flatten_impl.hpp>

namespace amenable::detail::flat {

template Model flatten_model(std::string_view, const std::string&, const std::vector<Override>&,
                             const std::vector<Bound>&);
template Model flatten_expression(std::string_view, const std::string&, const Outside&);

}  // namespace amenable::detail::flat
