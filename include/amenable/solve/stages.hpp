#pragma once

#include <amenable/regularize/start.hpp>
#include <amenable/solve/options.hpp>
#include <map>
#include <utility>
#include <vector>

namespace amenable {

/// A system after one round of repair, with a record of each block that was repaired.
template <Scalar T>
struct Repair {
  System<T> system;
  std::vector<RepairStep> steps;
};

/// The stages of `analyze` and `solve`, one at a time. The expressions that they return belong to the system.
template <Scalar T>
class Stages {
 public:
  struct JacobianEntry {
    int equation, variable;
    Expr<T> value;
  };

  /// The interval gives the time at which ranks are taken, and the scale of time.
  explicit Stages(System<T> system, const T& start = T(0), const T& stop = T(1),
                  const Options<T>& options = {});

  /// Σ, without the derivatives that cancel. The system need not be square.
  [[nodiscard]] SignatureMatrix signature() const;

  /// The smallest offsets that keep the invariants below the highest derivatives.
  [[nodiscard]] Offsets offsets() const;

  /// The entries of the system Jacobian, by rows.
  [[nodiscard]] std::vector<JacobianEntry> jacobian() const;

  /// Its irreducible diagonal blocks, in solving order.
  [[nodiscard]] std::vector<Block> blocks() const;

  /// Its rank at a generic point of the constraints near the start.
  [[nodiscard]] int rank() const;

  /// One round of repair by a method. A regular system comes back as it is, with no steps.
  [[nodiscard]] Repair<T> repair(Regularization method) const;

  /// The guesses, projected onto all constraints with the fixed values held. `System::jet` gives the keys.
  [[nodiscard]] std::map<Jet, T> consistent_point() const;

 private:
  /// The system as written, with the start on its constraints.
  struct Examination;

  System<T> system_;
  detail::Setting<T> setting_;
  Options<T> options_;
};

template <Scalar T>
struct Stages<T>::Examination {
  detail::Repairer<T> repairer;
  detail::Point<T> point;
  std::optional<detail::Point<T>> sample;
  std::vector<detail::Dependency> found;

  Examination(const Stages& stages, Regularization method)
      : repairer(stages.system_, stages.setting_, method),
        point(guessed_point(stages.system_, stages.setting_)) {
    found = repairer.examine(repairer.root(), point, sample, demands_of(stages.system_, point), true);
  }
};

template <Scalar T>
Stages<T>::Stages(System<T> system, const T& start, const T& stop, const Options<T>& options)
    : system_(std::move(system)), setting_{start, stop, options.seed}, options_(options) {
  detail::check(options);
  detail::check_interval(start, stop);
}

template <Scalar T>
SignatureMatrix Stages<T>::signature() const {
  return detail::formal_signature(without_cancellations(system_, setting_));
}

template <Scalar T>
Offsets Stages<T>::offsets() const {
  return require_structure(system_, setting_).offsets;
}

template <Scalar T>
auto Stages<T>::jacobian() const -> std::vector<JacobianEntry> {
  const detail::SystemJacobian<T> matrix(require_structure(system_, setting_));
  std::vector<JacobianEntry> entries;
  for (int row = 0; row < std::ssize(matrix.rows()); ++row) {
    for (const auto& entry : matrix.rows()[row])
      entries.push_back({row, entry.column, system_.wrap(entry.derivative)});
  }
  return entries;
}

template <Scalar T>
std::vector<Block> Stages<T>::blocks() const {
  return detail::SystemJacobian<T>(require_structure(system_, setting_)).blocks();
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
  Repair<T> result{round.structure.system, round.steps};
  detail::Graph<T>& graph = system_.graph();
  for (const auto& [symbol, original, is_unknown] : round.stand_ins) {
    if (is_unknown) {
      result.system.guess(system_.wrap(graph.variable({symbol, 0})), point[original].value);
    } else {
      result.system.set(system_.wrap(graph.parameter(symbol)), point[original].value);
    }
  }
  return result;
}

template <Scalar T>
std::map<Jet, T> Stages<T>::consistent_point() const {
  detail::Repairer<T> repairer(system_.detached(), setting_, options_.regularize);
  detail::Start<T> start(repairer);
  start.finish(repairer, detail::slack_of(options_));
  const detail::Point<T> exact = start.with_exact_demands();
  std::map<Jet, T> values;
  for (const Jet jet : start.round->prolongation.jets()) {
    if (system_.column(jet.variable) >= 0) values[jet] = exact[jet].value;
  }
  return values;
}

#ifdef AMENABLE_PRECOMPILED
extern template class Stages<double>;
#endif

}  // namespace amenable
