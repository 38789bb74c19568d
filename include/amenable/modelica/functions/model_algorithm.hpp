#pragma once

// An algorithm of the model itself. It leaves an equation for each variable that it assigns, or a clause if
// it does so only in `when` statements.

#include <amenable/modelica/functions/algorithm.hpp>
#include <map>
#include <set>
#include <vector>

namespace amenable::detail::flat {

/// What some equations or statements are written out to.
struct Block {
  std::vector<Equation> equations;
  std::vector<Action> actions;
};

/// One requirement for each assertion. While none has failed, only one relation is watched.
inline void append_requirements(Scope& scope, const Checks& checks, std::vector<Action>& actions) {
  if (checks.failed == zero) return;
  for (const int number : checks.possible) {
    const Id is_other = scope.make(Op::logical_not, scope.equal(checks.failed, integer(number)));
    const Id holds = scope.make(Op::logical_or, scope.make(Op::less, checks.failed, one), is_other);
    const bool is_error = number > Checks::first_error;
    const auto& [message, span] = scope.assertions[number - (is_error ? Checks::first_error : 0) - 1];
    if (holds != one)
      actions.push_back({is_error ? detail::Action::Kind::require : detail::Action::Kind::warn, zero, holds,
                         message, span});
  }
}

inline void check_assignable(const Scope& scope, Id place, bool is_initial, Span span) {
  const Source& source = *scope.model().sources[0];
  const Symbol* const target = scope.symbol(place);
  if (target == nullptr) source.fail(span, "a variable must stand alone on the left of ':='");
  const bool is_sought = target->role == Role::parameter && !target->is_fixed && is_initial;
  if (target->role != Role::variable && !is_sought)
    source.fail(span, "'" + target->name + "' is not a variable, and cannot be assigned");
}

inline void append_reinits(Expander& expand, Scope& scope, const Value& state, const Value& value, Span span,
                           std::vector<Action>& actions) {
  expand.expect(value, Type::real);
  expand.expect_shape(value, state.shape());
  for (int k = 0; k < state.size(); ++k) {
    Id base = state[k];
    while (scope.model()[base].kind == Node::Kind::der) base = scope.model()[base].operands[0];
    const Symbol* const target = scope.symbol(base);
    if (target == nullptr || target->role != Role::variable || target->type != Type::real)
      scope.model().sources[0]->fail(state.span, "'reinit' takes a Real variable, or a derivative of one");
    actions.push_back({detail::Action::Kind::reinit, state[k], scope.checked(value[k]), {}, span});
  }
}

class ModelAlgorithm final : public Algorithm {
 public:
  /// Until it is assigned, a variable has its start, or its `pre`. So a first run only finds the `targets`.
  static Block write_out(Scope& scope, const syntax::Statements& statements, bool is_initial) {
    ModelAlgorithm first(scope, is_initial, {});
    first.run(statements);
    ModelAlgorithm second(scope, is_initial, first.targets_);
    second.run(statements);
    return second.finish();
  }

  std::optional<Value> find(const std::string& /*name*/) override { return std::nullopt; }
  [[nodiscard]] std::vector<std::string_view> names() const override { return scope_.names(); }

  Value import(Value declared, Span /*span*/) override {
    declared.is_reference = true;
    return declared;
  }

 private:
  using ActionKind = detail::Action::Kind;

  struct Target {
    Span span;
    bool is_unconditional = false;
    std::set<Id> conditions{};  ///< Of the `when` statements that assign it.
  };

  ModelAlgorithm(Scope& scope, bool is_initial, std::map<Id, Target> targets)
      : Algorithm(scope, "the algorithm"), is_initial_(is_initial), targets_(std::move(targets)) {
    expand_.is_instant = is_initial;
    for (auto& [place, target] : targets_) {
      const bool is_discrete = !target.conditions.empty() || (scope_.model()[place].traits & discrete) != 0;
      initialize(place,
                 is_discrete ? scope_.make(Op::pre, place) : scope_.symbol(place)->start.value_or(zero));
      target.conditions.clear();
    }
  }

  Block finish() {
    std::map<std::set<Id>, std::vector<Action>> assignments;
    for (const auto& [place, target] : targets_) {
      const Type type = scope_.symbol(place)->type;
      const Id content = scope_.checked(*assigned(place));
      if (target.is_unconditional || target.conditions.empty()) {
        const bool is_opaque = type != Type::real && (scope_.model()[content].traits & continuous) != 0;
        block_.equations.push_back(
            {place, is_opaque ? scope_.as_whole(content, type) : content, type, target.span});
      } else {
        assignments[target.conditions].push_back({ActionKind::assign, place, content, {}, target.span});
      }
    }
    for (const auto& [conditions, actions] : assignments)
      clauses_.push_back({{{{conditions.begin(), conditions.end()}, actions}}, actions[0].span});
    scope_.model().clauses.insert(scope_.model().clauses.end(), clauses_.begin(), clauses_.end());
    append_requirements(scope_, checks(), block_.actions);
    return std::move(block_);
  }

  Id unassigned(Id place, Span /*span*/) override { return place; }

  void admit(Id place, Span span) override {
    check_assignable(scope_, place, is_initial_, span);
    Target& target = targets_.try_emplace(place, Target{span}).first->second;
    target.is_unconditional = target.is_unconditional || !conditions_;
    if (conditions_) target.conditions.insert(conditions_->begin(), conditions_->end());
  }

  Value target(const syntax::Expression& left, const Value& /*value*/) override {
    Value place = expand_.reference(left);
    if (!place.is_reference) source_.fail(left.start, "a variable must stand alone on the left of ':='");
    return place;
  }

  void when(const Statement& statement) override {
    if (is_initial_ || conditions_ || !scope_.guards.empty())
      source_.fail(
          statement.span,
          "a 'when' cannot stand in another, in an initial algorithm, or under a condition that varies");
    react(statement, 0);
  }

  /// While the start is sought, only the condition `initial()` itself acts.
  void react(const Statement& statement, std::size_t k) {
    if (k == statement.branches.size()) return;
    const Descent descent(scope_, source_, statement.span);
    const Value conditions = expand_(statement.branches[k].head);
    expand_.expect(conditions, Type::boolean);
    std::vector<Id> all;
    Id rises = zero, at_start = zero;
    for (int j = 0; j < conditions.size(); ++j) {
      const Id condition = all.emplace_back(conditions[j]);
      if (scope_.model()[condition].op == Op::initial) at_start = one;
      const Id edge = scope_.make(Op::logical_and, condition,
                                  scope_.make(Op::logical_not, scope_.make(Op::pre, condition)));
      rises = scope_.make(Op::logical_or, rises, edge);
    }
    const auto body = [&] {
      conditions_ = all;
      expand_.is_instant = true;
      run_at_event(statement.branches[k].body);
      expand_.is_instant = false;
      conditions_.reset();
    };
    branch(scope_.make(Op::select, scope_.make(Op::initial), at_start, rises), statement.span, body,
           [&] { react(statement, k + 1); });
  }

  /// Its assertions are made at the event alone.
  void run_at_event(const syntax::Statements& statements) {
    Checks own = apart([&] { run(statements); });
    own.failed = scope_.make(Op::select, scope_.guard_from(0), own.failed, zero);
    append_requirements(scope_, own, actions_);
    if (!actions_.empty())
      clauses_.push_back({{{*conditions_, std::exchange(actions_, {})}}, statements[0].span});
  }

  void act(const Statement& statement, Values arguments) override {
    if (routine_depth_ > 0)
      source_.refuse(statement.span, source_.cite(statement.span) + " in a loop of unknown length");
    const Id guard = scope_.guard_from(0);
    const Builtin builtin = statement.left.terms.back().builtin;
    if (builtin == Builtin::terminate) {
      block_.actions.push_back({ActionKind::terminate, zero, guard,
                                scope_.text_of(expand_.scalar(arguments[0], Type::string)), statement.span});
    } else if (builtin == Builtin::reinit) {
      if (!conditions_) source_.fail(statement.span, "'reinit' may stand only in a 'when'");
      const std::size_t first = actions_.size();
      append_reinits(expand_, scope_, arguments[0], arguments[1], statement.span, actions_);
      for (Action& action : std::span(actions_).subspan(first))
        action.value = scope_.make(Op::select, guard, action.value, scope_.make(Op::pre, action.target));
    }
  }

  bool is_initial_;
  std::map<Id, Target> targets_;
  std::optional<std::vector<Id>> conditions_;  // Of the `when` at hand,
  std::vector<Action> actions_;                // and what it does besides assigning.
  std::vector<Clause> clauses_;
  Block block_;
};

}  // namespace amenable::detail::flat
