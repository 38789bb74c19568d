#pragma once

// Where the names of a flat model are found, and the values that decide its form are computed.

#include <amenable/modelica/functions/routine_machine.hpp>
#include <amenable/modelica/node_builder.hpp>
#include <amenable/text/number.hpp>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace amenable::detail::flat {

/// What the names mean is left to a derived class.
class Scope : public NodeBuilder {
 public:
  /// A condition, and the value that it has where the text at hand is reached.
  struct Guard {
    Id condition;
    bool truth = true;
  };

  struct Assertion {
    std::string message;
    Span span;
  };

  std::vector<Guard> guards;
  std::vector<Assertion> assertions;
  bool has_assertions = true;  ///< An expression by itself has none.
  int depth = 0;               ///< See `Descent`.

  using NodeBuilder::NodeBuilder;
  Scope(const Scope&) = delete;
  Scope& operator=(const Scope&) = delete;
  virtual ~Scope() = default;

  virtual std::optional<Value> find(const std::string& name) = 0;
  [[nodiscard]] virtual std::vector<std::string_view> names() const = 0;

  /// Whether a name is declared with quotes, or without them, as it is written here.
  [[nodiscard]] virtual bool is_declared_as(std::string_view /*written*/) const { return false; }

  /// The start of a symbol, if that is known yet.
  [[nodiscard]] virtual std::optional<Id> start(const Symbol& /*symbol*/) const { return std::nullopt; }

  [[nodiscard]] virtual const std::vector<std::string>* literals_of(int /*enumeration*/) const {
    return nullptr;
  }

  [[nodiscard]] virtual std::vector<std::string_view> function_names() const { return {}; }

  /// Nothing, if no such function is defined.
  virtual std::optional<Outcome> call(const Object& /*function*/, Values /*arguments*/,
                                      const Source& /*source*/, Span /*span*/) {
    return std::nullopt;
  }

  /// Whether all the guards from that number on hold.
  Id guard_from(std::size_t first) {
    Id all = one;
    for (std::size_t k = first; k < guards.size(); ++k)
      all = make(Op::logical_and, all,
                 guards[k].truth ? guards[k].condition : make(Op::logical_not, guards[k].condition));
    return all;
  }

  /// The checks of one assertion.
  Checks check(Id condition, std::string message, Span span, bool is_warning = false) {
    if (condition == one) return {};
    assertions.push_back({std::move(message), span});
    const int number = static_cast<int>(assertions.size()) + (is_warning ? 0 : Checks::first_error);
    return {make(Op::select, condition, zero, integer(number)), {number}};
  }

  Id is_error(Id failed) {
    return without_events_if_varying(make(Op::less, integer(Checks::first_error), failed));
  }

  /// The `failed` of some checks and of later ones.
  Id first_failure(Id earlier, Id later) {
    if (earlier == zero || later == zero) return earlier == zero ? later : earlier;
    return make(Op::select, is_error(earlier), earlier,
                without_events_if_varying(make(Op::max, earlier, later)));
  }

  /// The value of a routine that gives an Integer or a Boolean, in a form whose jumps events can follow.
  Id as_whole(Id value, Type type) {
    if (!varies(value)) return value;
    const Id half = make(Op::divide, one, integer(2));
    return without_events_if_varying(type == Type::boolean ? make(Op::less, half, value)
                                                           : make(Op::floor, make(Op::add, value, half)));
  }

  void warn(const Source& source, Span span, const std::string& message) {
    const std::string warning = source.place(span) + ": " + message;
    if (warned_.insert(span.offset).second) model_.warnings.push_back(warning);
  }

  void warn_of_fraction(const Source& source, Span span, const std::string& name) {
    warn(source, span,
         "the Integer '" + name + "' equals a Real, and may hold a fraction; integer(x) rounds that down");
  }

  /// The value under the parameters as they are, if it has one. Otherwise see `obstacle`.
  std::optional<double> evaluate(Id root) {
    if (is_integer(checked(root))) return integer_value(root);
    if (varies(root)) return std::nullopt;
    // A parameter waits on this stack while its binding is evaluated.
    for (std::vector<Id> waiting{root}; !waiting.empty();) {
      const std::size_t height = waiting.size();
      if (const Id id = waiting.back(); !values_.contains(id) || values_[id].state < State::known) {
        const std::array<Id, 3> needed = inputs(id);
        const bool is_first_visit = std::exchange(values_[id].state, State::open) == State::unseen;
        for (const Id input : needed) {
          if (is_first_visit && !is_integer(input) && values_[input].state == State::unseen)
            waiting.push_back(input);
        }
        if (waiting.size() == height) values_[id] = compute(id, needed);
      }
      if (waiting.size() == height) waiting.pop_back();
    }
    const Result& result = values_[root];
    return result.state == State::known ? std::optional(result.value) : std::nullopt;
  }

  /// The parameter for want of whose value `evaluate` has failed.
  [[nodiscard]] const Symbol* obstacle(Id id) const {
    const auto found = values_.find(id);
    return found == values_.end() ? nullptr : symbol(found->second.obstacle);
  }

  /// Evaluates an expression on which the form of the model depends, and freezes its parameters.
  std::optional<double> decide(Id root) {
    const std::optional<double> value = evaluate(root);
    if (!value || (model_[root].traits & tunable) == 0) return value;
    for (std::vector<Id> waiting{root}; !waiting.empty();) {
      const Id id = waiting.back();
      waiting.pop_back();
      if ((model_[id].traits & tunable) == 0) continue;
      model_.nodes[id].traits -= tunable;
      if (Symbol* parameter = symbol(id)) parameter->is_frozen = true;
      for (const Id input : inputs(id)) waiting.push_back(input);
    }
    return value;
  }

  /// The value of a condition that cannot vary, unless that would freeze a Real parameter.
  std::optional<bool> settle(Id condition) {
    const int traits = model_[checked(condition)].traits;
    if ((traits & tunable) != 0 && (traits & inexact) != 0) return std::nullopt;
    const std::optional<double> truth = decide(condition);
    return truth ? std::optional(*truth != 0) : std::nullopt;
  }

  /// A string on which the form of the model depends, unless it varies.
  std::optional<std::string> decide_text(Id id) {
    for (Node node = model_[checked(id)]; node.op == Op::select; node = model_[id]) {
      const std::optional<double> truth = decide(node.operands[0]);
      if (!truth) return std::nullopt;
      id = node.operands[*truth != 0 ? 1 : 2];
    }
    return decide(model_[id].operands[1]) ? std::optional(text_of(id)) : std::nullopt;
  }

  /// `if condition then a else b`, for any scalars. Parameters choose here where only they can.
  Id select(Id condition, Id a, Id b, const Source& source, Span span) {
    if (a == b || is_integer(condition)) return condition == zero ? b : a;
    const Object *const yes = object_at(a), *const no = object_at(b);
    if (!is_fault(a) && !is_fault(b) && yes == nullptr && no == nullptr)
      return make(Op::select, condition, a, b);
    if (yes != nullptr && no != nullptr && are_alike(*yes, *no)) {
      Object both = *yes;
      for (auto& [name, value] : both.fields) {
        int k = 0;
        value = value.mapped([&, other = no->find(name)](Id id) {
          return select(condition, id, (*other)[k++], source, span);
        });
      }
      return object(std::move(both));
    }
    if (const std::optional<double> truth = decide(condition)) return *truth != 0 ? a : b;
    return is_fault(a) ? a : is_fault(b) ? b : fault(source, span, "these alternatives are not of one type");
  }

 protected:
  /// What a parameter is bound to.
  virtual std::optional<Id> binding(int symbol) = 0;

 private:
  enum class State : std::uint8_t { unseen, open, known, unknown };

  struct Result {
    State state = State::unseen;
    double value = 0;
    Id obstacle = zero;
  };

  Id without_events_if_varying(Id id) { return varies(id) && !is_eventless ? without_events(id) : id; }

  static bool are_alike(const Object& a, const Object& b) {
    return (a.type == b.type || a.type.empty() || b.type.empty()) &&
           std::ranges::all_of(a.fields, [&](const auto& field) {
             const Value* const other = b.find(field.first);
             return other != nullptr && other->shape() == field.second.shape();
           });
  }

  /// The operands, or the binding. A parameter that has none waits for itself, as those in a circle do.
  std::array<Id, 3> inputs(Id id) {
    const Node node = model_[id];
    if (node.kind == Kind::symbol) return {binding(node.operands[0]).value_or(id), zero, zero};
    return node.operand_count() > 0 ? node.operands : std::array{zero, zero, zero};
  }

  Result compute(Id id, const std::array<Id, 3>& needed) {
    std::array<double, 3> x{};
    for (int k = 0; k < 3; ++k) {
      const Result input =
          is_integer(needed[k]) ? Result{State::known, 1.0 * integer_value(needed[k])} : values_[needed[k]];
      if (input.state != State::known)
        return {State::unknown, 0, symbol(input.obstacle) ? input.obstacle : symbol(id) ? id : needed[k]};
      x[k] = input.value;
    }
    const Node node = model_[id];
    if (node.kind == Kind::text || node.kind == Kind::object) return {State::unknown};
    switch (node.kind) {
      case Kind::literal:
        return {State::known, number_value<double>(model_.literals[node.operands[0]].digits).value_or(NAN)};
      case Kind::named:
        return {State::known, named_value<double>(static_cast<Named>(node.operands[0]))};
      case Kind::log10:
        return {State::known, std::log10(x[0])};
      case Kind::der:
        return {State::known, 0};
      case Kind::result:
        return run(node);
      default:
        return {State::known, apply(node.op, x[0], x[1], x[2])};
    }
  }

  /// What calls an external function, or a routine that is still being written out, has no value yet.
  Result run(const Node& node) {
    const int routine = integer_value(node.operands[1]);
    std::set<int> reached{routine};
    for (std::vector<int> waiting{routine}; !waiting.empty();) {
      const Routine& code = model_.routines[waiting.back()];
      waiting.pop_back();
      if (code.outputs.empty()) return {State::unknown};
      for (const Routine::Invocation& call : code.invocations) {
        if (reached.insert(call.routine).second) waiting.push_back(call.routine);
      }
    }
    std::vector<double> numbers;
    for (const Id id : model_.arguments(node))
      numbers.push_back(is_integer(id) ? integer_value(id) : values_[id].value);
    routines_.load(model_, routine);
    machine_.run(routines_, routine, 1, numbers);
    return {State::known, numbers[integer_value(node.operands[2])]};
  }

  std::unordered_map<Id, Result> values_;
  Routines<double> routines_;
  RoutineMachine<double> machine_;
  std::set<int> warned_;
};

/// Guards the stack against long chains of calls, and of declarations that need each other.
class Descent {
 public:
  Descent(Scope& scope, const Source& source, Span span) : scope_(scope) {
    if (++scope.depth <= limits::nesting) return;
    source.fail(span,
                source.cite(span) + " is needed through more than " + std::to_string(limits::nesting) +
                    " other declarations or calls",
                ErrorKind::limit_exceeded);
  }
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;
  ~Descent() { --scope_.depth; }

 private:
  Scope& scope_;
};

}  // namespace amenable::detail::flat
