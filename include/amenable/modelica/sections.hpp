#pragma once

#include <amenable/modelica/functions/model_algorithm.hpp>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// Writes out the equations and algorithms of a model as scalar equations, clauses and requirements.
class Sections {
 public:
  using Statements = syntax::Statements;

  explicit Sections(Scope& scope)
      : scope_(scope), model_(scope.model()), source_(*model_.sources[0]), expand_(source_, scope) {}

  void add_equations(const Statements& statements) { add_lasting(written_out(statements, Place::equations)); }
  void add_initial_equations(const Statements& statements) {
    add_initial(written_out(statements, Place::initial));
  }
  void add_algorithm(const Statements& statements) {
    add_lasting(ModelAlgorithm::write_out(scope_, statements, false));
  }
  void add_initial_algorithm(const Statements& statements) {
    add_initial(ModelAlgorithm::write_out(scope_, statements, true));
  }

 private:
  using Statement = syntax::Statement;
  using ActionKind = detail::Action::Kind;

  enum class Place { equations, initial, when };

  template <class Item>
  static void append(std::vector<Item>& to, const std::vector<Item>& more) {
    to.insert(to.end(), more.begin(), more.end());
  }

  void add_lasting(Block block) {
    append(model_.equations, block.equations);
    for (Action& action : block.actions) {
      if (action.kind != ActionKind::terminate) {
        model_.requirements.push_back(std::move(action));
      } else {
        const Id from_the_start = scope_.make(Op::logical_and, scope_.make(Op::initial), action.value);
        model_.clauses.push_back({{{{action.value, from_the_start}, {action}}}, action.span});
      }
    }
  }

  void add_initial(const Block& block) {
    append(model_.initial_equations, block.equations);
    for (const Action& action : block.actions) {
      const Id condition = action.kind == ActionKind::terminate ? action.value : one;
      const Id at_start = scope_.make(Op::logical_and, scope_.make(Op::initial), condition);
      model_.clauses.push_back({{{{at_start}, {action}}}, action.span});
    }
  }

  Block written_out(const Statements& statements, Place place) {
    const Place outer = std::exchange(place_, place);
    expand_.is_instant = place != Place::equations;
    Block block;
    add(statements, block);
    place_ = outer;
    expand_.is_instant = outer != Place::equations;
    return block;
  }

  void add(const Statements& statements, Block& block) {
    for (const Statement& statement : statements) {
      switch (statement.kind) {
        case Statement::Kind::equation:
          equation(statement, block);
          break;
        case Statement::Kind::call:
          call(statement, block);
          break;
        case Statement::Kind::conditional:
          conditional(statement, block);
          break;
        case Statement::Kind::loop:
          expand_.iterate(statement.span, expand_(statement.branches[0].head),
                          [&] { add(statement.branches[0].body, block); });
          break;
        case Statement::Kind::when:
          when(statement, block);
          break;
        default:
          break;
      }
      take_checks(block);
    }
  }

  void take_checks(Block& block) { append_requirements(scope_, expand_.take_checks(), block.actions); }

  void equation(const Statement& statement, Block& block) {
    if (statement.targets.empty()) {
      const Value left = expand_(statement.left);
      return equate(left, expand_(statement.right), statement.span, block);
    }
    const std::vector<Value> results = expand_.results(statement.right, statement.targets.size());
    for (std::size_t k = 0; k < statement.targets.size(); ++k) {
      if (!statement.targets[k].terms.empty())
        equate(expand_(statement.targets[k]), results[k], statement.span, block);
    }
  }

  void equate(const Value& whole_left, const Value& whole_right, Span span, Block& block) {
    pair_scalars(expand_, scope_, whole_left, whole_right, [&](const Value& left, const Value& right, int k) {
      const Type type = expand_.common_type(left.type, right);
      if (type == Type::string) {
        if (scope_.decide_text(left[k]) == scope_.decide_text(right[k])) return;
        source_.refuse(span, "an equation between strings");
      }
      if (place_ == Place::when) check_assignment(left, right, k, span);
      for (const auto& [side, other] : {std::pair{&left, &right}, {&right, &left}}) {
        const Symbol* const variable = scope_.symbol((*side)[k]);
        const bool is_unknown = variable != nullptr && variable->role == Role::variable;
        if (is_unknown && side->type == Type::integer && other->type == Type::real &&
            scope_.symbol((*other)[k]) == nullptr)
          scope_.warn_of_fraction(source_, span, variable->name);
      }
      block.equations.push_back({scope_.checked(left[k]), scope_.checked(right[k]), type, span});
    });
  }

  void check_assignment(const Value& left, const Value& right, int k, Span span) const {
    if (scope_.symbol(left[k]) == nullptr)
      source_.fail(span,
                   "in a 'when', a variable stands alone on the left; a state jumps by reinit(x, value)");
    check_assignable(scope_, left[k], false, span);
    if (left.type == Type::integer && right.type == Type::real)
      source_.fail(right.span, "expected an Integer, but this is a Real; integer(x) rounds it down");
  }

  void call(const Statement& statement, Block& block) {
    const Builtin builtin = statement.left.terms.back().builtin;
    if (statement.left.terms.back().kind == syntax::Term::Kind::invocation)
      return void(expand_.results(statement.left));
    std::vector<Value> arguments = expand_.arguments(statement.left);
    for (const Value& argument : arguments) expand_.checked(argument);
    const auto message = [&](int k) { return scope_.text_of(expand_.scalar(arguments[k], Type::string)); };
    if (builtin == Builtin::assertion) {
      const Id condition = expand_.scalar(arguments[0], Type::boolean);
      const ActionKind kind = is_warning(expand_, arguments) ? ActionKind::warn : ActionKind::require;
      if (condition != one) block.actions.push_back({kind, zero, condition, message(1), statement.span});
    } else if (builtin == Builtin::terminate) {
      if (place_ == Place::when && !scope_.guards.empty())
        source_.refuse(statement.span, "'terminate' under an 'if' in a 'when'",
                       "give it a 'when' of its own");
      block.actions.push_back({ActionKind::terminate, zero, one, message(0), statement.span});
    } else if (builtin == Builtin::reinit) {
      if (place_ != Place::when) source_.fail(statement.span, "'reinit' may stand only in a 'when'");
      append_reinits(expand_, scope_, arguments[0], arguments[1], statement.span, block.actions);
    }
  }

  void when(const Statement& statement, Block& block) {
    if (place_ != Place::equations || !scope_.guards.empty()) {
      source_.fail(
          statement.span,
          "a 'when' cannot stand in another, among the initial equations, or under an 'if' that varies");
    }
    Clause clause{{}, statement.span};
    for (const syntax::Branch& branch : statement.branches) {
      Reaction& reaction = clause.reactions.emplace_back();
      const Value conditions = expand_(branch.head);
      expand_.expect(conditions, Type::boolean);
      for (int k = 0; k < conditions.size(); ++k) reaction.conditions.push_back(conditions[k]);
      take_checks(block);
      const Block body = written_out(branch.body, Place::when);
      for (const Equation& equation : body.equations)
        reaction.actions.push_back({ActionKind::assign, equation.left, equation.right, {}, equation.span});
      append(reaction.actions, body.actions);
    }
    model_.clauses.push_back(std::move(clause));
  }

  /// Parameters choose their branch here. What varies becomes a conditional expression in each equation.
  void conditional(const Statement& statement, Block& block) {
    struct Case {
      Id condition;
      Block block;
    };
    std::vector<Case> cases;
    const Statements* otherwise = nullptr;
    for (const syntax::Branch& branch : statement.branches) {
      const Id condition =
          branch.head.terms.empty() ? one : expand_.scalar(expand_(branch.head), Type::boolean);
      Checks checks = expand_.take_checks();
      checks.failed = scope_.make(Op::select, scope_.guard_from(scope_.guards.size() - cases.size()),
                                  checks.failed, zero);
      append_requirements(scope_, checks, block.actions);
      if (const std::optional<double> truth = scope_.decide(condition)) {
        if (*truth == 0) continue;
        otherwise = &branch.body;
        break;
      }
      scope_.guards.push_back({condition});
      add(branch.body, cases.emplace_back(Case{condition, {}}).block);
      scope_.guards.back().truth = false;
    }
    if (cases.empty()) {
      if (otherwise != nullptr) add(*otherwise, block);
      return;
    }
    Block merged;
    if (otherwise != nullptr) add(*otherwise, merged);
    for (auto last = cases.rbegin(); last != cases.rend(); ++last) {
      scope_.guards.pop_back();
      scope_.spend(std::ssize(merged.equations) + std::ssize(merged.actions), source_, statement.span);
      merged = {merge(last->condition, last->block.equations, merged.equations, statement.span),
                merge(last->condition, last->block.actions, merged.actions)};
    }
    append(block.equations, merged.equations);
    append(block.actions, merged.actions);
  }

  /// The same for equal expressions such as `x`, `der(x)` and `pre(x)`, and unique for any other.
  [[nodiscard]] std::pair<Id, std::string> identity(Id id) const {
    std::string wrappers;
    for (; model_[id].kind == Node::Kind::der || model_[id].op == Op::pre; id = model_[id].operands[0])
      wrappers += model_[id].op == Op::pre ? 'p' : 'd';
    return {id, wrappers};
  }

  /// Equations that define the same left side are paired first, and the rest in their order.
  std::vector<Equation> merge(Id condition, std::vector<Equation> yes, std::vector<Equation> no, Span span) {
    if (yes.size() != no.size()) {
      const Symbol* open = scope_.obstacle(condition);
      source_.fail(span,
                   "the branches of this 'if' have " + std::to_string(yes.size()) + " and " +
                       format_count(no.size(), "equation") + "; they need equally many, since " +
                       (open != nullptr ? "'" + open->name + "' has no value yet" : "its condition varies"));
    }
    std::multimap<std::pair<Id, std::string>, std::size_t> unpaired;
    for (std::size_t j = 0; j < no.size(); ++j) unpaired.emplace(identity(oriented(no[j]).left), j);
    std::vector<bool> is_paired(yes.size()), is_taken(no.size());
    for (std::size_t i = 0; i < yes.size(); ++i) {
      const auto found = unpaired.find(identity(oriented(yes[i]).left));
      if (found == unpaired.end()) continue;
      yes[i].right = scope_.make(Op::select, condition, yes[i].right, no[found->second].right);
      is_paired[i] = is_taken[found->second] = true;
      unpaired.erase(found);
    }
    for (std::size_t i = 0, j = 0; i < yes.size(); ++i) {
      if (is_paired[i]) continue;
      while (is_taken[j]) ++j;
      const Equation& other = no[j++];
      if (place_ == Place::when ||
          (place_ == Place::equations && (is_discrete(yes[i]) || is_discrete(other)))) {
        source_.fail((is_discrete(other) ? other : yes[i]).span,
                     "each branch of the 'if' must define this variable, with it alone on the left");
      }
      const Id residual = scope_.make(Op::subtract, yes[i].left, yes[i].right);
      yes[i].left =
          scope_.make(Op::select, condition, residual, scope_.make(Op::subtract, other.left, other.right));
      yes[i].right = zero;
      yes[i].type = Type::real;
    }
    return yes;
  }

  [[nodiscard]] static bool is_discrete(const Equation& equation) { return equation.type != Type::real; }

  /// Turns `0 = x` into `x = 0`.
  Equation& oriented(Equation& equation) const {
    const auto is_variable = [&](Id id) {
      return scope_.symbol(identity(id).first) != nullptr && scope_.varies(id);
    };
    if (!is_variable(equation.left) && is_variable(equation.right) && place_ != Place::when)
      std::swap(equation.left, equation.right);
    return equation;
  }

  std::vector<Action> merge(Id condition, const std::vector<Action>& yes, const std::vector<Action>& no) {
    std::vector<Action> merged;
    std::map<std::pair<Id, std::string>, Id> jumps;  // Of each state that only the second branch has so far.
    for (const Action& action : no) {
      if (action.kind == ActionKind::reinit) jumps.emplace(identity(action.target), action.value);
    }
    const Id opposite = scope_.make(Op::logical_not, condition);
    for (const bool is_first : {true, false}) {
      for (Action action : is_first ? yes : no) {
        const Id guard = is_first ? condition : opposite;
        if (action.kind == ActionKind::reinit) {
          const auto jump = jumps.extract(identity(action.target));
          if (!is_first && !jump) continue;
          const Id otherwise = is_first && jump ? jump.mapped() : scope_.make(Op::pre, action.target);
          action.value = scope_.make(Op::select, guard, action.value, otherwise);
        } else if (action.kind == ActionKind::terminate) {
          action.value = scope_.make(Op::logical_and, guard, action.value);
        } else {
          action.value = scope_.make(Op::logical_or, is_first ? opposite : condition, action.value);
        }
        merged.push_back(std::move(action));
      }
    }
    return merged;
  }

  Scope& scope_;
  Model& model_;
  const Source& source_;
  Expander expand_;
  Place place_ = Place::equations;
};

}  // namespace amenable::detail::flat
