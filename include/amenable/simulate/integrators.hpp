#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/simulate/compiled.hpp>
#include <amenable/simulate/method_choice.hpp>
#include <memory>
#include <optional>

namespace amenable::detail {

/// Both integrators as one, with the changes between them.
///
/// Whatever is asked for, Radau IIA takes over where Taylor series are stuck. It passes a crossing of
/// branches or a removable singularity, and if it fails too, it can say why.
template <Scalar T>
class Integrators {
  using Pace = typename MethodChoice<T>::Pace;

 public:
  Integrators(std::shared_ptr<Compiled<T>> compiled, const Point<T>& start, const Control<T>& control,
              const T& stop, Integrator wanted)
      : control_(control),
        stop_(stop),
        choice_(wanted),
        is_taylor_(wanted == Integrator::taylor ||
                   (wanted == Integrator::automatic && !compiled->is_large())) {
    restart(std::move(compiled), start, std::nullopt, Trajectory<T>(start.time.value, 0));
    if (is_taylor_ && wanted == Integrator::automatic && (is_radau_cheaper() || soon_turns_stiff())) {
      choice_.postpone(probe_work(), compiled_->radau_work());
      taylor_.reset();
      start_radau(start, std::nullopt);
    }
    if (!is_taylor_) radau_->prime();
    if (compiled_->is_large() && wanted == Integrator::automatic)
      choice_.postpone(probe_work(), compiled_->radau_work());
  }

  /// Begins at a consistent point with the method at hand, and with a step size if one is known.
  void restart(std::shared_ptr<Compiled<T>> compiled, const Point<T>& point, const std::optional<T>& step,
               const Trajectory<T>& past) {
    const std::string& obstacle = compiled->obstacle();
    if (!obstacle.empty() && choice_.wanted() == Integrator::taylor) {
      throw Error(ErrorKind::unsupported,
                  "the integrator 'taylor' does not apply: " + obstacle + ". Use 'auto'");
    }
    if (!obstacle.empty() && control_.directions.empty())
      radau_compiled_ = nullptr;  // The memory of integrals starts afresh.
    compiled_ = std::move(compiled);
    point_ = point;
    if (is_taylor_ && obstacle.empty()) {
      start_taylor(compiled_, point, step);
      is_taylor_ = is_new_ = true;
      if (!taylor_->is_stuck()) return;
      choice_.begin_radau(false, 0);
    }
    load_radau();
    if (past.steps() > 0) radau_->recall(past, stop_);
    start_radau(point, step);
  }

  /// See `Radau::resume`. Equations that do not expire are the same as before.
  void resume() {
    if (!is_taylor_ && expires()) radau_->resume();
  }

  /// Tries one step, which does not pass `limit`, and chooses the size of the next try.
  Rejection try_step(const T& limit, Trajectory<T>& trajectory, Statistics& statistics) {
    if (is_taylor_ && (taylor_->is_stuck() || doubts_taylor())) leaves_taylor();
    if (std::exchange(is_new_, false)) trajectory.use(states());
    if (!is_taylor_) return radau_->try_step(limit, trajectory, statistics);
    ++taylor_steps_;
    return taylor_->try_step(limit, trajectory, statistics);
  }

  /// Undoes the step that has just been kept.
  void take_back(Trajectory<T>& trajectory, Statistics& statistics) {
    --statistics.steps;
    ++statistics.rejected_steps;
    if (is_taylor_) --statistics.taylor_steps;
    return is_taylor_ ? taylor_->take_back(trajectory) : radau_->take_back(trajectory);
  }

  /// Call this after each step that is kept. True if it wants a `probe`, at a consistent point of the present
  /// time that it cannot find by itself.
  bool wants_point() {
    if (is_taylor_ || !choice_.counts_to_probe() || !compiled_->obstacle().empty()) return false;
    if ((time() - impasse_) * control_.span < T(0)) return false;
    if (compiled_->shares_jets()) {
      move_point();
      probe(compiled_, point_);
      return false;
    }
    return true;
  }

  /// Goes on with Taylor series from a point, if there is one and they do better there.
  void probe(const std::shared_ptr<Compiled<T>>& compiled, const Point<T>& point) {
    if (compiled && compiled->obstacle().empty()) {
      start_taylor(compiled, point, next_step());
      if (!taylor_->is_stuck() && choice_.prefers_taylor(taylor_pace(), radau_pace())) {
        compiled_ = compiled;
        point_ = point;
        is_taylor_ = is_new_ = true;
        taylor_steps_ = 0;
        return;
      }
    }
    choice_.postpone(probe_work(), compiled_->radau_work());
  }

  // clang-format off
  [[nodiscard]] const Formulation& formulation() const { return is_taylor_ ? taylor_->formulation() : radau_->formulation(); }
  [[nodiscard]] const Vector<Chain>& states() const { return is_taylor_ ? taylor_->states() : formulation().chains; }
  [[nodiscard]] const T& time() const { return is_taylor_ ? taylor_->time() : radau_->time(); }
  [[nodiscard]] int failures() const { return is_taylor_ ? taylor_->failures() : radau_->failures(); }  ///< In a row.
  [[nodiscard]] const T& next_step() const { return is_taylor_ ? taylor_->next_step() : radau_->next_step(); }
  [[nodiscard]] T shortest_step() const { return is_taylor_ ? taylor_->shortest_step() : radau_->shortest_step(); }
  [[nodiscard]] const Vector<T>& values() const { return is_taylor_ ? taylor_->values() : radau_->values(); }
  [[nodiscard]] const Vector<T>& tolerances() const { return is_taylor_ ? taylor_->tolerances() : radau_->tolerances().of_jets; }
  // clang-format on

  /// Whether the equations at hand hold only locally.
  [[nodiscard]] bool expires() const { return compiled_->expires(is_taylor_); }

  /// Whether no step is short enough. Only Radau IIA gets that far.
  [[nodiscard]] bool has_collapsed() const { return !is_taylor_ && math::abs(next_step()) < shortest_step(); }

  /// For the diagnosis of a failure. It must be the method at hand.
  [[nodiscard]] const Radau<T>& radau() const { return *radau_; }

  /// Hands over to Radau IIA. False if that is the method at hand.
  bool leaves_taylor() {
    if (!is_taylor_) return false;
    const bool is_stuck = taylor_->is_stuck();
    const T step = math::max<T>(taylor_pace().length, T(16) * shortest_step()) * math::sign(control_.span);
    if (is_stuck) impasse_ = time() + T(4) * step;
    choice_.begin_radau(!is_stuck, std::exchange(taylor_steps_, 0));
    move_point();
    start_radau(point_, step);
    return true;
  }

  /// By what factor rounding error has raised the tolerance of a variable at most.
  [[nodiscard]] T shortfall(std::size_t column) const {
    return math::max<T>(column < shortfalls_.size() ? shortfalls_[column] : T(0),
                        radau_ && column < radau_->formulation().chains.size()
                            ? radau_->tolerances().shortfalls()[column]
                            : T(0));
  }

 private:
  [[nodiscard]] Pace pace(const T& step, std::int64_t work) const {
    return {math::min(math::abs(step), control_.max_step), work};
  }
  [[nodiscard]] Pace taylor_pace() const { return pace(taylor_->next_step(), taylor_->work()); }
  [[nodiscard]] Pace radau_pace() const { return pace(radau_->next_step(), compiled_->radau_work()); }

  [[nodiscard]] std::int64_t probe_work() const {
    constexpr int steps_to_settle = 64;
    const bool is_at_hand = compiled_->shares_jets() && (taylor_ || !compiled_->is_large());
    return (taylor_ ? 2 * taylor_->work() : 0) + (is_at_hand ? 1 : steps_to_settle) * compiled_->radau_work();
  }

  [[nodiscard]] bool doubts_taylor() const {
    return choice_.doubts_taylor(taylor_->flat_steps(), taylor_pace(), compiled_->radau_work(),
                                 math::abs<T>(stop_ - time()));
  }

  /// Without stiffness, the series shows how long Radau's step would be. Its error is that of one more term
  /// than it has stages, but spread over both sides of the middle.
  [[nodiscard]] bool is_radau_cheaper() {
    const T length = taylor_->reach_at(usual_stages(control_.rtol) + 1) * math::ratio<T>(9, 2);
    return MethodChoice<T>::is_faster(pace(length, compiled_->radau_work()), taylor_pace(), 2);
  }

  /// A short run of a stiff problem would feel even one change of method. So where steps are cheap beside the
  /// preparation, and a long way lies ahead, some are made here as a sample.
  bool soon_turns_stiff() {
    constexpr int sample = 48;
    if (!Vectorizable<T> || T(2 * sample) * taylor_pace().length > math::abs(control_.span)) return false;
    const Taylor<T> fresh = *taylor_;
    Trajectory<T> trajectory(time(), 0);
    trajectory.use({});
    Statistics statistics;
    for (int k = 0; k < sample && time() != stop_ && !taylor_->is_stuck() && !doubts_taylor(); ++k)
      taylor_->try_step(stop_, trajectory, statistics);
    const bool is_stiff = doubts_taylor();
    taylor_ = fresh;
    return is_stiff;
  }

  void start_taylor(const std::shared_ptr<Compiled<T>>& compiled, const Point<T>& point,
                    const std::optional<T>& step) {
    if (!taylor_ || taylor_compiled_ != compiled) taylor_ = (taylor_compiled_ = compiled)->taylor(point);
    taylor_->restart(point, step);
  }

  void load_radau() {
    if (radau_compiled_ == compiled_) return;
    if (radau_) shortfalls_.resize(std::max(shortfalls_.size(), radau_->formulation().chains.size()), T(0));
    for (std::size_t column = 0; column < shortfalls_.size(); ++column)
      shortfalls_[column] = shortfall(column);
    radau_ = (radau_compiled_ = compiled_)->radau();
  }

  void start_radau(const Point<T>& point, const std::optional<T>& step) {
    load_radau();
    radau_->restart(point, step);
    is_taylor_ = false;
    is_new_ = true;
  }

  void move_point() {
    point_.time = Rounding<T>().round({time()});
    const Vector<Jet>& jets = formulation().jets;
    for (std::size_t k = 0; k < jets.size(); ++k) point_.at(jets[k]) = {values()[k]};
  }

  Control<T> control_;
  T stop_;
  MethodChoice<T> choice_;
  std::shared_ptr<Compiled<T>> compiled_;
  std::shared_ptr<Compiled<T>> radau_compiled_, taylor_compiled_;  // Where each was copied from.
  std::optional<Radau<T>> radau_;
  std::optional<Taylor<T>> taylor_;
  bool is_taylor_;
  bool is_new_ = true;                 // Whether the trajectory has yet to learn the states.
  Point<T> point_;                     // For its parameters.
  std::int64_t taylor_steps_ = 0;      // Tried since the last change.
  T impasse_ = stop_ - control_.span;  // Up to here, no series is tried.
  Vector<T> shortfalls_;
};

}  // namespace amenable::detail
