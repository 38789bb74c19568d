#pragma once

// From the graph to straight-line code.

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/lanes.hpp>
#include <amenable/symbolic/calculus.hpp>
#include <cstdint>
#include <optional>
#include <span>

namespace amenable::detail {

struct Instruction {
  enum class Code : std::uint8_t {
    add,
    subtract,
    multiply,
    divide,
    negate,
    negated_product,
    product_plus,   ///< a·b + c
    product_minus,  ///< a·b − c
    minus_product,  ///< c − a·b
    sqrt,
    exp,
    log,
    sin_cos,  ///< The cosine goes to c.
    other,    ///< `op`, one lane at a time.
    call,     ///< That of `Tape::calls` whose number is a.
    end,      ///< Of a section.
  };

  Code code = Code::end;
  Op op = Op::constant;
  Place result{}, a{}, b{}, c{};
};

/// Instructions on numbered slots. The inputs have the first slots, in their order, and time the next.
///
/// Section 0 computes what depends on time alone. Section g + 1 computes the outputs of group g, and may use
/// what any earlier section has computed. What does not vary is not computed here at all. What only its own
/// section needs gives up its slot after its last use, so that the slots stay in the cache.
struct Tape {
  int slots = 0;
  int time_slot = 0;
  Vector<NodeId> constants;  ///< They fill the slots after that of time.
  Vector<Vector<Instruction>> sections;
  Vector<Call> calls;           ///< Their arguments are slots.
  Vector<Vector<int>> outputs;  ///< The slots of each group's results.
};

class TapeCompiler {
  using Code = Instruction::Code;

 public:
  [[gnu::noinline]] TapeCompiler(Topology& graph, std::span<const Jet> inputs, Vector<Vector<NodeId>> groups,
                                 bool has_lanes)
      : graph_(graph), groups_(std::move(groups)), has_lanes_(has_lanes) {
    const bool is_dense = std::ssize(inputs) * 64 > graph.size();
    NodeMap lowered(is_dense ? graph.size() : 0);
    for (auto& roots : groups_) lower(roots, lowered);
    lowered = {};
    for (NodeMap* map : {&section_, &uses_, &slots_, &lasting_}) *map = NodeMap(is_dense ? graph.size() : 0);
    for (const Jet input : inputs) slots_[graph_.variable(input)] = tape_.slots++;
    slots_[Topology::time] = tape_.time_slot = tape_.slots++;
  }

  [[gnu::noinline]] Tape compile() && {
    const Vector<Vector<NodeId>> sections = divide_into_sections();
    for (const auto& nodes : sections) {
      for (const NodeId id : nodes) {
        const Node node = graph_[id];
        for_each_operand(graph_, id,
                         [&](int /*k*/, NodeId operand) { count_use(operand, section_.find(id)); });
        if (node.op == Op::sin) sines_[node.arguments[0]] = id;
        if (node.op == Op::cos) cosines_[node.arguments[0]] = id;
      }
    }
    for (const auto& roots : groups_) {
      for (const NodeId root : roots) count_use(root, NodeMap::absent);
    }
    for (const auto& nodes : sections) emit(nodes);
    for (const auto& roots : groups_) {
      auto& outputs = tape_.outputs.emplace_back();
      for (const NodeId root : roots) outputs.push_back(slots_.find(root));
    }
    return std::move(tape_);
  }

 private:
  static constexpr int absorbed = -2;  // The section of a product that is fused into its user.

  /// Rewrites whole and half powers as products and roots, and quotients by a constant as products.
  void lower(Vector<NodeId>& roots, NodeMap& lowered) {
    const auto image = [&](NodeId id) { return graph_[id].varies() ? lowered.find(id) : id; };
    for (const NodeId id : graph_.reachable(roots, [&](NodeId at) { return image(at) == NodeMap::absent; })) {
      const Node node = graph_[id];
      std::array<NodeId, 3> operands{};
      for (int k = 0; k < arity(node.op); ++k) operands[k] = image(node.arguments[k]);
      const auto [a, b, c] = operands;
      NodeId result = id;
      if (node.op == Op::power && graph_.integer(b)) {
        result = product_of(a, *graph_.integer(b));
      } else if (const auto whole = node.op == Op::power ? less_a_half(b) : std::nullopt) {
        const NodeId power = graph_.make(Op::multiply, product_of(a, *whole < 0 ? -1 - *whole : *whole),
                                         graph_.make(Op::sqrt, a));
        result = *whole < 0 ? graph_.make(Op::divide, Topology::one, power) : power;
      } else if (node.op == Op::negate && graph_[a].op == Op::subtract) {
        result = graph_.make(Op::subtract, graph_[a].arguments[1], graph_[a].arguments[0]);
      } else if (node.op == Op::divide && !graph_[b].varies()) {
        result = graph_.make(Op::multiply, a, graph_.make(Op::divide, Topology::one, b));
      } else if (arity(node.op) > 0) {
        result = graph_.make(node.op, a, b, c);
      }
      lowered[id] = result;
    }
    for (NodeId& root : roots) root = image(root);
  }

  [[nodiscard]] std::optional<int> less_a_half(NodeId exponent) const {
    if (graph_[exponent].op != Op::constant) return std::nullopt;
    const auto twice = graph_.halves(exponent);
    return twice ? std::optional((*twice - 1) / 2) : std::nullopt;
  }

  [[gnu::noinline]] NodeId product_of(NodeId base, int exponent) {
    if (exponent < 0) return graph_.make(Op::divide, Topology::one, product_of(base, -exponent));
    if (exponent == 0) return Topology::one;
    const NodeId half = product_of(base, exponent / 2);
    return graph_.make(Op::multiply, graph_.make(Op::multiply, half, half),
                       exponent % 2 == 0 ? Topology::one : base);
  }

  Vector<Vector<NodeId>> divide_into_sections() {
    Vector<Vector<NodeId>> sections(groups_.size() + 1);
    const auto is_new = [&](NodeId id) {
      return graph_[id].varies() && arity(graph_[id].op) > 0 && !section_.contains(id);
    };
    for (int group = 0; group < std::ssize(groups_); ++group) {
      for (const NodeId id : graph_.reachable(groups_[group], is_new)) {
        section_[id] = graph_.has_unknowns(id) ? group + 1 : 0;
        if (graph_[id].op != Op::argument) sections[section_.find(id)].push_back(id);
      }
    }
    return sections;
  }

  void count_use(NodeId id, int section) {
    if (!graph_[id].varies() && !slots_.contains(id)) {
      slots_[id] = tape_.slots++;
      tape_.constants.push_back(id);
    }
    int& uses = uses_[id];
    uses = std::max(uses, 0) + 1;
    if (!section_.contains(id) || section_.find(id) != section) lasting_[id] = 1;
  }

  /// Which operand of a sum or a negation is a product that nothing else needs, or -1.
  [[nodiscard]] int fused_operand(NodeId id) const {
    const Node node = graph_[id];
    if (node.op != Op::add && node.op != Op::subtract && node.op != Op::negate) return -1;
    for (int k = arity(node.op); k-- > 0;) {
      const NodeId operand = node.arguments[k];
      if (graph_[operand].op == Op::multiply && uses_.find(operand) == 1 && !lasting_.contains(operand))
        return k;
    }
    return -1;
  }

  Place read(NodeId id) {
    if (!lasting_.contains(id) && --uses_[id] == 0) spare_slots_.push_back(slots_.find(id));
    return Place(slots_.find(id));
  }

  /// A section runs again after later ones, so what lasts gets a slot that nothing has had.
  Place write(NodeId id) {
    if (lasting_.contains(id) || spare_slots_.empty()) return Place(slots_[id] = tape_.slots++);
    slots_[id] = spare_slots_.back();
    spare_slots_.pop_back();
    return Place(slots_.find(id));
  }

  void emit(const Vector<NodeId>& nodes) {
    Vector<int> fused;
    fused.reserve(nodes.size());
    for (const NodeId id : nodes) {
      fused.push_back(fused_operand(id));
      if (fused.back() >= 0) section_[graph_[id].arguments[fused.back()]] = absorbed;
    }
    auto& section = tape_.sections.emplace_back();
    for (auto operand = fused.begin(); const NodeId id : nodes) {
      const int k = *operand++;
      if (section_.find(id) == absorbed || slots_.contains(id)) continue;
      const Node node = graph_[id];
      Instruction& instruction = section.emplace_back(Instruction{code_of(node.op), node.op});
      if (node.op == Op::call) {
        instruction.a = Place(static_cast<int>(tape_.calls.size()));
        for (int& argument : tape_.calls.push_back(graph_.call(id)).arguments)
          argument = read(argument).index();
        instruction.result = write(id);
        continue;
      }
      const Node operation = k < 0 ? node : graph_[node.arguments[k]];
      instruction.a = read(operation.arguments[0]);
      if (arity(operation.op) > 1) instruction.b = read(operation.arguments[1]);
      if (arity(operation.op) > 2) instruction.c = read(operation.arguments[2]);
      if (k >= 0 && node.op == Op::negate) {
        instruction.code = Code::negated_product;
      } else if (k >= 0) {
        instruction.code = node.op == Op::add ? Code::product_plus
                           : k == 0           ? Code::product_minus
                                              : Code::minus_product;
        instruction.c = read(node.arguments[1 - k]);
      }
      if (instruction.code == Code::sin_cos) {
        write_sine_and_cosine(instruction, id);
      } else {
        instruction.result = write(id);
      }
    }
    section.emplace_back();
  }

  /// In lanes, the two cost no more than one.
  void write_sine_and_cosine(Instruction& instruction, NodeId id) {
    const NodeId angle = graph_[id].arguments[0];
    if (!has_lanes_ && !(sines_.contains(angle) && cosines_.contains(angle))) {
      instruction.code = Code::other;
      instruction.result = write(id);
      return;
    }
    const auto place = [&](const NodeMap& known) {
      if (!known.contains(angle)) return Place(tape_.slots++);
      lasting_[known.find(angle)] = 1;
      return write(known.find(angle));
    };
    instruction.result = place(sines_);
    instruction.c = place(cosines_);
  }

  static Code code_of(Op op) {
    switch (op) {
      // clang-format off
      case Op::add: return Code::add;
      case Op::subtract: return Code::subtract;
      case Op::multiply: return Code::multiply;
      case Op::divide: return Code::divide;
      case Op::negate: return Code::negate;
      case Op::sqrt: return Code::sqrt;
      case Op::exp: return Code::exp;
      case Op::log: return Code::log;
      case Op::sin: case Op::cos: return Code::sin_cos;
      case Op::call: return Code::call;
      default: return Code::other;
        // clang-format on
    }
  }

  Topology& graph_;
  Vector<Vector<NodeId>> groups_;
  bool has_lanes_;
  NodeMap section_, uses_, slots_;
  NodeMap lasting_;          // What is needed outside its section.
  NodeMap sines_, cosines_;  // By their angles.
  Vector<int> spare_slots_;
  Tape tape_;
};

/// Every derivative of a variable in the groups must be among the inputs.
template <Scalar T>
Tape compile(Graph<T>& graph, std::span<const Jet> inputs, Vector<Vector<NodeId>> groups) {
  return TapeCompiler(graph, inputs, std::move(groups), Vectorizable<T>).compile();
}

}  // namespace amenable::detail
