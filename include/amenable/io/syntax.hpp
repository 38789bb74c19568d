#pragma once

// A model as it is written, with no scalar type chosen and no name looked up.

#include <amenable/io/source.hpp>
#include <amenable/symbolic/node.hpp>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail::syntax {

/// A node of an expression's tree.
struct Term {
  enum class Kind : std::uint8_t {
    number,
    truth,  ///< `true` or `false`.
    name,
    operation,
    mirrored,  ///< An operation with its two operands exchanged: a > b is b < a.
    derivative,
    log10,
    kernel,          ///< Opens the kernel of an integral. Its span is the name of the time there.
    present,         ///< Opens `present(...)`,
    end_of_present,  ///< and closes it.
  };

  Kind kind = Kind::number;
  Op op = Op::constant;
  Span span;
};

/// A tree in postfix order: however deep it is, neither walking nor destroying it needs recursion.
struct Expression {
  std::vector<Term> terms;
  Span start;
};

struct Declaration {
  enum class Role : std::uint8_t { variable, parameter, input };

  Role role = Role::variable;
  Span name;
  std::optional<Expression> binding;
  std::optional<Expression> start;
  std::optional<Expression> nominal;
  std::optional<Expression> min, max;
  std::optional<bool> fixed;
  std::string description;
};

struct Equation {
  Expression left;
  Expression right;
};

struct Model {
  std::string name;
  std::vector<Declaration> declarations;
  std::vector<Equation> equations;
  std::vector<Equation> initial_equations;
  std::optional<Expression> start_time;
  std::optional<Expression> stop_time;
};

}  // namespace amenable::detail::syntax
