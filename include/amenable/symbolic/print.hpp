#pragma once

// Expressions as model text.

#include <amenable/core/vector.hpp>
#include <amenable/symbolic/graph.hpp>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace amenable::detail {

/// The function's name or the operator's sign.
constexpr std::string_view spelling(Op op) {
  constexpr std::array words{
      "",      "time",  "",     "",         "",     "s",       "",     "initial()", "-",      "sqrt", "exp",
      "log",   "sin",   "cos",  "tan",      "asin", "acos",    "atan", "sinh",      "cosh",   "tanh", "abs",
      "sign",  "floor", "not ", "integral", "pre",  "noEvent", " + ",  " - ",       "*",      "/",    "^",
      "atan2", "min",   "max",  " < ",      " <= ", " and ",   " or ", "homotopy",  "sample", "if "};
  static_assert(words.size() == static_cast<std::size_t>(Op::select) + 1);
  return words[static_cast<std::size_t>(op)];
}

/// How tightly an operator binds. Leaves and calls bind tightest.
enum Precedence : int {
  conditional,
  disjunction,
  conjunction,
  denial,
  relation,
  sum,
  product,
  raising,
  atom
};

constexpr Precedence precedence(Op op) {
  switch (op) {
    // clang-format off
    case Op::select: return conditional;
    case Op::logical_or: return disjunction;
    case Op::logical_and: return conjunction;
    case Op::logical_not: return denial;
    case Op::less: case Op::less_equal: return relation;
    case Op::add: case Op::subtract: case Op::negate: return sum;
    case Op::multiply: case Op::divide: return product;
    case Op::power: return raising;
    default: return atom;
      // clang-format on
  }
}

template <Scalar T>
std::string print(const Graph<T>& graph, Jet jet, const std::vector<std::string>* names = nullptr) {
  std::string text;
  for (int k = 0; k < jet.order; ++k) text += "der(";
  return text + (names ? (*names)[jet.variable] : graph.name(jet.variable)) + std::string(jet.order, ')');
}

/// The expression with no more parentheses than its grouping needs. Past `most` characters it ends in "...".
/// Other names may be given, by symbol.
template <Scalar T>
std::string print(const Graph<T>& graph, NodeId root, std::size_t most = std::string::npos,
                  const std::vector<std::string>* names = nullptr) {
  struct Operand {
    NodeId id;
    int least_precedence;
  };
  using Piece = std::variant<std::string_view, Operand>;
  std::string text;
  // In a kernel, a name is a past value. The time there needs a name that no symbol has.
  std::string dummy = "s";
  for (int symbol = 0; (graph[root].dependence & (on_past | on_history)) != 0 && symbol < graph.symbols();
       ++symbol) {
    if (graph.name(symbol) != dummy) continue;
    dummy += "_";
    symbol = -1;
  }
  bool is_in_kernel = (graph[root].dependence & on_past) != 0;
  const std::string end_of_kernel = ", " + dummy + ")";
  Vector<Piece> pending{Operand{root, conditional}};
  const auto write = [&](std::initializer_list<Piece> pieces) {
    for (const Piece* piece = pieces.end(); piece != pieces.begin();) pending.push_back(*--piece);
  };
  while (!pending.empty()) {
    if (text.size() > most) return text.substr(0, most) + "...";
    const Piece piece = pending.back();
    pending.pop_back();
    if (const auto* word = std::get_if<std::string_view>(&piece)) {
      text += *word;
      if (word->data() == end_of_kernel.data()) is_in_kernel = false;
      continue;
    }
    const auto [id, least] = std::get<Operand>(piece);
    const Node& node = graph[id];
    const auto [a, b, c] = node.arguments;
    const int own = node.op == Op::constant && graph.value(id) < T(0) ? sum : precedence(node.op);
    if (own < least) {
      write({"(", Operand{id, conditional}, ")"});
    } else if (node.op == Op::constant) {
      text += format_number(graph.value(id));
    } else if (node.op == Op::time || node.op == Op::past_time || node.op == Op::initial) {
      text += node.op == Op::past_time ? dummy : spelling(node.op);
    } else if (arity(node.op) == 0) {
      const std::string name = print(graph, node.jet(), names);
      text +=
          is_in_kernel && (node.op == Op::variable || node.op == Op::input) ? "present(" + name + ")" : name;
    } else if (node.op == Op::integral) {
      is_in_kernel = true;
      write({"integral(", Operand{a, conditional}, std::string_view(end_of_kernel)});
    } else if (node.op == Op::select) {
      write({"if ", Operand{a, own + 1}, " then ", Operand{b, own + 1}, " else ", Operand{c, own}});
    } else if (own == atom && arity(node.op) == 1) {
      write({spelling(node.op), "(", Operand{a, conditional}, ")"});
    } else if (own == atom) {
      write({spelling(node.op), "(", Operand{a, conditional}, ", ", Operand{b, conditional}, ")"});
    } else if (arity(node.op) == 1) {
      write({spelling(node.op), Operand{a, own + 1}});
    } else {
      const bool chains = own != raising && own != relation;
      write({Operand{a, chains ? own : own + 1}, spelling(node.op), Operand{b, own + 1}});
    }
  }
  return text;
}

#ifdef AMENABLE_PRECOMPILED
extern template std::string print(const Graph<double>&, NodeId, std::size_t, const std::vector<std::string>*);
#endif

}  // namespace amenable::detail
