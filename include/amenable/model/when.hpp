#pragma once

#include <amenable/model/behaviour.hpp>
#include <amenable/symbolic/discrete.hpp>
#include <string>
#include <vector>

namespace amenable {

template <Scalar T>
class System;

/// Adds to a `when` clause. It comes from `System::when`, and is valid while that system stays where it is.
///
///     dae.when(h <= 0).reinit(v, -e * pre(v)).assign(bounces, pre(bounces) + 1);
template <Scalar T>
class When {
  using Kind = detail::Action::Kind;

 public:
  /// Gives a variable a value that it keeps until the clause acts again. That takes the place of its
  /// equation.
  [[gnu::noinline]] When& assign(const Expr<T>& variable, const Expr<T>& value) {
    const Jet jet = system_->jet(variable);
    if (jet.order > 0)
      throw Error(ErrorKind::unsupported,
                  name() + " assigns " + to_string(variable) + "; use reinit for a state");
    const std::size_t owner = system_->behaviour_.assigned.try_emplace(jet.variable, clause_).first->second;
    if (owner == clause_) return add({Kind::assign, node(value), jet});
    throw Error(ErrorKind::not_square, to_string(variable) + " is assigned by " +
                                           system_->behaviour_.clauses[owner].name + " and by " + name() +
                                           "; join them with elsewhen");
  }

  When& assign(const Condition<T>& variable, const Condition<T>& value) {
    return assign(variable.truth, value.truth);
  }
  When& assign(const Condition<T>& variable, bool value) { return assign(variable.truth, T(value ? 1 : 0)); }

  /// Makes a state jump: a variable, or a derivative below its highest.
  When& reinit(const Expr<T>& state, const Expr<T>& value) {
    return add({Kind::reinit, node(value), system_->jet(state)});
  }

  When& require(const Condition<T>& condition, const std::string& message,
                Severity severity = Severity::error) {
    return add(
        {severity == Severity::error ? Kind::require : Kind::warn, node(condition.truth), {}, message});
  }

  /// Ends the run, with success.
  When& terminate(const std::string& message = {}) { return add({Kind::terminate, 0, {}, message}); }

  /// What is added next acts on these conditions, unless an earlier part of the clause acts.
  [[gnu::noinline]] When& elsewhen(const std::vector<Condition<T>>& conditions) {
    detail::Reaction reaction;
    for (const Condition<T>& condition : conditions) reaction.conditions.push_back(node(condition.truth));
    clause().reactions.push_back(std::move(reaction));
    return *this;
  }

  When& elsewhen(const Condition<T>& condition) { return elsewhen(std::vector{condition}); }

 private:
  friend class System<T>;

  When(System<T>& system, std::size_t clause) : system_(&system), clause_(clause) {}

  detail::Clause& clause() { return system_->behaviour_.clauses[clause_]; }
  const std::string& name() { return clause().name; }
  detail::NodeId node(const Expr<T>& e) { return system_->own(e).id(); }

  [[gnu::noinline]] When& add(detail::Action action) {
    detail::Vector<detail::Action>& actions = clause().reactions.back().actions;
    for (const detail::Action& earlier : actions) {
      if (action.kind > Kind::reinit || earlier.kind > Kind::reinit || earlier.target != action.target)
        continue;
      throw Error(ErrorKind::not_square, name() + " gives " + detail::print(system_->graph(), action.target) +
                                             " two values at once");
    }
    actions.push_back(std::move(action));
    return *this;
  }

  System<T>* system_;
  std::size_t clause_;
};

}  // namespace amenable
