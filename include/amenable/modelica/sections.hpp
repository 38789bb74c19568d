#pragma once

#include <amenable/modelica/expander.hpp>
#include <map>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// Writes out the equations and algorithms of a model as scalar equations, clauses and requirements.
class Sections {
 public:
  using Statements = std::vector<syntax::Statement>;

  explicit Sections(Scope& scope)
      : scope_(scope), model_(scope.model()), source_(*model_.sources[0]), expand_(source_, scope) {}

  void add_equations(const Statements& statements) {
    Block block = written_out(statements, Place::equations);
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

  void add_initial_equations(const Statements& statements) {
    add_initial(written_out(statements, Place::initial));
  }

  /// Runs an algorithm on symbols, which leaves one equation for each name that it assigns.
  void add_initial_algorithm(const Statements& statements) {
    // Until it is assigned, such a name has its start value. So the first run only finds the names.
    assigned_.clear();
    written_out(statements, Place::algorithm);
    for (auto& [target, assignment] : assigned_) assignment.right = before_algorithm(target);
    Block block = written_out(statements, Place::algorithm);
    for (const auto& entry : assigned_) block.equations.push_back(entry.second);
    add_initial(block);
  }

 private:
  using Statement = syntax::Statement;
  using ActionKind = detail::Action::Kind;
  using Assignments = std::map<Id, Equation>;

  enum class Place { equations, initial, algorithm, when };

  struct Block {
    std::vector<Equation> equations;
    std::vector<Action> actions;
  };

  template <class Item>
  static void append(std::vector<Item>& to, const std::vector<Item>& more) {
    to.insert(to.end(), more.begin(), more.end());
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
          when(statement);
          break;
      }
    }
  }

  void equation(const Statement& statement, Block& block) {
    const Value left = expand_(statement.left), right = expand_(statement.right);
    const Type type = expand_.common_type(left.type, right);
    if (type == Type::string) source_.refuse(statement.span, "an equation between strings");
    expand_.expect_shape(right, left.shape(),
                         left.array && !right.array ? "; fill(value, n) repeats a value" : "");
    if (place_ == Place::when || place_ == Place::algorithm) check_assignment(left, right, statement.span);
    std::vector<Equation> assignments;
    for (int k = 0; k < left.size(); ++k)
      (place_ == Place::algorithm ? assignments : block.equations)
          .push_back({left[k], current(right[k]), type, statement.span});
    for (const Equation& assignment : assignments) assigned_.insert_or_assign(assignment.left, assignment);
  }

  void check_assignment(const Value& left, const Value& right, Span span) const {
    for (int k = 0; k < left.size(); ++k) {
      const Symbol* target = scope_.symbol(left[k]);
      if (target == nullptr) {
        source_.fail(
            span, place_ == Place::when
                      ? "in a 'when', a variable stands alone on the left; a state jumps by reinit(x, value)"
                      : "a variable must stand alone on the left of ':='");
      }
      const bool is_sought =
          target->role == Role::parameter && !target->is_fixed && place_ == Place::algorithm;
      if (target->role != Role::variable && !is_sought)
        source_.fail(span, "'" + target->name + "' is not a variable, and cannot be assigned");
    }
    if (left.type == Type::integer && right.type == Type::real)
      source_.fail(right.span, "expected an Integer, but this is a Real; integer(x) rounds it down");
  }

  void call(const Statement& statement, Block& block) {
    const Builtin builtin = statement.left.terms.back().builtin;
    const std::vector<Value> arguments = expand_.arguments(statement.left);
    const auto message = [&](int k) { return scope_.text_of(expand_.scalar(arguments[k], Type::string)); };
    if (builtin == Builtin::assertion) {
      const Id condition = current(expand_.scalar(arguments[0], Type::boolean));
      const int level = arguments.size() < 3
                            ? 2
                            : expand_.whole_number(expand_.scalar(arguments[2], Type::integer),
                                                   arguments[2].span, "a level");
      if (condition != one)
        block.actions.push_back({level == 1 ? ActionKind::warn : ActionKind::require, zero, condition,
                                 message(1), statement.span});
    } else if (builtin == Builtin::terminate) {
      if (place_ == Place::when && guards_ > 0)
        source_.refuse(statement.span, "'terminate' under an 'if' in a 'when'",
                       "give it a 'when' of its own");
      block.actions.push_back({ActionKind::terminate, zero, one, message(0), statement.span});
    } else if (builtin == Builtin::reinit) {
      reinit(arguments[0], arguments[1], statement.span, block);
    }
  }

  void reinit(const Value& state, const Value& value, Span span, Block& block) {
    if (place_ != Place::when) source_.fail(span, "'reinit' may stand only in a 'when'");
    expand_.expect(value, Type::real);
    expand_.expect_shape(value, state.shape());
    for (int k = 0; k < state.size(); ++k) {
      Id base = state[k];
      while (model_[base].kind == Node::Kind::der) base = model_[base].operands[0];
      const Symbol* target = scope_.symbol(base);
      if (target == nullptr || target->role != Role::variable || target->type != Type::real)
        source_.fail(state.span, "'reinit' takes a Real variable, or a derivative of one");
      block.actions.push_back({ActionKind::reinit, state[k], value[k], {}, span});
    }
  }

  void when(const Statement& statement) {
    if (place_ == Place::algorithm) source_.refuse(statement.span, "a 'when' in an algorithm");
    if (place_ != Place::equations || guards_ > 0) {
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
      Assignments assigned;
    };
    std::vector<Case> cases;
    const Statements* otherwise = nullptr;
    for (const syntax::Branch& branch : statement.branches) {
      const Id condition =
          branch.head.terms.empty() ? one : current(expand_.scalar(expand_(branch.head), Type::boolean));
      if (const std::optional<double> truth = scope_.decide(condition)) {
        if (*truth == 0) continue;
        otherwise = &branch.body;
        break;
      }
      scope_.spend(std::ssize(assigned_), source_, statement.span);
      Case& next = cases.emplace_back(Case{condition, {}, assigned_});
      guarded(branch.body, next.block);
      std::swap(next.assigned, assigned_);
    }
    if (cases.empty()) {
      if (otherwise != nullptr) add(*otherwise, block);
      return;
    }
    Block merged;
    if (otherwise != nullptr) guarded(*otherwise, merged);
    for (auto last = cases.rbegin(); last != cases.rend(); ++last) {
      scope_.spend(std::ssize(merged.equations) + std::ssize(merged.actions), source_, statement.span);
      merged = {merge(last->condition, last->block.equations, merged.equations, statement.span),
                merge(last->condition, last->block.actions, merged.actions)};
      for (const auto& [target, assignment] : last->assigned) {
        Id& value = assigned_.try_emplace(target, assignment).first->second.right;
        if (value != assignment.right)
          value = scope_.make(Op::select, last->condition, assignment.right, value);
      }
    }
    append(block.equations, merged.equations);
    append(block.actions, merged.actions);
  }

  void guarded(const Statements& statements, Block& block) {
    ++guards_;
    add(statements, block);
    --guards_;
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

  Id before_algorithm(Id target) {
    if ((model_[target].traits & discrete) != 0) return scope_.make(Op::pre, target);
    return scope_.symbol(target)->start.value_or(zero);
  }

  /// In an algorithm, the expression with the values that its names have been assigned so far.
  Id current(Id root) {
    if (place_ != Place::algorithm) return root;
    std::unordered_map<Id, Id> images;
    const auto is_done = [&](Id id) {
      const Node node = model_[id];
      if (node.operand_count() > 0 && node.op != Op::pre && node.kind != Node::Kind::der)
        return images.contains(id);
      const auto found = assigned_.find(id);
      images[id] = found == assigned_.end() ? id : found->second.right;
      return true;
    };
    model_.walk(root, is_done, [&](Id id) {
      const Node node = model_[id];
      std::array x{zero, zero, zero};
      for (int k = 0; k < node.operand_count(); ++k) x[k] = images[node.operands[k]];
      images[id] = node.kind == Node::Kind::operation ? scope_.make(node.op, x[0], x[1], x[2])
                                                      : scope_.make(node.kind, x[0]);
    });
    return images[root];
  }

  Scope& scope_;
  Model& model_;
  const Source& source_;
  Expander expand_;
  Place place_ = Place::equations;
  int guards_ = 0;  // The conditions that vary around the statement at hand.
  Assignments assigned_;
};

}  // namespace amenable::detail::flat
