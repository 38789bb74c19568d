#pragma once

#include <amenable/modelica/declaration_parser.hpp>
#include <string>
#include <vector>

namespace amenable::detail::flat {

/// Makes the names in a field's own declaration mean the other fields of the same variable.
inline void place_in_record(syntax::Declaration& field, const std::string& prefix) {
  for (syntax::Expression& dimension : field.dimensions) dimension.record = prefix;
  for (auto* const attribute :
       {&field.binding, &field.start, &field.fixed, &field.nominal, &field.min, &field.max}) {
    if (*attribute) (*attribute)->record = prefix;
  }
  for (syntax::Declaration& modifier : field.modifiers) place_in_record(modifier, prefix);
}

/// The declarations that a variable of a record type stands for; or, unless that is negative, one `element`
/// of it.
inline std::vector<syntax::Declaration> fields_of(const Source& source, const syntax::Record& record,
                                                  const syntax::Declaration& variable,
                                                  const std::string& prefix, int element) {
  using Kind = syntax::Term::Kind;
  std::vector<syntax::Declaration> fields = record.fields;
  for (syntax::Declaration& field : fields) {
    place_in_record(field, prefix);
    if (field.role != syntax::Role::parameter) field.role = variable.role;
    field.is_discrete = field.is_discrete || variable.is_discrete;
  }
  for (const syntax::Declaration& modifier : variable.modifiers) {
    const auto field = std::ranges::find(
        fields, unquoted(source.text(modifier.name)),
        [&](const syntax::Declaration& declared) { return unquoted(source.text(declared.name)); });
    if (field == fields.end())
      source.fail(modifier.name, record.name + " has no field " + source.cite(modifier.name));
    if (modifier.binding) field->binding = modifier.binding;
    for (const syntax::Declaration& inner : modifier.modifiers) apply_modifier(source, *field, inner);
  }
  for (syntax::Declaration& field : fields) {
    if (variable.binding) {
      std::vector<syntax::Term>& terms = (field.binding = variable.binding)->terms;
      if (element >= 0) terms.push_back({Kind::element, variable.binding->start, Op::constant, element});
      terms.push_back({Kind::member, field.name});
    }
    if (field.role == syntax::Role::input && field.binding) field.role = syntax::Role::variable;
  }
  return fields;
}

}  // namespace amenable::detail::flat
