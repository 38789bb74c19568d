#pragma once

// From the graph to straight-line code.

#include <amenable/symbolic/graph.hpp>
#include <cstdint>
#include <span>
#include <vector>

namespace amenable::detail {

struct Instruction {
  enum class Code : std::uint8_t {
    add,
    subtract,
    multiply,
    divide,
    negate,
    product_plus,   ///< a·b + c
    product_minus,  ///< a·b − c
    minus_product,  ///< c − a·b
    exp,
    other,  ///< `op`, one lane at a time.
  };

  Code code = Code::other;
  Op op = Op::constant;
  int result = 0;
  std::array<int, 3> operands{};
};

/// Instructions on numbered slots. The inputs have the first slots, in their order, and time the next.
///
/// Section 0 computes what depends on time alone. Section g + 1 computes the outputs of group g, and may use
/// what any earlier section has computed. What does not vary is not computed here at all.
struct Tape {
  int slots = 0;
  int time_slot = 0;
  std::vector<NodeId> constants;  ///< They fill the slots after that of time.
  std::vector<std::vector<Instruction>> sections;
  std::vector<std::vector<int>> outputs;  ///< The slots of each group's results.
};

template <Scalar T>
class TapeCompiler {
  using Code = Instruction::Code;

 public:
  TapeCompiler(Graph<T>& graph, std::span<const Jet> inputs, std::vector<std::vector<NodeId>> groups)
      : graph_(graph), groups_(std::move(groups)) {
    for (const Jet input : inputs) slots_[graph_.variable(input)] = tape_.slots++;
    slots_[Graph<T>::time] = tape_.time_slot = tape_.slots++;
  }

  Tape compile() && {
    for (auto& roots : groups_) lower(roots);
    const std::vector<std::vector<NodeId>> sections = divide_into_sections();
    for (const auto& nodes : sections) {
      for (const NodeId id : nodes) {
        for (int k = 0; k < arity(graph_[id].op); ++k) count_use(graph_[id].arguments[k]);
      }
    }
    for (const auto& roots : groups_) {
      for (const NodeId root : roots) count_use(root);
    }
    for (const auto& nodes : sections) emit(nodes);
    for (const auto& roots : groups_) {
      auto& outputs = tape_.outputs.emplace_back();
      for (const NodeId root : roots) outputs.push_back(slots_.find(root));
    }
    return std::move(tape_);
  }

 private:
  /// Rewrites whole powers as products, and quotients by a constant too.
  void lower(std::vector<NodeId>& roots) {
    const auto image = [&](NodeId id) { return graph_[id].varies() ? lowered_.find(id) : id; };
    for (const NodeId id : graph_.reachable(roots, [&](NodeId at) { return image(at) == NodeMap::absent; })) {
      const Node node = graph_[id];
      std::array<NodeId, 3> operands{};
      for (int k = 0; k < arity(node.op); ++k) operands[k] = image(node.arguments[k]);
      const auto [a, b, c] = operands;
      NodeId result = id;
      if (node.op == Op::power && graph_.integer(b)) {
        result = product_of(a, *graph_.integer(b));
      } else if (node.op == Op::divide && !graph_[b].varies()) {
        result = graph_.make(Op::multiply, a, graph_.make(Op::divide, Graph<T>::one, b));
      } else if (arity(node.op) > 0) {
        result = graph_.make(node.op, a, b, c);
      }
      lowered_[id] = result;
    }
    for (NodeId& root : roots) root = image(root);
  }

  NodeId product_of(NodeId base, int exponent) {
    if (exponent < 0) return graph_.make(Op::divide, Graph<T>::one, product_of(base, -exponent));
    if (exponent == 0) return Graph<T>::one;
    const NodeId half = product_of(base, exponent / 2);
    return graph_.make(Op::multiply, graph_.make(Op::multiply, half, half),
                       exponent % 2 == 0 ? Graph<T>::one : base);
  }

  std::vector<std::vector<NodeId>> divide_into_sections() {
    std::vector<std::vector<NodeId>> sections(groups_.size() + 1);
    const auto is_new = [&](NodeId id) {
      return graph_[id].varies() && arity(graph_[id].op) > 0 && !section_.contains(id);
    };
    for (int group = 0; group < std::ssize(groups_); ++group) {
      for (const NodeId id : graph_.reachable(groups_[group], is_new)) {
        sections[section_[id] = graph_.has_unknowns(id) ? group + 1 : 0].push_back(id);
      }
    }
    return sections;
  }

  void count_use(NodeId id) {
    if (!graph_[id].varies() && !slots_.contains(id)) {
      slots_[id] = tape_.slots++;
      tape_.constants.push_back(id);
    }
    int& uses = uses_[id];
    uses = std::max(uses, 0) + 1;
  }

  /// Which operand of a sum is a product that nothing else needs, or -1.
  [[nodiscard]] int fused_operand(NodeId id) const {
    const Node& node = graph_[id];
    for (int k = 0; k < 2 && (node.op == Op::add || node.op == Op::subtract); ++k) {
      const NodeId operand = node.arguments[k];
      const bool is_own = uses_.find(operand) == 1 && section_.find(operand) == section_.find(id);
      if (is_own && graph_[operand].op == Op::multiply) return k;
    }
    return -1;
  }

  void emit(const std::vector<NodeId>& nodes) {
    NodeMap absorbed;
    for (const NodeId id : nodes) {
      if (const int k = fused_operand(id); k >= 0) absorbed[graph_[id].arguments[k]] = id;
    }
    auto& section = tape_.sections.emplace_back();
    for (const NodeId id : nodes) {
      if (absorbed.contains(id)) continue;
      const Node& node = graph_[id];
      Instruction instruction{code_of(node.op), node.op, slots_[id] = tape_.slots++, node.arguments};
      if (const int k = fused_operand(id); k >= 0) {
        instruction.code = node.op == Op::add ? Code::product_plus
                           : k == 0           ? Code::product_minus
                                              : Code::minus_product;
        instruction.operands = graph_[node.arguments[k]].arguments;
        instruction.operands[2] = node.arguments[1 - k];
      }
      for (int& operand : instruction.operands) operand = std::max(slots_.find(operand), 0);
      section.push_back(instruction);
    }
  }

  static Code code_of(Op op) {
    switch (op) {
      // clang-format off
      case Op::add: return Code::add;
      case Op::subtract: return Code::subtract;
      case Op::multiply: return Code::multiply;
      case Op::divide: return Code::divide;
      case Op::negate: return Code::negate;
      case Op::exp: return Code::exp;
      default: return Code::other;
        // clang-format on
    }
  }

  Graph<T>& graph_;
  std::vector<std::vector<NodeId>> groups_;
  NodeMap lowered_, section_, uses_, slots_;
  Tape tape_;
};

/// Every derivative of a variable in the groups must be among the inputs.
template <Scalar T>
Tape compile(Graph<T>& graph, std::span<const Jet> inputs, std::vector<std::vector<NodeId>> groups) {
  return TapeCompiler<T>(graph, inputs, std::move(groups)).compile();
}

}  // namespace amenable::detail
