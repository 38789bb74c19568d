#pragma once

#include <amenable/regularize/freedom.hpp>
#include <amenable/regularize/start.hpp>
#include <amenable/solve/analyze.hpp>

namespace amenable {

namespace detail {

template <Scalar T>
Analysis analysis_as_written(Repairer<T>& repairer) {
  Round<T>& root = repairer.root();
  const auto& [system, signature, transversal, offsets] = root.structure;
  const Point<T> witness =
      repairer.witness() ? *repairer.witness() : guessed_point(system, repairer.setting());
  const Point<T> anywhere =
      perturbed(witness, root.prolongation.jets(), repairer.setting(), neighbourhood<T>());
  const auto rank_at = [&](const Point<T>& point) {
    return rank_of(root.jacobian.at(point), root.jacobian.blocks());
  };

  Analysis analysis;
  analysis.name = system.name();
  for (const auto& variable : system.variables())
    analysis.variables.push_back(system.graph().name(variable.symbol));
  for (const auto& equation : system.equations()) analysis.equations.push_back(equation.name);
  analysis.signature = signature;
  analysis.transversal = transversal;
  analysis.blocks = root.jacobian.blocks();
  analysis.c = offsets.c;
  analysis.d = offsets.d;
  analysis.value = offsets.value();
  analysis.structural_index = offsets.structural_index();
  analysis.formal_dof = root.structure.dof();
  analysis.rank = rank_at(repairer.witness() ? witness : anywhere);
  if (analysis.rank < signature.variables) {
    analysis.degeneration =
        rank_at(anywhere) < signature.variables ? Degeneration::symbolic : Degeneration::numerical;
  }
  return analysis;
}

///  A start that conflicts or is singular still shows the branch.
template <Scalar T>
Start<T> start_on_branch(Repairer<T>& repairer, const T& slack) {
  Start<T> start(repairer);
  try {
    start.finish(repairer, slack);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::inconsistent_initial_values && error.kind() != ErrorKind::singular_point)
      throw;
  }
  return start;
}

/// The constraints that the user has not written.
template <Scalar T>
std::vector<std::string> hidden_constraints(const System<T>& written, const Prolongation<T>& prolongation) {
  NodeMap is_written;
  for (const auto& equation : written.equations()) is_written[equation.residual.id()] = 1;
  std::vector<std::string> hidden;
  for (const Constraint& constraint : prolongation.constraints()) {
    if (constraint.level == 0 || is_written.contains(constraint.residual)) continue;
    hidden.push_back(print(written.graph(), constraint.residual, longest_formula) + " = 0");
  }
  return hidden;
}

}  // namespace detail

template <Scalar T>
Analysis analyze(const System<T>& system, const std::type_identity_t<T>& start,
                 const std::type_identity_t<T>& stop, const Options<T>& options) {
  detail::check(options);
  detail::check_interval(start, stop);
  detail::Repairer<T> repairer(system.detached(), {start, stop, options.seed}, options.regularize);
  try {
    const auto [point, demands, regular] = detail::start_on_branch(repairer, detail::slack_of(options));
    const detail::Round<T>& round = *regular;
    Analysis analysis = detail::analysis_as_written(repairer);
    analysis.dof = round.structure.dof();
    analysis.steps = round.steps;
    analysis.hidden_constraints = hidden_constraints(repairer.root().structure.system, round.prolongation);
    std::vector<Jet> free = free_jets(round.prolongation, point);
    if (std::ssize(free) != analysis.dof) {  // The start is singular.
      const auto sample = generic_neighbour(round.prolongation, point, repairer.setting(), {});
      free = sample ? free_jets(round.prolongation, *sample) : std::vector<Jet>{};
    }
    for (const Jet jet : free) analysis.free.push_back(print(round.prolongation.graph(), jet));
    return analysis;
  } catch (const Error& error) {
    throw AnalysisError(error, detail::analysis_as_written(repairer));
  }
}

}  // namespace amenable
