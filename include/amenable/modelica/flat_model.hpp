#pragma once

// A model with its arrays and loops written out and its names looked up, but with no scalar type chosen.

#include <amenable/model/behaviour.hpp>
#include <amenable/modelica/syntax.hpp>
#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

using syntax::Role;
using syntax::Type;

/// A scalar expression: the place of a node or, if negative, an integer, which then takes no room.
using Id = int;

inline constexpr int largest_integer = 999'999'999;

constexpr Id integer(int value) { return value - largest_integer - 1; }
constexpr bool is_integer(Id id) { return id < 0; }
constexpr int integer_value(Id id) { return id + largest_integer + 1; }

inline constexpr Id zero = integer(0);
inline constexpr Id one = integer(1);

/// Numbers that have a value of their own in each scalar type.
enum class Named : std::uint8_t { pi, e, epsilon, smallest, largest };

template <Scalar T>
T named_value(Named name) {
  if (name <= Named::e) return name == Named::pi ? math::pi<T>() : math::exp(T(1));
  if (name == Named::epsilon) return math::epsilon<T>();
  return name == Named::smallest ? std::numeric_limits<T>::min() : std::numeric_limits<T>::max();
}

/// What keeps an expression from being a known integer, as bits.
enum Traits : std::uint8_t {
  inexact = 1,
  tunable = 2,  ///< It holds a parameter that may still be set.
  discrete = 4,
  continuous = 8,
  varying = discrete | continuous,
  looping = 16,  ///< It holds a loop or a recursion whose length only a run can tell.
};

struct Node {
  /// The first operand of a `literal`, `symbol`, `text`, `object` or `fault` is its place in a list. A fault
  /// is an error that counts only if its value is used, as x[0] is not in `if i > 1 then x[i - 1] ...`. A
  /// `cell` is a place that an algorithm can assign, and a `placeholder` an input of a routine. A `result`
  /// has a list of arguments as in the graph, the place of a routine, and that of one of its outputs.
  enum class Kind : std::uint8_t {
    // clang-format off
    integer, literal, named, symbol, text, object, fault, cell, placeholder, terminal,
    operation, der, log10, past, result
    // clang-format on
  };

  Kind kind = Kind::integer;
  Op op = Op::constant;
  std::uint8_t traits = 0;
  std::array<Id, 3> operands{};

  [[nodiscard]] int operand_count() const {
    return kind == Kind::operation ? arity(op) : kind > Kind::operation ? 1 : 0;
  }
};

struct Literal {
  std::string_view digits;
  const Source* source;
  Span span;
};

/// Code that is run with numbers, since its course depends on them. It refers to nothing in the model.
struct Routine {
  /// An operand is the place of an earlier step or, if negative, the complement of that of a constant.
  struct Step {
    enum class Kind : std::uint8_t { input, integer, literal, named, operation, result };

    Kind kind;
    Op op = Op::constant;
    std::array<int, 3> operands{};  ///< Of a `result`: its invocation, and the number of an output.
  };

  struct Invocation {
    int routine;
    std::vector<int> arguments;
  };

  std::string name;
  int inputs = 0;  ///< They are the first steps.
  std::vector<Step> constants{}, steps{};
  std::vector<Literal> literals{};
  std::vector<Invocation> invocations{};
  std::vector<int> outputs{};
  /// While this holds, the outputs take the place of the first inputs. Those are then the results.
  std::optional<int> condition{};
  std::vector<int> meshes{};  ///< Routines, as for a `Callee`.
  int external = -1;          ///< In place of steps, the number of a function that the program has bound.
  std::string title{};        ///< In the user's words, for errors.
};

/// A function that the program gives for an external one.
struct Bound {
  std::string name;
  int arguments;
};

/// A scalar variable, parameter or input.
struct Symbol {
  std::string name;
  Role role = Role::variable;
  Type type = Type::real;
  bool is_fixed = false;   ///< A parameter that is not is left to the initial equations.
  bool is_frozen = false;  ///< Its value has decided a size or a branch.
  Id node = 0;
  int declaration = 0;
  std::optional<int> priority{};  ///< Of its guess. The lower goes first.
  std::optional<Id> value{}, start{}, nominal{}, min{}, max{};
};

/// Symbols that are declared together.
struct Group {
  Span name;
  std::string description;
  int first = 0;
  int count = 0;
};

struct Equation {
  Id left, right;
  Type type;
  Span span;
};

struct Action {
  detail::Action::Kind kind;
  Id target;
  Id value;  ///< The new value, the condition that must hold, or that under which the run ends.
  std::string message;
  Span span;
};

struct Reaction {
  std::vector<Id> conditions;
  std::vector<Action> actions;
};

struct Clause {
  std::vector<Reaction> reactions;
  Span span;
};

/// A number of the experiment.
struct Setting {
  Id value;
  Span span;
};

/// The `min` and `max` of a parameter, under the values that the others have in the text.
struct ParameterRange {
  std::string name;
  std::optional<double> min{}, max{};
};

struct Model {
  std::vector<std::unique_ptr<Source>> sources;  ///< The first is the model's text.
  std::string name;

  std::vector<Node> nodes;
  std::vector<Literal> literals;
  std::vector<Routine> routines;
  std::vector<Symbol> symbols;

  std::vector<Group> groups;  ///< In the order of declaration.
  std::vector<Equation> equations, initial_equations;
  std::vector<Clause> clauses;
  std::vector<Action> requirements;
  std::optional<Setting> start_time, stop_time, interval, tolerance;
  std::vector<ParameterRange> parameter_ranges;
  std::vector<std::string> warnings;
  Id root = zero;  ///< Of a text that is one expression.

  [[nodiscard]] Node operator[](Id id) const { return is_integer(id) ? Node{} : nodes[id]; }

  /// The arguments of a `result`.
  [[nodiscard]] std::vector<Id> arguments(const Node& result) const {
    std::vector<Id> all;
    Id list = result.operands[0];
    for (; (*this)[list].op == Op::argument; list = nodes[list].operands[1])
      all.push_back(nodes[list].operands[0]);
    if (routines[integer_value(result.operands[1])].inputs > 0) all.push_back(list);
    return all;
  }

  /// Visits what is not yet `done` of an expression, operands first and from the left, with no recursion.
  template <std::predicate<Id> Done, std::invocable<Id> Visit>
  void walk(Id root_id, Done done, Visit visit) const {
    if (done(root_id)) return;
    for (std::vector<std::pair<Id, int>> path{{root_id, 0}}; !path.empty();) {
      const auto [id, next] = path.back();
      if (next == (*this)[id].operand_count()) {
        visit(id);
        path.pop_back();
      } else {
        ++path.back().second;
        if (const Id operand = nodes[id].operands[next]; !done(operand)) path.emplace_back(operand, 0);
      }
    }
  }
};

}  // namespace amenable::detail::flat
