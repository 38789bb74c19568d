#pragma once

// Expressions compiled for bounds over a step: a tape that samples the operands of whatever can peak, and a
// list of all operations, for interval arithmetic.

#include <amenable/evaluate/peak_form.hpp>
#include <amenable/evaluate/tape.hpp>
#include <span>

namespace amenable::detail {

class PeakProgram {
 public:
  /// A leaf has the slot with its samples, if there is one. Any other has the places of its operands.
  struct Entry {
    Op op = Op::constant;
    std::array<int, 3> operands{};
    int slot = -1;
    int watch = -1;
  };

  /// An operation that can peak, or a wave in the operand of one.
  struct Watch {
    Op op;
    int slot, exponent_slot;
    int degree;   ///< In the operands that hold it.
    int operand;  ///< Its place, unless it is made of several.
  };

  Vector<Entry> entries;  ///< In an order of evaluation.
  Vector<Watch> watches;
  Vector<int> roots;
  Vector<Jet> jets;      ///< The first slots.
  int watched_jets = 0;  ///< So many of them come first, and are all that the tape needs.
  Tape tape;

  PeakProgram() = default;

  /// The expressions must be `in_peak_form`.
  [[gnu::noinline]] PeakProgram(Topology& graph, const Vector<NodeId>& expressions, bool has_lanes) {
    const Vector<NodeId> nodes = graph.reachable(expressions, [&](NodeId id) { return is_inner(graph[id]); });
    Vector<NodeId> operands, constants;
    for (const NodeId id : nodes) {
      if (can_peak(graph, id)) operands.push_back(peak_operand(graph, id));
    }
    const NodeMap degrees = degrees_in(graph, operands);
    for (const NodeId id : graph.reachable(operands)) {
      if (graph[id].op == Op::variable) jets.push_back(graph[id].jet());
    }
    watched_jets = static_cast<int>(jets.size());
    operands.clear();

    // Until the tape is made, the slot of a constant is its place among them.
    NodeMap places;
    const auto place = [&](NodeId id) {
      if (places.contains(id)) return places.find(id);
      Entry& leaf = entries.emplace_back(Entry{graph[id].varies() ? graph[id].op : Op::constant});
      if (leaf.op == Op::constant) {
        leaf.slot = static_cast<int>(constants.size());
        constants.push_back(id);
      }
      if (leaf.op == Op::variable) {
        leaf.operands = graph[id].arguments;
        if (!degrees.contains(id)) jets.push_back(graph[id].jet());
      }
      if (leaf.op == Op::integral) leaf.op = Op::past;
      return places[id] = static_cast<int>(entries.size()) - 1;
    };
    for (const NodeId id : nodes) {
      const Node node = graph[id];
      Entry entry{node.op};
      for (int k = 0; k < arity(node.op); ++k) entry.operands[k] = place(node.arguments[k]);
      if (can_peak(graph, id) || (traits(node.op).peak == Peak::periodic && degrees.contains(id))) {
        const NodeId operand = operands.push_back(peak_operand(graph, id));
        const bool is_own = operand == node.arguments[node.op == Op::divide ? 1 : 0];
        entry.watch = static_cast<int>(watches.size());
        watches.push_back({node.op, -1, node.op == Op::power ? entry.operands[1] : -1, degrees.find(id),
                           is_own ? place(operand) : -1});
      }
      places[id] = static_cast<int>(entries.size());
      entries.push_back(entry);
    }
    for (const NodeId root : expressions) roots.push_back(place(root));
    tape = TapeCompiler(graph, jets, {operands, constants}, has_lanes).compile();
    assign_slots(graph);
  }

 private:
  /// The degree of the operands in each node below them, or more; but at most `high_power`.
  static NodeMap degrees_in(const Topology& graph, const Vector<NodeId>& operands) {
    NodeMap degrees;
    for (const NodeId id : operands) degrees[id] = 1;
    const Vector<NodeId> nodes = graph.reachable(operands);
    for (std::size_t i = nodes.size(); i-- > 0;) {
      const Node node = graph[nodes[i]];
      const auto [a, b, c] = node.arguments;
      const int factor = node.op == Op::power ? std::abs(graph.integer(b).value_or(high_power))
                         : node.op == Op::multiply && graph[a].varies() && graph[b].varies() ? 2
                                                                                             : 1;
      const int degree = std::min(degrees.find(nodes[i]) * factor, high_power);
      for (int k = 0; k < arity(node.op); ++k)
        degrees[node.arguments[k]] = std::max(degrees.find(node.arguments[k]), degree);
    }
    return degrees;
  }

  void assign_slots(Topology& graph) {
    NodeMap slots;
    for (int k = 0; k < std::ssize(jets); ++k) slots[graph.variable(jets[k])] = k;
    for (Entry& entry : entries) {
      if (entry.op == Op::constant) entry.slot = tape.outputs[1][entry.slot];
      if (entry.op == Op::time) entry.slot = tape.time_slot;
      if (entry.op == Op::variable)
        entry.slot = slots.find(graph.variable({entry.operands[0], entry.operands[1]}));
    }
    for (std::size_t k = 0; k < watches.size(); ++k) {
      watches[k].slot = tape.outputs[0][k];
      if (watches[k].op == Op::power) watches[k].exponent_slot = entries[watches[k].exponent_slot].slot;
    }
  }
};

}  // namespace amenable::detail
