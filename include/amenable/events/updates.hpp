#pragma once

// From equations in discrete values to updates, in an order in which they can be evaluated.

#include <amenable/evaluate/guesses.hpp>
#include <amenable/events/switches.hpp>
#include <amenable/structure/blocks.hpp>
#include <vector>

namespace amenable::detail {

/// Solves equations for some parameters, each for one that is a term of it and occurs nowhere else in it. The
/// equations that are used leave the list.
template <Scalar T>
std::vector<Update> solve_for_terms(Graph<T>& graph, std::vector<typename System<T>::Equation>& equations,
                                    const std::vector<int>& symbols) {
  Pattern pattern{static_cast<int>(symbols.size()), {}};
  NodeMap columns;
  for (int column = 0; column < pattern.columns; ++column) columns[graph.parameter(symbols[column])] = column;
  std::vector<std::vector<NodeId>> values;
  for (const auto& equation : equations) {
    pattern.rows.emplace_back();
    values.emplace_back();
    const std::vector<Summand> terms = terms_of(graph, equation.residual.id());
    for (const Summand& term : terms) {
      if (!columns.contains(term.node)) continue;
      const NodeId value = solved_for(graph, terms, term);
      if (std::ranges::binary_search(graph.reachable({&value, 1}), term.node)) continue;
      pattern.rows.back().push_back(columns.find(term.node));
      values.back().push_back(value);
    }
  }
  std::vector<Update> updates;
  std::vector<typename System<T>::Equation> rest;
  const std::vector<int> matching = maximum_matching(pattern);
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
std::vector<Update> in_order(const Graph<T>& graph, const std::vector<Update>& updates) {
  Pattern pattern{static_cast<int>(updates.size()), {}};
  std::vector<int> columns(graph.symbols(), -1);
  for (int row = 0; row < pattern.columns; ++row) columns[updates[row].symbol] = row;
  for (int row = 0; row < pattern.columns; ++row) {
    auto& uses = pattern.rows.emplace_back(1, row);
    for (const int symbol : parameters_in(graph, {&updates[row].value, 1})) {
      if (columns[symbol] >= 0 && columns[symbol] != row) uses.push_back(columns[symbol]);
    }
  }
  std::vector<Update> ordered;
  for (const Block& block : block_triangular_form(pattern)) {
    for (const int row : block.rows) ordered.push_back(updates[row]);
  }
  return ordered;
}

}  // namespace amenable::detail
