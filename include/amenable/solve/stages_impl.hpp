#pragma once

#include <amenable/regularize/start.hpp>
#include <amenable/solve/stages.hpp>

namespace amenable {

template <Scalar T>
struct Stages<T>::Examination {
  detail::Repairer<T> repairer;
  detail::Point<T> point;
  std::optional<detail::Point<T>> sample;
  std::vector<detail::Dependency> found;

  Examination(const Stages& stages, Regularization method)
      : repairer(stages.system_, stages.setting(), method),
        point(guessed_point(stages.system_, stages.setting())) {
    found = repairer.examine(repairer.root(), point, sample, demands_of(stages.system_, point), true);
  }
};

template <Scalar T>
Stages<T>::Stages(System<T> system, const T& start, const T& stop, const Options<T>& options)
    : system_(std::move(system)), start_(start), stop_(stop), options_(options) {
  detail::check(options);
  detail::check_interval(start, stop);
}

template <Scalar T>
detail::Setting<T> Stages<T>::setting() const {
  return {start_, stop_, options_.seed};
}

template <Scalar T>
SignatureMatrix Stages<T>::signature() const {
  return detail::formal_signature(without_cancellations(system_, setting()));
}

template <Scalar T>
Offsets Stages<T>::offsets() const {
  return require_structure(system_, setting()).offsets;
}

template <Scalar T>
auto Stages<T>::jacobian() const -> std::vector<JacobianEntry> {
  const detail::SystemJacobian<T> matrix(require_structure(system_, setting()));
  std::vector<JacobianEntry> entries;
  for (int row = 0; row < std::ssize(matrix.rows()); ++row) {
    for (const auto& entry : matrix.rows()[row])
      entries.push_back({row, entry.column, system_.wrap(entry.derivative)});
  }
  return entries;
}

template <Scalar T>
std::vector<Block> Stages<T>::blocks() const {
  return detail::SystemJacobian<T>(require_structure(system_, setting())).blocks();
}

template <Scalar T>
int Stages<T>::rank() const {
  const Examination examined(*this, Regularization::automatic);
  auto& matrix = examined.repairer.root().jacobian;
  return rank_of(matrix.at(*examined.repairer.witness()), matrix.blocks());
}

template <Scalar T>
Repair<T> Stages<T>::repair(Regularization method) const {
  Examination examined(*this, method);
  auto& [repairer, point, sample, found] = examined;
  if (found.empty()) return {system_, {}};
  const detail::Round<T>& round = repairer.next_round(repairer.root(), found, point, *sample);
  lift(system_.graph(), round.stand_ins, point);
  return {with_stand_ins_set(round, point), round.steps};
}

template <Scalar T>
std::map<Jet, T> Stages<T>::consistent_point() const {
  detail::Repairer<T> repairer(system_.detached(), setting(), options_.regularize);
  detail::Start<T> start(repairer);
  start.finish(repairer, detail::slack_of(options_));
  const detail::Point<T> exact = start.with_exact_demands();
  std::map<Jet, T> values;
  for (const Jet jet : start.round->prolongation.jets()) {
    if (system_.column(jet.variable) >= 0) values[jet] = exact[jet].value;
  }
  return values;
}

}  // namespace amenable
