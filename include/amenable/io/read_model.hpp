#pragma once

// Models from text. The language is that of docs/model-text.md.

#include <amenable/io/lowering.hpp>
#include <amenable/io/model_parser.hpp>
#include <amenable/io/number.hpp>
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
Model<T> parse_model(std::string_view text, const std::string& source_name = "the model") {
  const detail::Source source(text, source_name);
  const detail::syntax::Model syntax = detail::ModelParser(source).parse();
  Model<T> model{System<T>(syntax.name)};
  detail::ModelLowering<T> lowering(source, model.system);
  lowering.add(syntax);
  if (syntax.start_time) model.start_time = lowering.time(*syntax.start_time);
  model.stop_time = syntax.stop_time ? lowering.time(*syntax.stop_time) : T(model.start_time + T(1));
  model.states_stop_time = syntax.stop_time.has_value();
  return model;
}

/// The model in a file.
template <Scalar T = double>
Model<T> read_model(const std::filesystem::path& path) {
  return parse_model<T>(detail::read_bytes(path), path.string());
}

/// An expression in the names of a system, such as "sqrt(der(x)^2 + der(y)^2)".
template <Scalar T>
Expr<T> parse_expression(const System<T>& system, std::string_view text,
                         const std::string& source_name = "the expression") {
  const detail::Source source(text, source_name);
  detail::Lexer lexer(source);
  const detail::syntax::Expression syntax = detail::ExpressionParser(source, lexer).parse();
  lexer.expect(detail::TokenKind::end, "an operator or the end of the expression");
  return detail::ExpressionLowering<T>(source, system)(syntax);
}

#ifdef AMENABLE_PRECOMPILED
extern template Model<double> parse_model(std::string_view, const std::string&);
extern template Expr<double> parse_expression(const System<double>&, std::string_view, const std::string&);
#endif

}  // namespace amenable
