#pragma once

// From text to a flat model: all of the reader that is the same for every scalar type. The two functions are
// templates only so that they can be compiled once.

#include <amenable/modelica/flat_model.hpp>
#include <amenable/modelica/override.hpp>
#include <concepts>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail::flat {

/// The symbols of an existing system, for an expression in its names.
struct Outside {
  std::function<std::optional<Symbol>(const std::string&)> find;
  std::function<std::vector<std::string_view>()> names;
};

template <std::same_as<char> Char>
Model flatten_model(std::basic_string_view<Char> text, const std::string& source_name,
                    const std::vector<Override>& overrides, const std::vector<Bound>& bound);

template <std::same_as<char> Char>
Model flatten_expression(std::basic_string_view<Char> text, const std::string& source_name,
                         const Outside& outside);

#ifdef AMENABLE_PRECOMPILED
extern template Model flatten_model(std::string_view, const std::string&, const std::vector<Override>&,
                                    const std::vector<Bound>&);
extern template Model flatten_expression(std::string_view, const std::string&, const Outside&);
#endif

}  // namespace amenable::detail::flat
