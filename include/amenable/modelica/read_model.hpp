#pragma once

// Models from text. The language is that of docs/model-text.md.

#include <amenable/model/system.hpp>
#include <amenable/modelica/override.hpp>
#include <amenable/symbolic/function.hpp>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace amenable {

/// A system, with the experiment that its text asks for.
template <Scalar T>
struct Model {
  struct Range {
    std::optional<T> min{}, max{};
  };

  System<T> system;
  T start_time = T(0);
  T stop_time = T(1);  ///< One unit after the start, unless the text says otherwise.
  bool states_stop_time = false;
  std::optional<T> interval{};  ///< Between the rows of a result.
  std::optional<T> tolerance{};
  std::map<std::string, Domain> discrete_inputs{};  ///< Those that change only by jumps.
  std::vector<std::string> warnings{};  ///< About text that is read, but breaks a rule of Modelica.
  std::map<std::string, Range> parameter_ranges{};  ///< The `min` and `max` that parameters have.
};

/// The model that a text describes. Errors cite the text by `source_name`, with line and column.
///
/// A parameter that decides a size or the branch of an `if` equation is frozen in the system, and can be
/// changed only by `overrides`.
template <Scalar T = double>
Model<T> parse_model(std::string_view text, const std::string& source_name = "the model",
                     const std::vector<Override>& overrides = {});

/// The same, where each of the `externals` stands for the external function of its name.
template <Scalar T>
Model<T> parse_model(std::string_view text, const std::string& source_name,
                     const std::vector<Override>& overrides, const std::vector<Function<T>>& externals);

/// The model in a file.
template <Scalar T = double>
Model<T> read_model(const std::filesystem::path& path, const std::vector<Override>& overrides = {});
template <Scalar T>
Model<T> read_model(const std::filesystem::path& path, const std::vector<Override>& overrides,
                    const std::vector<Function<T>>& externals);

/// An expression in the names of a system, such as "sqrt(der(x)^2 + der(y)^2)".
template <Scalar T>
Expr<T> parse_expression(const System<T>& system, std::string_view text,
                         const std::string& source_name = "the expression");

#ifdef AMENABLE_PRECOMPILED
extern template Model<double> parse_model(std::string_view, const std::string&, const std::vector<Override>&);
extern template Model<double> read_model(const std::filesystem::path&, const std::vector<Override>&);
extern template Model<double> parse_model(std::string_view, const std::string&, const std::vector<Override>&,
                                          const std::vector<Function<double>>&);
extern template Model<double> read_model(const std::filesystem::path&, const std::vector<Override>&,
                                         const std::vector<Function<double>>&);
extern template Expr<double> parse_expression(const System<double>&, std::string_view, const std::string&);
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/modelica/read_model_impl.hpp>
#endif
