#pragma once

// Modelica's functions and constants in the operations of the graph.

#include <amenable/modelica/scope.hpp>
#include <optional>
#include <string_view>
#include <utility>

namespace amenable::detail::flat {

inline Id ceiling(Scope& scope, Id x) {
  return scope.make(Op::negate, scope.make(Op::floor, scope.make(Op::negate, x)));
}

/// Rounded down, or else towards zero.
inline Id quotient(Scope& scope, Id a, Id b, bool truncates) {
  if (is_integer(a) && is_integer(b) && b != zero) {
    const double exact = 1.0 * integer_value(a) / integer_value(b);
    return integer(static_cast<int>(truncates ? exact : std::floor(exact)));
  }
  const Id exact = scope.make(Op::divide, a, b), down = scope.make(Op::floor, exact);
  if (!truncates) return down;
  const Id up = ceiling(scope, exact);
  return scope.make(Op::select, scope.make(Op::less, exact, zero), up, down);
}

/// A function of scalars, in the operations of the graph.
inline Id scalar_function(Scope& scope, Builtin builtin, Op operation, Id a, Id b, Id c) {
  const auto make = [&](Op op, Id x, Id y = zero, Id z = zero) { return scope.make(op, x, y, z); };
  switch (builtin) {
    case Builtin::der:
      return scope.make(Node::Kind::der, a);
    case Builtin::log10:
      return scope.make(Node::Kind::log10, a);
    case Builtin::asinh: {  // Taken on the positive side, where nothing cancels.
      const Id sign = make(Op::no_event, make(Op::select, make(Op::less, a, zero), integer(-1), one));
      const Id root = make(Op::sqrt, make(Op::add, make(Op::multiply, a, a), one));
      return make(Op::multiply, sign, make(Op::log, make(Op::add, make(Op::multiply, sign, a), root)));
    }
    case Builtin::acosh: {
      const Id below = make(Op::sqrt, make(Op::subtract, a, one));
      return make(Op::log,
                  make(Op::add, a, make(Op::multiply, below, make(Op::sqrt, make(Op::add, a, one)))));
    }
    case Builtin::atanh: {
      const Id above = make(Op::add, one, a);
      return make(Op::divide, make(Op::log, make(Op::divide, above, make(Op::subtract, one, a))), integer(2));
    }
    case Builtin::ceil:
      return ceiling(scope, a);
    case Builtin::integer:
      return make(Op::floor, a);
    case Builtin::div:
    case Builtin::mod:
    case Builtin::rem: {
      const Id whole = quotient(scope, a, b, builtin != Builtin::mod);
      return builtin == Builtin::div ? whole : make(Op::subtract, a, make(Op::multiply, whole, b));
    }
    case Builtin::edge:
      return make(Op::logical_and, a, make(Op::logical_not, make(Op::pre, a)));
    case Builtin::change:
      return make(Op::logical_not, scope.equal(a, make(Op::pre, a)));
    case Builtin::parameters_equal:
      return scope.equal(a, b);
    case Builtin::terminal:
      return scope.terminal();
    case Builtin::semi_linear:
      return make(Op::multiply, a, make(Op::select, make(Op::less_equal, zero, a), b, c));
    default:
      return make(operation, a, b, c);
  }
}

/// A name in `Modelica.Constants`. The physical ones are those of the SI of 2019 and of CODATA 2018.
inline std::optional<Value> modelica_constant(std::string_view name, Scope& scope, const Source& source,
                                              Span span) {
  constexpr std::string_view package = "Modelica.Constants.";
  if (!name.starts_with(package)) return std::nullopt;
  name.remove_prefix(package.size());
  const auto real = [&](Id id) { return Value{Type::real, span, id}; };
  const auto number = [&](std::string_view digits) { return scope.literal({digits, &source, span}); };
  for (const auto& [word, named] : {std::pair{"pi", Named::pi},
                                    {"e", Named::e},
                                    {"eps", Named::epsilon},
                                    {"small", Named::smallest},
                                    {"inf", Named::largest}}) {
    if (name == word) return real(scope.named(named));
  }
  // clang-format off
  for (const auto& [word, digits] : std::initializer_list<std::pair<const char*, const char*>>{
           {"gamma", "0.57721566490153286060651209008240243104215933593992"}, {"c", "299792458"},
           {"g_n", "9.80665"}, {"G", "6.67430e-11"}, {"q", "1.602176634e-19"}, {"h", "6.62607015e-34"},
           {"k", "1.380649e-23"}, {"N_A", "6.02214076e23"}, {"F", "96485.3321233100184"},
           {"R", "8.31446261815324"}, {"sigma", "5.670374419184429454e-8"}, {"mu_0", "1.25663706212e-6"},
           {"epsilon_0", "8.8541878128e-12"}}) {
    if (name == word) return real(number(digits));
  }
  // clang-format on
  if (name == "T_zero") return real(scope.make(Op::negate, number("273.15")));
  if (name == "D2R") return real(scope.make(Op::divide, scope.named(Named::pi), integer(180)));
  if (name == "R2D") return real(scope.make(Op::divide, integer(180), scope.named(Named::pi)));
  if (name == "Integer_inf") return Value{Type::integer, span, number("2147483647")};
  return std::nullopt;
}

}  // namespace amenable::detail::flat
