#pragma once

// Models from text. The language is that of docs/model-text.md.

#include <amenable/model/system.hpp>
#include <filesystem>
#include <string>
#include <string_view>

namespace amenable {

/// A system, with the interval that its text asks for.
template <Scalar T>
struct Model {
  System<T> system;
  T start_time = T(0);
  T stop_time = T(1);  ///< One unit after the start, unless the text says otherwise.
  bool states_stop_time = false;
};

/// The model that a text describes. Errors cite the text by `source_name`, with line and column.
template <Scalar T = double>
Model<T> parse_model(std::string_view text, const std::string& source_name = "the model");

/// The model in a file.
template <Scalar T = double>
Model<T> read_model(const std::filesystem::path& path);

/// An expression in the names of a system, such as "sqrt(der(x)^2 + der(y)^2)".
template <Scalar T>
Expr<T> parse_expression(const System<T>& system, std::string_view text,
                         const std::string& source_name = "the expression");

#ifdef AMENABLE_PRECOMPILED
extern template Model<double> parse_model(std::string_view, const std::string&);
extern template Model<double> read_model(const std::filesystem::path&);
extern template Expr<double> parse_expression(const System<double>&, std::string_view, const std::string&);
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/io/read_model_impl.hpp>
#endif
