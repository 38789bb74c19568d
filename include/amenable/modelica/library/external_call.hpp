#pragma once

#include <amenable/modelica/expander.hpp>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail::flat {

/// A call of a function that the text declares as external.
struct ExternalCall {
  std::string name;      ///< In its own language,
  std::string function;  ///< and in the text.
  std::vector<Value> inputs,
      arguments;  ///< Those of the function, and those that its `external` clause passes on.
  Expander& expand;
  Span span;

  [[noreturn]] void fail(const std::string& message) const { expand.source().fail(span, message); }

  [[nodiscard]] const Value& operator[](std::size_t k) const {
    if (k >= arguments.size()) fail(name + " takes more than " + format_count(arguments.size(), "argument"));
    return arguments[k];
  }

  [[nodiscard]] Id number(std::size_t k) const {
    return expand.scalar(expand.checked((*this)[k]), Type::real);
  }
  [[nodiscard]] int whole(std::size_t k) const {
    return expand.whole_number(number(k), span, "an argument of " + name);
  }
  [[nodiscard]] std::string text(std::size_t k) const { return expand.exact_text((*this)[k]); }
};

struct ExternalOutcome {
  std::optional<Value> result{};
  std::vector<std::pair<std::size_t, Value>> written{};  ///< Into the arguments of these numbers.
  Checks checks{};
  std::optional<Id> refusal{};  ///< A fault, which stands for all outputs.
};

}  // namespace amenable::detail::flat
