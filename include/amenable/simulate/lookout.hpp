#pragma once

#include <amenable/simulate/integrators.hpp>
#include <amenable/steppers/bridge/singular_points.hpp>
#include <optional>

namespace amenable::detail {

/// Finds a singular point before a step lands near it, or else in the step that has passed it.
///
/// A search costs as much as a few steps. It is made each time that the determinant has fallen by a factor of
/// e², in each step at which that changes fast, and when a sign has changed or another branch is near.
template <Scalar T>
class Lookout {
 public:
  struct Sighting {
    SingularPoint<T> point;
    T range;  ///< Of the search that found it.
  };

  /// The integrators are going to start again beyond a singular point.
  void pass() {
    watched_ = nullptr;
    has_sighted_ = true;
  }

  /// There is no search before this time.
  void rest_until(const T& time) { resting_until_ = time; }
  [[nodiscard]] bool rests(const Integrators<T>& integrators) const {
    return resting_until_ && (integrators.time() - *resting_until_) * integrators.scale().span < T(0);
  }

  /// Before each try at a step. Each formulation has a determinant of its own.
  void prepare(const Integrators<T>& integrators) {
    const bool is_other = std::exchange(watched_, &integrators.formulation()) != &integrators.formulation();
    if (!std::exchange(has_restarted_, false) && !is_other) return;
    level_ = integrators.log_determinant();
    time_ = integrators.time();
    retaken_to_.reset();
    if (!is_other) return;
    set_peak(time_);
    rate_.reset();
  }

  void note_restart() { has_restarted_ = true; }

  /// Where the next step must end at the latest.
  [[nodiscard]] const T& limit(const T& stop) const {
    return retaken_to_ && math::abs<T>(*retaken_to_ - time_) < math::abs<T>(stop - time_) ? *retaken_to_
                                                                                          : stop;
  }

  /// A step that ends near a singular point may have its last stage on another branch, and no search can
  /// tell. So one in which the determinant falls by more than a factor of e is made again, half as long.
  [[nodiscard]] bool objects() const { return objects_; }

  /// That step has been taken back, to this time.
  void retake(const T& time) {
    const T end = std::exchange(time_, time);
    retaken_to_ = time + (end - time) / T(2);
    level_ = level_before_;
    peak_time_ = time;
    peak_ = level_ + T(1);  // So that the next search comes soon.
  }

  /// After each step that is kept.
  void note_step(const Integrators<T>& integrators) {
    level_before_ = std::exchange(level_, integrators.log_determinant());
    const T length = math::abs<T>(integrators.time() - std::exchange(time_, integrators.time()));
    const T change = math::abs<T>(level_ - level_before_);
    objects_ = !retaken_to_ && level_ < level_before_ - T(1) && length > T(4) * integrators.shortest_step();
    retaken_to_.reset();
    // Beside a double zero within this step, log |det| changes at a rate of 2 / length or more. Steps that
    // are longer still may hide that, so a run that has met a singular point searches them all.
    may_have_passed_ =
        (has_sighted_ && change > T(0)) || change > T(1) || (rate_ ? *rate_ * length : T(2) * change) > T(1);
    rate_ = change / length;
    if (!(level_ <= peak_)) set_peak(time_);
  }

  [[nodiscard]] bool is_due(Rejection rejection) const {
    if (rejection == Rejection::none) return may_have_passed_ || has_fallen();
    return rejection == Rejection::sign_change || rejection == Rejection::neighbour;
  }

  /// The point is at the end of the trajectory, and has the jets of the round. `step` is the next one.
  [[gnu::noinline]] std::optional<Sighting> search(const Counted<CompiledRound<T>>& compiled,
                                                   const Round<T>& root, const Point<T>& point,
                                                   const Trajectory<T>& trajectory, const T& step,
                                                   bool has_stepped) {
    const T& time = trajectory.end();
    if (compiled_ != compiled) {
      formulation_ = make_counted<const Formulation>(differentiated(root, (compiled_ = compiled)->round()));
      search_.emplace(compiled->round(), *formulation_);
    }
    search_->load(point);
    const Control<T>& control = compiled->control();
    const int variables = root.structure.signature.variables;
    Vector<int> columns;
    for (const auto [column, order] : search_->needed()) {
      if (column < variables && std::find(columns.begin(), columns.end(), column) == columns.end())
        columns.push_back(column);
    }
    const Extrapolation<T> ahead(*formulation_, point, trajectory, columns, control.atol / control.rtol);
    T range = T(4) * math::abs(step);
    if (has_stepped) {
      auto passed = may_have_passed_ ? in_last_step(ahead, trajectory, variables) : std::nullopt;
      if (passed || !has_fallen()) return passed;
      // A zero of order m lies at most m / 2 times as far ahead as the fall has taken.
      range = math::max<T>(range, T(4) * math::abs<T>(time - peak_time_));
      set_peak(time);
    }
    range = math::min(range, ahead.reach()) * math::sign(step);
    const Vector<SingularPoint<T>> found = search_->between(ahead, time, time + range, intervals);
    return found.empty() ? std::nullopt : std::optional(Sighting{found[0], range});
  }

  /// Those of the last search.
  [[nodiscard]] const Counted<const Formulation>& formulation() const { return formulation_; }
  [[nodiscard]] const SingularPointSearch<T>& searcher() const { return *search_; }

 private:
  static constexpr int intervals = 8;

  [[nodiscard]] bool has_fallen() const { return level_ < peak_ - T(2); }

  void set_peak(const T& time) {
    peak_time_ = time;
    peak_ = level_;
  }

  std::optional<Sighting> in_last_step(const Extrapolation<T>& ahead, const Trajectory<T>& trajectory,
                                       int variables) {
    const std::size_t last = trajectory.steps() - 1;
    const auto [start, length] = trajectory.step(last);
    const auto within = [&](const T& time, Vector<T>& values) {
      if (std::ssize(formulation_->chains) > variables) ahead(time, values);
      for (const auto [column, order] : search_->needed()) {
        if (column < variables)
          values[formulation_->chains[column].first + order] =
              trajectory.read(last, column, order, time).value;
      }
    };
    const Vector<SingularPoint<T>> found = search_->between(within, start, trajectory.end(), intervals);
    return found.empty() ? std::nullopt : std::optional(Sighting{found[0], length});
  }

  Counted<CompiledRound<T>> compiled_;
  Counted<const Formulation> formulation_;
  Optional<SingularPointSearch<T>> search_;
  std::optional<T> resting_until_, retaken_to_;
  const Formulation* watched_ = nullptr;
  T time_ = T(0), level_ = T(0), level_before_ = T(0);  // That is log |det|.
  std::optional<T> rate_;                               // Of its change in the last step.
  T peak_ = T(0), peak_time_ = T(0);                    // Since the last search.
  bool may_have_passed_ = false, has_sighted_ = false, has_restarted_ = false, objects_ = false;
};

}  // namespace amenable::detail
