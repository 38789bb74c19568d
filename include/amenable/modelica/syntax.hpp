#pragma once

// A model as it is written, with no scalar type chosen and no name looked up.

#include <amenable/modelica/builtins.hpp>
#include <amenable/symbolic/node.hpp>
#include <amenable/text/source.hpp>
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
    string,
    name,
    operation,
    mirrored,     ///< An operation with its two operands exchanged: a > b is b < a.
    elementwise,  ///< An operation such as `.*`.
    equality,     ///< `==` or `<>`. Its count is that of the calls of `noEvent` around it.
    call,
    range,
    columns,           ///< `[a, b]`,
    rows,              ///< and `[a; b]`.
    subscripted_name,  ///< A name, whose subscripts follow.
    subscripted,       ///< Subscripts follow for the value before.
    colon,
    end,             ///< Its count is the dimension, from 0.
    subscripts,      ///< Closes them.
    loop,            ///< Follows a range, and repeats the next `count` terms. Its span is the iterator.
    kernel,          ///< Opens the kernel of an integral. Its span is the name of the time there.
    present,         ///< Opens `present(...)`,
    end_of_present,  ///< and closes it.
  };

  Kind kind = Kind::number;
  Span span;
  Op op = Op::constant;
  int count = 0;  ///< Of its operands, where that varies.
  Builtin builtin = Builtin::operation;
};

/// A tree in postfix order: however deep it is, neither walking nor destroying it needs recursion.
struct Expression {
  std::vector<Term> terms;
  Span start;
};

/// An enumeration is an `integer`. What is `untyped` passes for a number and for a condition.
enum class Type : std::uint8_t { real, integer, boolean, string, untyped };

enum class Role : std::uint8_t { variable, parameter, input };

struct Declaration {
  Role role = Role::variable;
  Type type = Type::real;
  int literals = 0;  ///< Of an enumeration.
  bool is_discrete = false;
  Span name;
  std::vector<Expression> dimensions;  ///< One without terms is `:`.
  std::optional<Expression> binding;
  std::optional<Expression> start, fixed, nominal, min, max;
  std::string description;
};

struct Statement;

struct Branch {
  Expression head;  ///< A condition, the range of a loop, or no terms after `else`.
  std::vector<Statement> body;
};

/// An equation, or a statement of an algorithm.
struct Statement {
  enum class Kind : std::uint8_t { equation, call, conditional, loop, when };

  Kind kind = Kind::equation;
  Span span;  ///< Where it starts, or the iterator of a loop.
  Expression left{}, right{};
  std::vector<Branch> branches{};
};

struct Enumeration {
  std::string name;
  std::vector<std::string> literals;
};

struct Model {
  std::string package;
  std::string name;
  std::vector<Enumeration> enumerations{{"StateSelect", {"never", "avoid", "default", "prefer", "always"}},
                                        {"AssertionLevel", {"warning", "error"}}};
  std::vector<Declaration> declarations;
  std::vector<Statement> guesses;  ///< The `x` and the `e` of each `guess(x) = e`.
  std::vector<Statement> equations;
  std::vector<Statement> initial_equations;
  std::vector<std::vector<Statement>> initial_algorithms;
  std::optional<Expression> start_time, stop_time, interval, tolerance;
};

}  // namespace amenable::detail::syntax
