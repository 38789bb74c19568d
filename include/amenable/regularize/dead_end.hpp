#pragma once

// What is wrong with a system whose dependent equations hide no constraint.

#include <amenable/consistent/initial_values.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/round.hpp>
#include <string>

namespace amenable::detail {

/// Whether the constraints below level 0 are dependent, by their slopes in all jets.
template <Scalar T>
[[gnu::cold]] bool has_redundant_constraints(const Prolongation<T>& prolongation, const Point<T>& point) {
  Vector<const Constraint*> rows;
  for (const Constraint& constraint : prolongation.constraints()) {
    if (constraint.level < 0) rows.push_back(&constraint);
  }
  return reveal_rank(SlopeMatrix<T>(prolongation.graph(), rows, prolongation.jets()).at(point)).rank() <
         std::ssize(rows);
}

/// Ranks alone cannot tell a redundant equation from a contradiction or a multiple root. So this solves the
/// system with one more derivative, and then tries to move what the Jacobian leaves free. The first
/// `own_variables` are the user's.
template <Scalar T>
[[gnu::cold]] Error dead_end(Round<T>& round, Point<T> sample, const Vector<Dependency>& found,
                             int own_variables, const Setting<T>& setting) {
  const Structure<T>& structure = round.structure;

  for (const Offsets& offsets : {structure.offsets, further(structure.offsets, 1)}) {
    const Failure failure = settle(Prolongation<T>(structure, offsets), sample, {.search = true});
    if (failure) return no_solution(failure, sample.origin);
  }

  // A generic null vector shows what is free.
  Elimination<T> elimination = reveal_rank(round.jacobian.at(sample));
  const int size = structure.signature.variables;
  Random random(setting.seed);
  Vector<Noisy<T>> null_vector(size);
  Vector<Demand<T>> moves;
  for (int column = 0; column < size; ++column) {
    if (elimination.is_pivot_column(column)) continue;
    const Jet jet = structure.jet(column, structure.offsets.d[column]);
    null_vector[column] = {random.positive<T>() * sample.scale(jet)};
    moves.push_back({"", jet, {sample[jet].value + neighbourhood<T>() * null_vector[column].value}});
  }
  elimination.substitute(0, elimination.rank(), Vector<Noisy<T>>(size), null_vector);
  Vector<int> free;
  for (int column = 0; column < own_variables; ++column) {
    if (null_vector[column].significant()) free.push_back(column);
  }

  const std::string equations = format_list(equation_names(structure.system, found));
  const std::string unknowns =
      free.empty() ? "the solution" : format_list(variable_names(structure.system, free));
  if (settle(round.prolongation, sample, {}, moves)) {
    return {ErrorKind::singular_point, "there is a multiple root of " + equations +
                                           " all along the solution, so " + "nothing steers " + unknowns +
                                           ". Write f = 0 in place of f^2 = 0"};
  }
  return {ErrorKind::underdetermined,
          "of " + equations + ", one follows from the rest of the model, and that leaves " + unknowns +
              " undetermined. Replace it by the missing equation, such as a ground" +
              (setting.undetermined == Undetermined::error
                   ? "; or, if no state is open, " + least_norm_advice()
                   : ". A least norm is only for algebraic variables, and here a state is open")};
}

}  // namespace amenable::detail
