#pragma once

#include <amenable/io/lowering.hpp>
#include <amenable/io/model_parser.hpp>
#include <amenable/io/number.hpp>
#include <amenable/io/read_model.hpp>
#include <amenable/io/text_file.hpp>

namespace amenable {

template <Scalar T>
Model<T> parse_model(std::string_view text, const std::string& source_name) {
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

template <Scalar T>
Model<T> read_model(const std::filesystem::path& path) {
  return parse_model<T>(detail::read_bytes(path), path.string());
}

template <Scalar T>
Expr<T> parse_expression(const System<T>& system, std::string_view text, const std::string& source_name) {
  const detail::Source source(text, source_name);
  detail::Lexer lexer(source);
  const detail::syntax::Expression syntax = detail::ExpressionParser(source, lexer).parse();
  lexer.expect(detail::TokenKind::end, "an operator or the end of the expression");
  return detail::ExpressionLowering<T>(source, system)(syntax);
}

}  // namespace amenable
