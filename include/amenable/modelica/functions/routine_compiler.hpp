#pragma once

// Cuts a routine out of the nodes of a flat model.

#include <amenable/modelica/flat_model.hpp>
#include <charconv>
#include <functional>
#include <map>
#include <unordered_map>
#include <vector>

namespace amenable::detail::flat {

class RoutineCompiler {
  using Step = Routine::Step;

 public:
  /// Further inputs follow the given ones: whatever `is_outside`, and whatever only the model can know.
  RoutineCompiler(const Model& model, std::vector<Id> first_inputs, std::function<bool(Id)> is_outside)
      : inputs(std::move(first_inputs)), model_(model), is_outside_(std::move(is_outside)) {}

  std::vector<Id> inputs;

  Routine compile(std::string name, const std::vector<Id>& outputs, std::optional<Id> condition = {}) {
    routine_.title = "the function " + name;
    routine_.name = std::move(name);
    for (std::size_t k = 0; k < inputs.size(); ++k) places_[inputs[k]] = static_cast<int>(k);
    for (const Id output : outputs) gather(output);
    if (condition) gather(*condition);
    routine_.inputs = static_cast<int>(inputs.size());
    routine_.steps.resize(inputs.size(), {Step::Kind::input});
    for (const Id id : order_) places_[id] = translate(id);
    for (const Id output : outputs) routine_.outputs.push_back(place_of(output));
    if (condition) routine_.condition = place_of(*condition);
    return std::move(routine_);
  }

 private:
  /// What a frozen parameter is bound to.
  [[nodiscard]] std::optional<Id> frozen_value(const Node& node) const {
    if (node.kind != Node::Kind::symbol) return std::nullopt;
    const Symbol& symbol = model_.symbols[node.operands[0]];
    return symbol.is_frozen && symbol.is_fixed ? symbol.value : std::nullopt;
  }

  [[nodiscard]] bool is_input(Id id) const {
    const Node node = model_[id];
    if (node.kind == Node::Kind::literal || node.kind == Node::Kind::named) return false;
    if (node.op == Op::argument || frozen_value(node)) return false;
    if ((node.traits & (varying | tunable)) != 0 && is_outside_(id)) return true;
    if (node.kind == Node::Kind::log10 || node.kind == Node::Kind::result) return false;
    return node.kind != Node::Kind::operation || arity(node.op) == 0 ||
           (traits(node.op).family == Family::temporal && node.op != Op::no_event);
  }

  /// Finds the inputs, and lists the other nodes with their operands first.
  void gather(Id root) {
    for (std::vector<std::pair<Id, bool>> waiting{{root, false}}; !waiting.empty();) {
      const auto [id, is_ready] = waiting.back();
      waiting.pop_back();
      if (is_ready) order_.push_back(id);
      if (is_ready || is_integer(id) || !places_.emplace(id, static_cast<int>(inputs.size())).second)
        continue;
      if (is_input(id)) {
        inputs.push_back(id);
        continue;
      }
      waiting.emplace_back(id, true);
      const Node node = model_[id];
      if (const std::optional<Id> value = frozen_value(node)) waiting.emplace_back(*value, false);
      for (int k = 0; k < node.operand_count(); ++k) waiting.emplace_back(node.operands[k], false);
    }
  }

  int constant(const Step& step) {
    routine_.constants.push_back(step);
    return -static_cast<int>(routine_.constants.size());
  }

  int place_of(Id id) {
    if (is_integer(id) && !places_.contains(id))
      places_[id] = constant({Step::Kind::integer, {}, {integer_value(id)}});
    return places_[id];
  }

  int operation(Op op, int a, int b = -1, int c = -1) {
    const Step step{Step::Kind::operation, op, {a, b, c}};
    if (a < 0 && b < 0 && c < 0) return constant(step);
    routine_.steps.push_back(step);
    return static_cast<int>(routine_.steps.size()) - 1;
  }

  /// Of a literal such as 2, −3 or 4.0.
  [[nodiscard]] std::optional<int> whole_value(Id id) const {
    if (is_integer(id)) return integer_value(id);
    const Node node = model_[id];
    if (node.op == Op::negate && model_[node.operands[0]].kind == Node::Kind::literal) {
      const std::optional<int> opposite = whole_value(node.operands[0]);
      return opposite ? std::optional(-*opposite) : std::nullopt;
    }
    if (node.kind != Node::Kind::literal) return std::nullopt;
    const std::string_view digits = model_.literals[node.operands[0]].digits;
    int value = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value);
    return error == std::errc() && std::string_view(end, digits.end()) == ".0" ? std::optional(value)
                                                                               : std::nullopt;
  }

  int product_of(int base, int exponent) {
    if (exponent < 0) return operation(Op::divide, place_of(one), product_of(base, -exponent));
    if (exponent < 2) return exponent == 0 ? place_of(one) : base;
    const auto [known, is_new] = powers_.try_emplace({base, exponent}, 0);
    if (is_new) {
      const int half = product_of(base, exponent / 2);
      known->second = operation(Op::multiply, half, product_of(base, exponent - exponent / 2));
    }
    return known->second;
  }

  int translate(Id id) {
    const Node node = model_[id];
    const auto [a, b, c] = node.operands;
    if (const std::optional<Id> value = frozen_value(node)) return place_of(*value);
    if (node.kind == Node::Kind::named) return constant({Step::Kind::named, {}, {a}});
    if (node.kind == Node::Kind::literal) {
      routine_.literals.push_back(model_.literals[a]);
      return constant({Step::Kind::literal, {}, {static_cast<int>(routine_.literals.size()) - 1}});
    }
    if (node.kind == Node::Kind::result) return result(node);
    if (node.op == Op::argument) return 0;
    std::array x{-1, -1, -1};
    for (int k = 0; k < node.operand_count(); ++k) x[k] = place_of(node.operands[k]);
    if (node.kind == Node::Kind::log10) {
      const int logarithm = operation(Op::log, x[0]);
      return operation(Op::divide, logarithm, operation(Op::log, place_of(integer(10))));
    }
    if (node.op == Op::no_event) return x[0];
    if (const std::optional<int> exponent = node.op == Op::power && x[0] >= 0 ? whole_value(b) : std::nullopt)
      return product_of(x[0], *exponent);
    // As branches, `and` and `or` leave their second operands alone where the first decides.
    if (node.op == Op::logical_and) return operation(Op::select, x[0], x[1], place_of(zero));
    if (node.op == Op::logical_or) return operation(Op::select, x[0], place_of(one), x[1]);
    return operation(node.op, x[0], x[1], x[2]);
  }

  int result(const Node& node) {
    const int routine = integer_value(node.operands[1]);
    const auto [known, is_new] =
        invocations_.try_emplace({routine, node.operands[0]}, static_cast<int>(routine_.invocations.size()));
    if (is_new) {
      Routine::Invocation call{routine, {}};
      for (const Id argument : model_.arguments(node)) call.arguments.push_back(place_of(argument));
      routine_.invocations.push_back(std::move(call));
    }
    routine_.steps.push_back({Step::Kind::result, {}, {known->second, integer_value(node.operands[2])}});
    return static_cast<int>(routine_.steps.size()) - 1;
  }

  const Model& model_;
  std::function<bool(Id)> is_outside_;
  Routine routine_;
  std::unordered_map<Id, int> places_;
  std::vector<Id> order_;
  std::map<std::pair<int, Id>, int> invocations_, powers_;
};

}  // namespace amenable::detail::flat
