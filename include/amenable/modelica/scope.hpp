#pragma once

// Where the expressions of a flat model are built, their names found, and their sizes computed.

#include <amenable/core/counted.hpp>
#include <amenable/modelica/flat_model.hpp>
#include <amenable/text/number.hpp>
#include <cmath>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace amenable::detail::flat {

using Shape = std::vector<int>;

/// A scalar or an array, with the place in the text that a message about it points to.
struct Value {
  struct Array {
    Shape shape;
    std::vector<Id> elements;  ///< The last subscript varies fastest.
  };

  Type type = Type::real;
  Span span;
  Id scalar = zero;
  detail::Counted<const Array> array{};

  [[nodiscard]] const Shape& shape() const {
    static const Shape none;
    return array ? array->shape : none;
  }
  [[nodiscard]] int rank() const { return static_cast<int>(shape().size()); }
  [[nodiscard]] int size() const { return array ? static_cast<int>(array->elements.size()) : 1; }

  /// A scalar stands for every element.
  [[nodiscard]] Id operator[](int k) const { return array ? array->elements[k] : scalar; }
};

/// "[2,3]", as it follows the name of an element.
inline std::string bracketed(const std::vector<int>& numbers) {
  std::string text;
  for (const int number : numbers) text += (text.empty() ? "[" : ",") + std::to_string(number);
  return text + "]";
}

/// The name of an array's element number k, counted from 0.
inline std::string element_name(const std::string& name, Shape shape, int k) {
  for (auto extent = shape.rbegin(); extent != shape.rend(); ++extent)
    k /= std::exchange(*extent, k % *extent + 1);
  return shape.empty() ? name : name + bracketed(shape);
}

/// Builds the nodes of a model. What its names mean is left to a derived class.
class Scope {
 public:
  using Kind = Node::Kind;

  explicit Scope(Model& model) : model_(model) {}
  Scope(const Scope&) = delete;
  Scope& operator=(const Scope&) = delete;
  virtual ~Scope() = default;

  virtual std::optional<Value> find(const std::string& name) = 0;
  [[nodiscard]] virtual std::vector<std::string_view> names() const = 0;

  /// The start of a symbol, if that is known yet.
  [[nodiscard]] virtual std::optional<Id> start(const Symbol& /*symbol*/) const { return std::nullopt; }

  [[nodiscard]] Model& model() const { return model_; }
  [[nodiscard]] bool varies(Id id) const { return (model_[id].traits & varying) != 0; }
  [[nodiscard]] bool is_fault(Id id) const { return model_[id].kind == Kind::fault; }

  /// Null unless the expression is a symbol alone.
  [[nodiscard]] Symbol* symbol(Id id) const {
    return model_[id].kind == Kind::symbol ? &model_.symbols[model_[id].operands[0]] : nullptr;
  }

  /// Counts work, so that no text keeps the reader busy for long.
  void spend(std::int64_t steps, const Source& source, Span span) {
    steps_ += steps;
    if (steps_ <= limits::expansion_steps && std::ssize(model_.nodes) <= 2 * limits::graph_nodes) return;
    source.fail(
        span,
        "writing out the loops and arrays passes the limit of " +
            (steps_ > limits::expansion_steps ? std::to_string(limits::expansion_steps) + " steps"
                                              : std::to_string(limits::graph_nodes) + " subexpressions"),
        ErrorKind::limit_exceeded);
  }

  Id literal(const Literal& number) {
    const auto [place, added] = literals_.try_emplace(number.digits, 0);
    if (added) {
      place->second = leaf(Kind::literal, inexact, model_.literals.size());
      model_.literals.push_back(number);
    }
    return place->second;
  }

  Id named(Named name) { return leaf(Kind::named, inexact, static_cast<std::size_t>(name)); }

  Id text(std::string content) {
    model_.texts.push_back(std::move(content));
    return leaf(Kind::text, inexact, model_.texts.size() - 1);
  }
  [[nodiscard]] const std::string& text_of(Id id) const { return model_.texts[model_[id].operands[0]]; }

  Id fault(const Source& source, Span span, std::string message) {
    faults_.push_back({&source, span, std::move(message)});
    return leaf(Kind::fault, 0, faults_.size() - 1);
  }

  /// The expression, unless it is a fault.
  Id checked(Id id) const {  // NOLINT(modernize-use-nodiscard): it is also called for the check alone
    if (!is_fault(id)) return id;
    const Fault& found = faults_[model_[id].operands[0]];
    found.source->fail(found.span, found.message);
  }

  /// Arithmetic on integers is done at once, since it is exact. No other is.
  Id make(Op op, Id a = zero, Id b = zero, Id c = zero) {
    if (op == Op::select && is_integer(a)) return a == zero ? c : b;
    if ((op == Op::logical_and || op == Op::logical_or) && (is_integer(a) || is_integer(b))) {
      const Id decisive = op == Op::logical_and ? zero : one;
      return a == decisive || b == decisive ? decisive : is_integer(a) ? b : a;
    }
    if (is_exact(op) && is_integer(a) && is_integer(b)) {
      const double result = apply<double>(op, integer_value(a), integer_value(b), 0);
      if (std::abs(result) <= largest_integer) return integer(static_cast<int>(result));
    }
    int traits = model_[a].traits | model_[b].traits | model_[c].traits | (is_exact(op) ? 0 : inexact);
    if (op == Op::time || op == Op::past_time || op == Op::integral) traits |= continuous;
    if (op == Op::initial || op == Op::sample) traits |= discrete;
    const bool only_jumps = op == Op::less || op == Op::less_equal || op == Op::floor || op == Op::sign;
    if (only_jumps && (traits & continuous) != 0) traits = (traits & ~continuous) | discrete;
    return add({Kind::operation, op, static_cast<std::uint8_t>(traits), {a, b, c}});
  }

  /// A `der`, a `log10` or a `past`.
  Id make(Kind kind, Id a) {
    return add({kind, Op::constant, static_cast<std::uint8_t>(model_[a].traits | inexact), {a, zero, zero}});
  }

  Id equal(Id a, Id b) {
    const Id at_most = make(Op::less_equal, a, b);
    return make(Op::logical_and, at_most, make(Op::less_equal, b, a));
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

 protected:
  Id declare(Symbol declared, bool is_discrete) {
    const int variability = declared.role == Role::parameter             ? tunable
                            : is_discrete || declared.type != Type::real ? discrete
                                                                         : continuous;
    declared.node =
        leaf(Kind::symbol, variability | (declared.type == Type::real ? inexact : 0), model_.symbols.size());
    return model_.symbols.emplace_back(std::move(declared)).node;
  }

  /// What a parameter is bound to.
  virtual std::optional<Id> binding(int symbol) = 0;

 private:
  enum class State : std::uint8_t { unseen, open, known, unknown };

  struct Result {
    State state = State::unseen;
    double value = 0;
    Id obstacle = zero;
  };

  struct Fault {
    const Source* source;
    Span span;
    std::string message;
  };

  static constexpr bool is_exact(Op op) { return detail::traits(op).is_exact; }

  Id leaf(Kind kind, int traits, std::size_t place) {
    return add(
        {kind, Op::constant, static_cast<std::uint8_t>(traits), {static_cast<int>(place), zero, zero}});
  }

  Id add(const Node& node) {
    for (int k = 0; k < node.operand_count(); ++k) {
      if (is_fault(node.operands[k])) return node.operands[k];
    }
    model_.nodes.push_back(node);
    return static_cast<Id>(model_.nodes.size()) - 1;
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
    switch (node.kind) {
      case Kind::literal:
        return {State::known, number_value<double>(model_.literals[node.operands[0]].digits).value_or(NAN)};
      case Kind::named:
        return {State::known, named_value<double>(static_cast<Named>(node.operands[0]))};
      case Kind::log10:
        return {State::known, std::log10(x[0])};
      case Kind::der:
        return {State::known, 0};
      default:
        return {State::known, apply(node.op, x[0], x[1], x[2])};
    }
  }

  Model& model_;
  std::unordered_map<std::string_view, Id> literals_;
  std::unordered_map<Id, Result> values_;
  std::vector<Fault> faults_;
  std::int64_t steps_ = 0;
};

}  // namespace amenable::detail::flat
