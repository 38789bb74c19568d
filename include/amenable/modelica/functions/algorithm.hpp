#pragma once

// Runs statements on expressions in place of numbers. Both branches of an `if` are run, and each variable
// then holds a conditional expression. A loop is written out while its condition is settled; the rest of it
// becomes a routine.

#include <amenable/modelica/expander.hpp>
#include <amenable/modelica/functions/routine_compiler.hpp>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace amenable::detail::flat {

/// The level of `assert(condition, message, level)`.
inline bool is_warning(Expander& expand, Values arguments) {
  return arguments.size() > 2 &&
         expand.whole_number(expand.scalar(arguments[2], Type::integer), arguments[2].span, "a level") == 1;
}

/// Pairs the scalars of two values of one type. A field that the left lacks is left out.
inline void pair_scalars(Expander& expand, Scope& scope, const Value& left, const Value& right,
                         FunctionRef<void(const Value&, const Value&, int)> visit) {
  if (left.size() == 0 && right.size() == 0) return;
  (void)expand.common_type(left.type, right);
  expand.expect_shape(right, left.shape(),
                      left.array && !right.array ? "; fill(value, n) repeats a value" : "");
  for (int k = 0; k < left.size(); ++k) {
    const Object* const record = scope.object_at(left[k]);
    if (record == nullptr) {
      visit(left, right, k);
      continue;
    }
    for (const auto& [name, field] : record->fields) {
      if (field.size() == 0) continue;
      Value other = expand.member({Type::object, right.span, right[k]}, name, right.span);
      other.span = right.span;
      pair_scalars(expand, scope, field, other, visit);
    }
  }
}

class Algorithm : public Frame {
 public:
  using Statement = syntax::Statement;

  Algorithm(const Algorithm&) = delete;
  Algorithm& operator=(const Algorithm&) = delete;

  Value load(const Value& reference) final {
    scope_.spend(reference.size(), source_, reference.span);
    Value value = scope_.mapped(reference, [&](Id place) { return content(place, reference.span); });
    value.is_reference = false;
    return value;
  }

 protected:
  /// `title` is such as "the function f".
  Algorithm(Scope& scope, std::string title)
      : scope_(scope),
        source_(*scope.model().sources[0]),
        expand_(source_, scope, this),
        title_(std::move(title)) {
    contents_[exit_] = contents_[failed_] = zero;
  }
  ~Algorithm() = default;

  void run(const syntax::Statements& statements) {
    for (const Statement& statement : statements) {
      if (const Id exit = contents_[exit_]; !is_integer(exit)) {
        branch(
            scope_.make(Op::less, exit, one), statement.span, [&] { write(exit_, zero), run(statement); },
            [] {});
      } else if (exit == zero) {
        run(statement);
      }
    }
  }

  void assign(const Value& target, const Value& value, Span span) {
    if (!target.is_reference)
      source_.fail(span, "this cannot be assigned; it is an input, an iterator or no variable");
    pair_scalars(expand_, scope_, target, value, [&](const Value& left, const Value& right, int k) {
      if (left.type == Type::integer && right.type == Type::real)
        source_.fail(right.span, "expected an Integer, but this is a Real; integer(x) rounds it down");
      store(scope_.checked(left[k]), right[k], span);
    });
  }

  /// Runs two alternatives, and joins what they have assigned.
  void branch(Id condition, Span span, FunctionRef<void()> yes, FunctionRef<void()> no) {
    if (const std::optional<bool> truth = scope_.settle(condition)) return *truth ? yes() : no();
    scope_.guards.push_back({condition});
    const Changes first = tried(yes);
    scope_.guards.back().truth = false;
    const Changes second = tried(no);
    scope_.guards.pop_back();
    join(condition, first, second, span);
  }

  void add(const Checks& checks) {
    if (checks.failed == zero) return;
    write(failed_, scope_.first_failure(contents_[failed_], checks.failed));
    possible_.insert(checks.possible.begin(), checks.possible.end());
  }

  /// All so far.
  Checks checks() {
    add(expand_.take_checks());
    return {contents_[failed_], possible_};
  }

  /// The checks of some statements, which then do not count among the others.
  Checks apart(FunctionRef<void()> statements) {
    const Checks before = checks();
    write(failed_, zero);
    possible_.clear();
    statements();
    Checks own = checks();
    write(failed_, before.failed);
    possible_ = before.possible;
    return own;
  }

  /// What a place holds, if it has been assigned.
  [[nodiscard]] std::optional<Id> assigned(Id place) const {
    const auto found = contents_.find(place);
    return found != contents_.end() ? std::optional(found->second) : std::nullopt;
  }

  /// Gives a place a value that no branch takes back.
  void initialize(Id place, Id value) { contents_[place] = value; }

  /// What a place holds until it is assigned.
  virtual Id unassigned(Id place, Span span) = 0;

  /// Is told of each place that is about to be assigned.
  virtual void admit(Id place, Span span) = 0;

  /// The place on the left of an assignment.
  virtual Value target(const syntax::Expression& left, const Value& value) = 0;

  virtual void when(const Statement& statement) = 0;

  /// `reinit` and `terminate`.
  virtual void act(const Statement& statement, Values arguments) = 0;

  Scope& scope_;
  const Source& source_;
  Expander expand_;
  int routine_depth_ = 0;  // The loops around the statement at hand that are not written out.

 private:
  using Changes = std::map<Id, Id>;

  /// The values of `exit_`, which is 0 while statements are run.
  static constexpr Id left_loop = one, left_function = integer(2);

  /// Beyond this, writing out a `while` makes more nodes than it is worth, and it may not end.
  static constexpr int written_passes = 1000;

  void run(const Statement& statement) {
    const Descent descent(scope_, source_, statement.span);
    switch (statement.kind) {
        // clang-format off
      case Statement::Kind::equation: assignment(statement); break;
      case Statement::Kind::call: call(statement); break;
      case Statement::Kind::leave_loop: write(exit_, left_loop); break;
      case Statement::Kind::leave_function: write(exit_, left_function); may_return_ = true; break;
      case Statement::Kind::conditional: conditional(statement); break;
      case Statement::Kind::loop: for_loop(statement); break;
      case Statement::Kind::repeat: while_loop(statement); break;
      case Statement::Kind::when: when(statement); break;
        // clang-format on
    }
    add(expand_.take_checks());
  }

  void assignment(const Statement& statement) {
    if (statement.targets.empty()) {
      const Value value = expand_.unchecked(statement.right);
      return assign(target(statement.left, value), value, statement.span);
    }
    const std::vector<Value> results = expand_.results(statement.right, statement.targets.size());
    for (std::size_t k = 0; k < statement.targets.size(); ++k) {
      const syntax::Expression& left = statement.targets[k];
      if (!left.terms.empty()) assign(target(left, results[k]), results[k], left.start);
    }
  }

  void call(const Statement& statement) {
    const syntax::Term& root = statement.left.terms.back();
    if (root.kind == syntax::Term::Kind::invocation) return void(expand_.results(statement.left));
    std::vector<Value> arguments = expand_.arguments(statement.left);
    for (std::size_t k = root.builtin == Builtin::reinit ? 1 : 0; k < arguments.size(); ++k)
      arguments[k] = expand_.loaded(arguments[k]);
    if (root.builtin != Builtin::assertion) return act(statement, arguments);
    add(expand_.take_checks());
    const Id condition = expand_.scalar(arguments[0], Type::boolean);
    if (scope_.model()[scope_.checked(condition)].traits == inexact && scope_.settle(condition) == true)
      return;
    add(scope_.check(condition, scope_.text_of(expand_.scalar(arguments[1], Type::string)), statement.span,
                     is_warning(expand_, arguments)));
  }

  Id condition_of(const syntax::Expression& head) {
    const Id condition = head.terms.empty() ? one : expand_.scalar(expand_(head), Type::boolean);
    add(expand_.take_checks());
    return condition;
  }

  /// A chain of any length takes no recursion.
  void conditional(const Statement& statement) {
    struct Case {
      Id condition;
      Changes changes;
      std::size_t mark;
    };
    std::vector<Case> cases;
    for (const syntax::Branch& next : statement.branches) {
      const Id condition = condition_of(next.head);
      if (const std::optional<bool> truth = scope_.settle(condition)) {
        if (!*truth) continue;
        run(next.body);
        break;
      }
      scope_.guards.push_back({condition});
      Changes changes = tried([&] { run(next.body); });
      scope_.guards.back().truth = false;
      cases.push_back({condition, std::move(changes), trail_.size()});
    }
    for (; !cases.empty(); cases.pop_back()) {
      scope_.guards.pop_back();
      join(cases.back().condition, cases.back().changes, undo(cases.back().mark), statement.span);
    }
  }

  void for_loop(const Statement& statement) {
    const auto& [head, body] = statement.branches[0];
    const bool is_range = head.terms.back().kind == syntax::Term::Kind::range;
    std::vector<Value> ends = is_range ? expand_.arguments(head) : std::vector<Value>();
    for (Value& end : ends) end = expand_.checked(expand_.loaded(end));
    if (std::ranges::none_of(ends, [&](const Value& end) { return scope_.varies(end.scalar); })) {
      expand_.iterate(statement.span, expand_(head), [&, &body = body] { run(body); });
      return end_loop();
    }
    add(expand_.take_checks());
    const Id first = expand_.scalar(ends[0], Type::real), last = expand_.scalar(ends.back(), Type::real);
    const Id step = ends.size() == 3 ? expand_.scalar(ends[1], Type::real) : one;
    const Type type = expand_.common_type(ends[0].type, ends.size() == 3 ? ends[1] : ends[0]);
    const Id count = scope_.unknown(Node::Kind::cell);
    initialize(count, zero);
    const auto now = [&] {
      return scope_.make(Op::add, first, scope_.make(Op::multiply, contents_[count], step));
    };
    as_routine(
        statement.span,
        [&] {
          return scope_.make(Op::less_equal, zero,
                             scope_.make(Op::multiply, step, scope_.make(Op::subtract, last, now())));
        },
        [&, &body = body] {
          expand_.with_iterator(statement.span, {type, {}, now()}, [&] { run(body); });
          write(count, scope_.make(Op::add, contents_[count], one));
        });
    end_loop();
  }

  void while_loop(const Statement& statement) {
    const syntax::Branch& loop = statement.branches[0];
    for (int pass = 0; contents_[exit_] == zero || !is_integer(contents_[exit_]); ++pass) {
      Id condition = zero;
      tried([&] { condition = condition_of(loop.head); });
      // How often an iteration in Reals is repeated depends on the scalar type.
      const bool is_exact = (scope_.model()[condition].traits & inexact) == 0 && contents_[exit_] == zero;
      const std::optional<bool> truth =
          is_exact && pass < written_passes ? scope_.settle(condition) : std::nullopt;
      if (!truth) {
        as_routine(
            statement.span, [&] { return condition_of(loop.head); }, [&] { run(loop.body); });
        break;
      }
      condition_of(loop.head);
      if (!*truth) break;
      run(loop.body);
    }
    end_loop();
  }

  void end_loop() {
    const Id exit = contents_[exit_];
    if (exit == zero) return;
    write(exit_,
          may_return_ ? scope_.make(Op::select, scope_.make(Op::less, left_loop, exit), exit, zero) : zero);
  }

  /// The body is run on placeholders for all that it assigns. What that is shows only by running it.
  void as_routine(Span span, FunctionRef<Id()> condition, FunctionRef<void()> body) {
    const Id is_reached = scope_.is_eventless ? one : scope_.guard_from(0);
    Changes next;
    std::vector<Id> places, placeholders;
    Id goes_on = zero, first_node = 0;
    ++routine_depth_;
    for (bool is_complete = false; !is_complete;) {
      first_node = static_cast<Id>(scope_.model().nodes.size());
      placeholders.clear();
      next = tried([&] {
        for (const Id place : places)
          write(place, placeholders.emplace_back(scope_.unknown(Node::Kind::placeholder)));
        const Id is_running = scope_.make(Op::logical_and, scope_.make(Op::less, contents_[exit_], one),
                                          scope_.make(Op::logical_not, scope_.is_error(contents_[failed_])));
        goes_on =
            scope_.make(Op::logical_and, scope_.make(Op::logical_and, is_reached, is_running), condition());
        scope_.guards.push_back({goes_on});
        if (contents_[exit_] != zero) write(exit_, zero);
        body();
        scope_.guards.pop_back();
      });
      // The counter of a loop inside is made anew in each pass.
      std::erase_if(next, [&](const auto& change) { return change.first >= first_node; });
      is_complete = next.size() == places.size();
      places.clear();
      for (const auto& [place, value] : next) {
        const Node node = scope_.model()[scope_.checked(value)];
        if (node.kind == Node::Kind::text || node.kind == Node::Kind::object)
          source_.refuse(span, "a string that is assigned in a loop of unknown length");
        places.push_back(place);
      }
    }
    --routine_depth_;
    std::vector<Id> outputs;
    for (const auto& change : next) outputs.push_back(change.second);
    // A loop that assigns nothing must still end.
    if (places.empty()) {
      places = {exit_};
      outputs = placeholders = {scope_.unknown(Node::Kind::placeholder)};
    }
    RoutineCompiler compiler(scope_.model(), placeholders, [&](Id id) { return id < first_node; });
    const std::string line = std::to_string(source_.line(span));
    Routine routine = compiler.compile("loop_in_line_" + line, outputs, scope_.checked(goes_on));
    routine.title = "the loop in line " + line + " of " + title_;
    const auto number = static_cast<int>(scope_.model().routines.size());
    scope_.model().routines.push_back(std::move(routine));
    std::vector<Id> arguments = compiler.inputs;
    for (std::size_t k = 0; k < places.size(); ++k) arguments[k] = before_choice(places[k], span);
    // What a failed assertion has kept from running has no value.
    const Id has_failed = scope_.is_error(contents_[failed_]);
    for (int k = 0; k < std::ssize(places); ++k) {
      const Id result = scope_.result(number, arguments, k, scope_.is_eventless);
      const bool is_variable = places[k] != exit_ && places[k] != failed_ && scope_.is_eventless;
      write(places[k], is_variable
                           ? scope_.make(Op::select, has_failed, scope_.make(Op::divide, zero, zero), result)
                           : result);
    }
  }

  /// Through any choices that subscripts have made.
  Id content(Id place, Span span) {
    const Node node = scope_.model()[place];
    if (node.op == Op::select) {
      const Id yes = content(node.operands[1], span);
      return scope_.select(node.operands[0], yes, content(node.operands[2], span), source_, span);
    }
    const std::optional<Id> value = assigned(place);
    return value ? *value : unassigned(place, span);
  }

  void store(Id place, Id value, Span span) {
    const Node node = scope_.model()[place];
    if (node.op != Op::select) return admit(place, span), write(place, value);
    branch(
        node.operands[0], span, [&] { store(node.operands[1], value, span); },
        [&] { store(node.operands[2], value, span); });
  }

  void write(Id place, Id value) {
    trail_.emplace_back(place, assigned(place));
    contents_[place] = value;
  }

  /// Takes back what was written since the trail had that length, and returns it.
  Changes undo(std::size_t mark) {
    Changes changes;
    for (; trail_.size() > mark; trail_.pop_back()) {
      const auto [place, before] = trail_.back();
      changes.try_emplace(place, contents_[place]);
      if (before) {
        contents_[place] = *before;
      } else {
        contents_.erase(place);
      }
    }
    return changes;
  }

  Changes tried(FunctionRef<void()> statements) {
    const std::size_t mark = trail_.size();
    statements();
    return undo(mark);
  }

  /// What only some paths assign is 0 on the others.
  Id before_choice(Id place, Span span) {
    const Id value = content(place, span);
    return assigned(place) || !scope_.is_fault(value) ? value : zero;
  }

  void join(Id condition, const Changes& yes, const Changes& no, Span span) {
    scope_.spend(std::ssize(yes) + std::ssize(no), source_, span);
    for (const auto& [place, value] : yes) {
      const auto other = no.find(place);
      write(place,
            scope_.select(condition, value, other != no.end() ? other->second : before_choice(place, span),
                          source_, span));
    }
    for (const auto& [place, value] : no) {
      if (!yes.contains(place))
        write(place, scope_.select(condition, before_choice(place, span), value, source_, span));
    }
  }

  std::string title_;
  Id exit_ = scope_.unknown(Node::Kind::cell), failed_ = scope_.unknown(Node::Kind::cell);
  std::unordered_map<Id, Id> contents_;
  std::vector<std::pair<Id, std::optional<Id>>> trail_;  // Each place that was written, and what it held.
  std::set<int> possible_;
  bool may_return_ = false;
};

}  // namespace amenable::detail::flat
