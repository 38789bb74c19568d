#pragma once

#include <amenable/modelica/declarations.hpp>
#include <amenable/modelica/flatten.hpp>
#include <amenable/modelica/model_parser.hpp>
#include <amenable/modelica/sections.hpp>
#include <amenable/modelica/semi_linear.hpp>

namespace amenable::detail::flat {

/// The names of an existing system. It knows only scalars, so arrays and records are put together from them.
class OutsideScope : public Scope {
 public:
  OutsideScope(const Outside& outside, Model& flat) : Scope(flat), outside_(outside) {
    has_assertions = false;
  }

  std::optional<Value> find(const std::string& name) override {
    if (const auto known = found_.find(name); known != found_.end()) return known->second;
    std::optional<Value> value = scalar(name);
    if (!value) {
      const std::vector<std::string_view> all = names();
      value = Assembly(*this, {all.begin(), all.end()}).find(name);
    }
    if (value) found_.emplace(name, *value);
    return value;
  }

  [[nodiscard]] std::vector<std::string_view> names() const override { return outside_.names(); }

 private:
  std::optional<Value> scalar(const std::string& name) {
    const std::optional<Symbol> found = outside_.find(name);
    if (!found) return std::nullopt;
    return Value{found->type, {}, declare(*found, true)};
  }

  std::optional<Id> binding(int place) override {
    const Symbol& parameter = model().symbols[place];
    if (parameter.value) return parameter.value;
    model().sources[0]->refuse(
        {}, "a size or subscript that holds '" + parameter.name + "', which may still be set,",
        "write its value");
  }

  const Outside& outside_;
  std::unordered_map<std::string, Value> found_;
};

template <std::same_as<char> Char>
Model flatten_model(std::basic_string_view<Char> text, const std::string& source_name,
                    const std::vector<Override>& overrides, const std::vector<Bound>& bound) {
  Model model;
  const Source& source = *model.sources.emplace_back(std::make_unique<Source>(text, source_name));
  const syntax::Model syntax = ModelParser(source).parse();
  model.name = syntax.name;
  Declarations declarations(syntax, overrides, bound, model);
  declarations.define();
  Sections sections(declarations);
  sections.add_equations(syntax.equations);
  for (const auto& algorithm : syntax.algorithms) sections.add_algorithm(algorithm);
  SemiLinearChains(declarations).resolve();
  sections.add_initial_equations(syntax.initial_equations);
  for (const auto& algorithm : syntax.initial_algorithms) sections.add_initial_algorithm(algorithm);
  const auto setting = [&](const std::optional<syntax::Expression>& expression) -> std::optional<Setting> {
    if (!expression) return std::nullopt;
    Expander expand(source, declarations);
    return Setting{expand.scalar(expand(*expression), Type::real), expression->start};
  };
  model.start_time = setting(syntax.start_time);
  model.stop_time = setting(syntax.stop_time);
  model.interval = setting(syntax.interval);
  model.tolerance = setting(syntax.tolerance);
  declarations.add_parameter_ranges();
  declarations.pin_frozen_integers();
  return model;
}

template <std::same_as<char> Char>
Model flatten_expression(std::basic_string_view<Char> text, const std::string& source_name,
                         const Outside& outside) {
  Model model;
  const Source& source = *model.sources.emplace_back(std::make_unique<Source>(text, source_name));
  OutsideScope scope(outside, model);
  Expander expand(source, scope);
  expand.is_instant = true;
  model.root = expand.scalar(expand(whole_expression(source)), Type::untyped);
  return model;
}

}  // namespace amenable::detail::flat
