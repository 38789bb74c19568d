#pragma once

#include <amenable/modelica/scope.hpp>

namespace amenable::detail::flat {

/// A scalar of a flat model, with the operators of a number. One operand may be an `int`.
class Formula {
 public:
  Formula(int whole = 0) : id_(integer(whole)) {}  // NOLINT(google-explicit-constructor)
  Formula(Scope& scope, Id id) : scope_(&scope), id_(id) {}

  [[nodiscard]] Id id() const { return id_; }

  friend Formula operator-(Formula a) { return make(Op::negate, a); }
  friend Formula operator+(Formula a, Formula b) { return make(Op::add, a, b); }
  friend Formula operator-(Formula a, Formula b) { return make(Op::subtract, a, b); }
  friend Formula operator*(Formula a, Formula b) { return make(Op::multiply, a, b); }
  friend Formula operator/(Formula a, Formula b) { return make(Op::divide, a, b); }
  friend Formula operator<(Formula a, Formula b) { return make(Op::less, a, b); }
  friend Formula operator<=(Formula a, Formula b) { return make(Op::less_equal, a, b); }
  friend Formula both(Formula a, Formula b) { return make(Op::logical_and, a, b); }
  friend Formula abs(Formula a) { return make(Op::abs, a); }
  friend Formula sign(Formula a) { return make(Op::sign, a); }
  friend Formula floor(Formula a) { return make(Op::floor, a); }
  friend Formula min(Formula a, Formula b) { return make(Op::min, a, b); }
  friend Formula max(Formula a, Formula b) { return make(Op::max, a, b); }
  friend Formula choose(Formula condition, Formula a, Formula b) { return make(Op::select, condition, a, b); }

 private:
  static Formula make(Op op, Formula a, Formula b = 0, Formula c = 0) {
    Scope* const scope = a.scope_ != nullptr ? a.scope_ : b.scope_ != nullptr ? b.scope_ : c.scope_;
    if (scope == nullptr)
      return static_cast<int>(
          apply<double>(op, integer_value(a.id_), integer_value(b.id_), integer_value(c.id_)));
    return {*scope, scope->make(op, a.id_, b.id_, c.id_)};
  }

  Scope* scope_ = nullptr;
  Id id_;
};

using Formulas = std::vector<Formula>;

}  // namespace amenable::detail::flat
