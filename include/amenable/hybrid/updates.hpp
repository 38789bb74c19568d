#pragma once

// From equations in discrete values to updates, in an order in which they can be evaluated.

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/guesses.hpp>
#include <amenable/hybrid/switches.hpp>
#include <amenable/structure/blocks.hpp>
#include <vector>

namespace amenable::detail {

/// Solves equations for some parameters, each for one that is a term of it and occurs nowhere else in it. The
/// equations that are used leave the list. Where there is a choice, the first `urgent` symbols are served
/// first.
template <Scalar T>
Vector<Update> solve_for_terms(Graph<T>& graph, std::vector<typename System<T>::Equation>& equations,
                               const Vector<int>& symbols, std::size_t urgent = 0) {
  Incidence pattern{static_cast<int>(symbols.size()), {}};
  NodeMap columns;
  for (int column = 0; column < pattern.columns; ++column) columns[graph.parameter(symbols[column])] = column;
  Vector<Vector<NodeId>> values;
  for (const auto& equation : equations) {
    pattern.rows.emplace_back();
    values.emplace_back();
    const Vector<Summand> terms = terms_of(graph, equation.residual.id());
    for (const Summand& term : terms) {
      if (!columns.contains(term.node)) continue;
      const NodeId value = solved_for(graph, terms, term);
      if (std::ranges::binary_search(graph.reachable({&value, 1}), term.node)) continue;
      pattern.rows.back().push_back(columns.find(term.node));
      values.back().push_back(value);
    }
  }
  Vector<Update> updates;
  std::vector<typename System<T>::Equation> rest;
  Incidence first = pattern;
  for (Vector<int>& row : first.rows)
    erase_if(row, [&](int column) { return std::cmp_greater_equal(column, urgent); });
  const Vector<int> matching = maximize(match(first), pattern).column_of_row;
  for (std::size_t row = 0; row < matching.size(); ++row) {
    const auto found = std::ranges::find(pattern.rows[row], matching[row]);
    if (found == pattern.rows[row].end()) {
      rest.push_back(equations[row]);
    } else {
      updates.push_back({symbols[*found], values[row][found - pattern.rows[row].begin()]});
    }
  }
  equations = std::move(rest);
  return updates;
}

/// Each comes after those that it uses, unless they form a circle.
template <Scalar T>
Vector<Update> in_order(const Graph<T>& graph, const Vector<Update>& updates) {
  Incidence pattern{static_cast<int>(updates.size()), {}};
  Vector<int> columns(graph.symbols(), -1);
  for (int row = 0; row < pattern.columns; ++row) columns[updates[row].symbol] = row;
  for (int row = 0; row < pattern.columns; ++row) {
    auto& uses = pattern.rows.emplace_back(1, row);
    for (const int symbol : parameters_in(graph, {&updates[row].value, 1})) {
      if (columns[symbol] >= 0 && columns[symbol] != row) uses.push_back(columns[symbol]);
    }
  }
  Vector<Update> ordered;
  for (const DiagonalBlock& block : irreducible_blocks(pattern)) {
    for (const int row : block.rows) ordered.push_back(updates[row]);
  }
  return ordered;
}

}  // namespace amenable::detail
