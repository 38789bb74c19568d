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
    call,         ///< Of a built-in function.
    invocation,   ///< Of one that the text defines, or of a record's constructor.
    partial,      ///< `function f(a = 1)`.
    range,
    columns,           ///< `[a, b]`,
    rows,              ///< and `[a; b]`.
    member,            ///< A field of the record before.
    element,           ///< Number `count` of the array before, from 0.
    label,             ///< The name of the argument before.
    then,              ///< Follows a condition, and precedes the `count` terms of its first branch.
    otherwise,         ///< Precedes those of the second.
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
  bool invokes = false;  ///< Of a `then`: whether either branch holds an `invocation`.
};

/// A tree in postfix order: however deep it is, neither walking nor destroying it needs recursion.
struct Expression {
  std::vector<Term> terms;
  Span start;
  std::string record{};  ///< Such as "a.b.": the record variable whose fields its names may mean.
};

/// An enumeration is an `integer`. An `object` is a record, a function or a table. What is `untyped` passes
/// for a number and for a condition.
enum class Type : std::uint8_t { real, integer, boolean, string, object, untyped };

enum class Role : std::uint8_t { variable, parameter, input };

struct Declaration {
  Role role = Role::variable;
  Type type = Type::real;
  int enumeration = -1, record = -1;  ///< The place of its type in the model's lists.
  bool is_discrete = false, is_output = false;
  Span name;
  std::optional<Span> open_type;       ///< The name of a type that is defined further down.
  std::vector<Expression> dimensions;  ///< One without terms is `:`.
  std::optional<Expression> binding;
  std::optional<Expression> start, fixed, nominal, min, max;
  std::vector<Declaration> modifiers;  ///< Of the fields of a record.
  std::string description;
};

struct Statement;

struct Branch {
  Expression head;  ///< A condition, the range of a loop, or no terms after `else`.
  std::vector<Statement> body;
};

/// An equation, or a statement of an algorithm.
struct Statement {
  enum class Kind : std::uint8_t {
    equation,
    call,
    leave_loop,
    leave_function,
    conditional,
    loop,
    when,
    repeat
  };

  Kind kind = Kind::equation;
  Span span;  ///< Where it starts, or the iterator of a loop.
  Expression left{}, right{};
  std::vector<Branch> branches{};
  std::vector<Expression> targets{};  ///< Of `(a, , c) = f(x)`, in place of `left`.
};

using Statements = std::vector<Statement>;

struct Record {
  std::string name;
  std::vector<Declaration> fields;
};

/// The clause `external y = name(arguments)`.
struct External {
  std::string name;
  Span span;
  std::optional<Expression> result;
  std::optional<std::vector<Expression>> arguments;  ///< Without these, the inputs.
};

struct Function {
  std::string name;
  Span span;
  std::vector<Declaration> members;
  Statements body;
  std::optional<External> external;
  bool is_partial = false;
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
  std::vector<Record> records;
  std::vector<Function> functions;  ///< The constructor of an external object has the name of its class.
  Statements guesses;               ///< The equations `guess(x) = e`, with the loops around them.
  Statements equations, initial_equations;
  std::vector<Statements> algorithms, initial_algorithms;
  std::optional<Expression> start_time, stop_time, interval, tolerance;
};

}  // namespace amenable::detail::syntax
