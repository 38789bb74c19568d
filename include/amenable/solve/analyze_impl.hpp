#pragma once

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
  analysis.signature = signature;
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

/// The regular round of the start's branch. A start that conflicts or is singular still shows the branch.
template <Scalar T>
const Round<T>& round_near_start(Repairer<T>& repairer, const T& slack) {
  Start<T> start(repairer);
  try {
    start.finish(repairer, slack);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::inconsistent_initial_values && error.kind() != ErrorKind::singular_point)
      throw;
  }
  return *start.round;
}

}  // namespace detail

template <Scalar T>
Analysis analyze(const System<T>& system, const std::type_identity_t<T>& start,
                 const std::type_identity_t<T>& stop, const Options<T>& options) {
  detail::check(options);
  detail::check_interval(start, stop);
  detail::Repairer<T> repairer(system.detached(), {start, stop, options.seed}, options.regularize);
  try {
    const detail::Round<T>& round = detail::round_near_start(repairer, detail::slack_of(options));
    Analysis analysis = detail::analysis_as_written(repairer);
    analysis.dof = round.structure.dof();
    analysis.steps = round.steps;
    return analysis;
  } catch (const Error& error) {
    throw AnalysisError(error, detail::analysis_as_written(repairer));
  }
}

}  // namespace amenable
