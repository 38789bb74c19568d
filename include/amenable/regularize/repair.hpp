#pragma once

#include <amenable/regularize/dead_end.hpp>
#include <memory>
#include <optional>
#include <vector>

namespace amenable::detail {

template <Scalar T>
Error singular_at(const T& time, const std::vector<std::string>& equations) {
  return {ErrorKind::singular_point,
          "the solution is not determined " + at_time(time) + ": the Jacobian of " + format_list(equations) +
              " is singular there, though not nearby. Start at another time or from other values"};
}

/// The repair loop: project, take the rank, embed, and again, until the system Jacobian is regular.
template <Scalar T>
class Repairer {
 public:
  Repairer(const System<T>& system, const Setting<T>& setting, Regularization method)
      : setting_(setting),
        method_(method),
        root_(std::make_unique<Round<T>>(require_structure(system, setting))) {
    if (method == Regularization::automatic || method == Regularization::none ||
        method == Regularization::embedding)
      return;
    throw Error(ErrorKind::unsupported, "the regularization '" + std::string(to_string(method)) +
                                            "' is not available; use 'auto' or 'embedding'");
  }

  [[nodiscard]] Round<T>& root() const { return *root_; }
  [[nodiscard]] const Setting<T>& setting() const { return setting_; }

  /// Where the last repair took the rank of the system as written, if it came that far.
  [[nodiscard]] const std::optional<Point<T>>& witness() const { return witness_; }

  /// A round that is regular on the branch of the point, though perhaps not at the point itself. The point
  /// moves onto each constraint that comes to light. Demands guide it as long as they can be met; they are
  /// not judged here.
  Round<T>& repair(Point<T>& point, const std::vector<Demand<T>>& demands = {}, bool search = false) {
    std::optional<Point<T>> sample;  // Generic, for the point itself may be singular.
    witness_.reset();
    for (Round<T>* round = root_.get();;) {
      const std::vector<Dependency> found = examine(*round, point, sample, demands, search);
      if (found.empty()) return *round;
      round = &next_round(*round, found, point, *sample);
      lift(round->stand_ins, point);
      lift(round->stand_ins, *sample);
    }
  }

  /// Moves the point and the sample onto a round's constraints, and finds the dependencies on their branch.
  std::vector<Dependency> examine(Round<T>& round, Point<T>& point, std::optional<Point<T>>& sample,
                                  const std::vector<Demand<T>>& demands, bool search) {
    Failure failure = settle(round.prolongation, point, {search, true}, demands);
    if (failure && !demands.empty()) failure = settle(round.prolongation, point, {search, true});
    const int deficiency_here =
        failure ? std::numeric_limits<int>::max() : total_deficiency(round.dependencies_at(point));
    if (deficiency_here == 0) {
      if (!witness_) witness_ = point;
      return {};
    }

    if (!sample || settle(round.prolongation, *sample, {.lenient = true})) {
      sample = generic_neighbour(round.prolongation, point, setting_, {.lenient = true});
    }
    if (!sample && failure) throw no_solution(failure, point.time.value);
    if (!sample)
      throw singular_at(point.time.value, equation_names(system(round), round.dependencies_at(point)));
    if (total_deficiency(round.dependencies_at(*sample)) > deficiency_here) sample = point;
    if (!witness_) witness_ = sample;
    return round.dependencies_at(*sample);
  }

  /// One round of repair, with pivots that suit the point if any do.
  Round<T>& next_round(Round<T>& round, const std::vector<Dependency>& found, const Point<T>& point,
                       const Point<T>& sample) {
    if (method_ == Regularization::none) {
      throw Error(ErrorKind::unsupported, "the system Jacobian is singular in " +
                                              format_list(equation_names(system(round), found)) +
                                              ", and the regularization is 'none'; use 'auto'");
    }
    const NoisyMatrix<T> here = round.jacobian.at(point);
    const NoisyMatrix<T> nearby = round.jacobian.at(sample);
    std::vector<Split> splits;
    for (const Dependency& dependency : found) {
      if (!dependency.is_first) continue;
      std::optional<Split> split = choose_split(dependency, here, nearby);
      if (!split) split = choose_split(dependency, nearby, nearby);
      if (split) splits.push_back(std::move(*split));
    }
    Round<T>* next =
        has_redundant_constraints(round.prolongation, sample) ? nullptr : round.embedded(splits, setting_);
    if (next) return *next;
    throw dead_end(round, sample, found, root_->structure.signature.variables, setting_);
  }

 private:
  static const System<T>& system(const Round<T>& round) { return round.structure.system; }

  Setting<T> setting_;
  Regularization method_;
  std::unique_ptr<Round<T>> root_;
  std::optional<Point<T>> witness_;
};

}  // namespace amenable::detail
