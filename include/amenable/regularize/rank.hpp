#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/linear/regular_lu.hpp>
#include <amenable/structure/jacobian.hpp>
#include <vector>

namespace amenable::detail {

/// A dependence among the rows of one diagonal block of the system Jacobian.
struct Dependency {
  DiagonalBlock block;
  Vector<int> rows;  ///< Those that take part.
  int deficiency = 0;
  bool is_first = true;  ///< Whether the blocks that it rests on are all regular.
};

template <Scalar T>
Vector<Dependency> dependencies(const NoisyMatrix<T>& jacobian, const Vector<DiagonalBlock>& blocks) {
  Vector<Dependency> found;
  Vector<bool> is_undetermined(jacobian.columns, false);
  for (const DiagonalBlock& block : blocks) {
    const bool is_first = std::ranges::none_of(block.rows, [&](int row) {
      return std::ranges::any_of(jacobian.rows[row],
                                 [&](const auto& entry) { return is_undetermined[entry.column]; });
    });
    const auto is_pivot = [&](const auto& entry) {
      return entry.column == block.columns[0] && entry.number.significant();
    };
    if (block.rows.size() == 1
            ? std::ranges::any_of(jacobian.rows[block.rows[0]], is_pivot)
            : std::ssize(block.rows) > LuPlanner<T>::small && RegularLu<T>::of(submatrix(jacobian, block))) {
      for (const int column : block.columns) is_undetermined[column] = !is_first;
      continue;
    }
    Elimination<T> elimination = reveal_rank(submatrix(jacobian, block));
    const int deficiency = static_cast<int>(block.rows.size()) - elimination.rank();
    for (const int column : block.columns) is_undetermined[column] = deficiency > 0 || !is_first;
    if (deficiency == 0) continue;
    found.push_back({block, {}, deficiency, is_first});
    for (const int row : elimination.dependent_rows()) found.back().rows.push_back(block.rows[row]);
  }
  return found;
}

inline int total_deficiency(const Vector<Dependency>& found) {
  int sum = 0;
  for (const Dependency& dependency : found) sum += dependency.deficiency;
  return sum;
}

/// The rank of the whole matrix. That can pass the sum over the blocks only if several are singular.
template <Scalar T>
int rank_of(const NoisyMatrix<T>& jacobian, const Vector<DiagonalBlock>& blocks) {
  const Vector<Dependency> found = dependencies(jacobian, blocks);
  const int by_blocks = jacobian.columns - total_deficiency(found);
  return std::ranges::all_of(found, &Dependency::is_first)
             ? by_blocks
             : std::max(by_blocks, reveal_rank(jacobian).rank());
}

/// The names of the equations in some dependencies.
template <Scalar T>
std::vector<std::string> equation_names(const System<T>& system, const Vector<Dependency>& found) {
  Vector<int> rows;
  for (const Dependency& dependency : found) rows.append(dependency.rows);
  return equation_names(system, rows);
}

}  // namespace amenable::detail
