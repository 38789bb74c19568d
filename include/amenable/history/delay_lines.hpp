#pragma once

#include <amenable/history/present_step.hpp>
#include <amenable/trajectory/recall.hpp>

namespace amenable::detail {

/// Reads the delayed values at the stages of a step: from the trajectory, or from the step itself.
template <Scalar T>
class DelayLines {
  using Symbol = typename StoredPast<T>::Symbol;

 public:
  DelayLines(Graph<T>& graph, const Formulation& formulation, const Tableau<T>& rule)
      : rule_(&rule),
        readings_(formulation.past.readings),
        first_row_(static_cast<int>(formulation.past.inputs.size() - readings_.size())),
        columns_(formulation.columns()) {
    Vector<NodeId> lags;
    for (const Delay& delay : formulation.past.delays) {
      const Node lag = graph[lags.push_back(delay.lag)];
      Line& line = lines_.push_back({delay, lag.varies() ? place_in(formulation.jets, lag.jet()) : -1,
                                     static_cast<int>(places_.size())});
      for (const int symbol : line.delay.sources) places_.push_back(place_in(formulation.jets, {symbol, 0}));
    }
    lags_ = Probe<T>(graph, lags);
    present_ = {PresentStep<T>(rule, places_), PresentStep<T>(rule, places_)};
  }

  void load(const Point<T>& point) {
    lags_.evaluate(point);
    stretches_.clear();
    for (std::size_t d = 0; d < lines_.size(); ++d) {
      stretches_.emplace_back(lines_[d].delay, point);
      lines_[d].has_begun = point[{lines_[d].delay.has_begun, 0}].value != T(0);
      lines_[d].lag = lags_[d].value;
    }
    changes_.clear();
    for (const Point<T>& tangent : point.tangents) {
      for (const Noisy<T>& change : lags_.differentiate(tangent)) changes_.push_back(change.value);
    }
    loaded_at_ = point.time.value;
  }

  void catch_up(const Trajectory<T>& trajectory) { trajectory_ = &trajectory; }

  /// A pulse in the past took some steps there, with its flanks. So a step that covers no more than three
  /// cannot have it between two stages. Nor should it extrapolate far beyond the end of a stretch.
  [[nodiscard]] std::optional<T> longest_step() const {
    constexpr std::size_t most_covered = 3;
    constexpr int overshoot = 64;  // One part in so many of the last step.
    std::optional<T> longest;
    for (std::size_t d = 0; d < lines_.size(); ++d) {
      const Line& line = lines_[d];
      const Stretch<T>& stretch = stretches_[d];
      if (!line.has_begun || !stretch.has_steps(*trajectory_)) continue;
      const T& now = trajectory_->end();
      const auto lag = [&](int order) {
        return line.lag_place < 0 || now == loaded_at_
                   ? (order == 0 ? line.lag : T(0))
                   : trajectory_->read(trajectory_->steps() - 1, columns_[line.lag_place], order, now).value;
      };
      const T time = now - lag(0), speed = T(1) - lag(1);
      const std::size_t step = stretch.step_at(*trajectory_, time);
      const bool is_rising = speed > T(0);
      if (is_rising ? step + most_covered >= trajectory_->steps()
                    : step < trajectory_->forgotten() + most_covered)
        continue;
      T reach = trajectory_->step(is_rising ? step + most_covered : step + 1 - most_covered).first;
      const T margin = trajectory_->step(stretch.step_at(*trajectory_, reach)).second / T(overshoot);
      if (line.lag_place >= 0)
        reach = is_rising ? math::min<T>(reach, math::max(stretch.to, time) + margin)
                          : math::max<T>(reach, math::min(stretch.from, time) - margin);
      const T length = (reach - time) / speed;
      if (length > T(0)) longest = math::min(longest.value_or(length), length);
    }
    return longest;
  }

  void begin(const T& time, const T& step) {
    time_ = time;
    step_ = step;
  }

  void evaluate(const StageValues<T>& jets, StageTable<T>& values) {
    present_[0].fit(time_, step_, jets);
    fill(values, [&](int d, int order, int stage) { return read(d, order, time_at(d, jets, stage), 0); });
    for (Line& line : lines_) {
      if (line.lag_place >= 0) line.mean_lag = jets.stages(line.lag_place, rule_->stages / 2);
      if (line.lag_place < 0) line.mean_lag = line.lag;
    }
  }

  void differentiate(int direction, const StageValues<T>& jets, const StageValues<T>& tangents,
                     StageTable<T>& values) {
    present_[1].fit(time_, step_, tangents);
    fill(values, [&](int d, int order, int stage) {
      const int place = lines_[d].lag_place;
      const T time = time_at(d, jets, stage);
      const T& longer = place < 0 ? changes_[direction * lines_.size() + d] : tangents.stages(place, stage);
      return T(read(d, order, time, direction + 1) -
               (longer == T(0) ? longer : T(read(d, order + 1, time, 0) * longer)));
    });
  }

  /// exp(−lag · z), where the step can read itself.
  [[nodiscard]] Symbol filter(int d, const Symbol& z) const {
    Symbol result;
    const T lag = math::max(lines_[d].mean_lag, T(0));
    for (int l = 0; l < mode_width<T> && stretches_[d].is_open() && lag < step_; ++l) {
      const T size = math::exp<T>(-lag * lane(z.re, l)), angle = -lag * lane(z.im, l);
      lane(result.re, l) = size * math::cos(angle);
      lane(result.im, l) = size * math::sin(angle);
    }
    return result;
  }

 private:
  struct Line {
    Delay delay;
    int lag_place;     // Among the jets, or −1.
    int first_source;  // Among the `places_`.
    bool has_begun = false;
    T lag = T(0), mean_lag = T(0);  // At the last event, and in the step at hand.
  };

  template <std::invocable<int, int, int> Value>
  void fill(StageTable<T>& values, Value value) const {
    for (int row = first_row_; const auto [d, order] : readings_) {
      for (int stage = 0; stage < std::max(rule_->stages, stage_width<T>); ++stage) {
        values(row, stage) = stage >= rule_->stages ? values(row, stage - 1)
                             : lines_[d].has_begun  ? value(d, order, stage)
                                                    : T(0);
      }
      ++row;
    }
  }

  [[nodiscard]] T time_at(int d, const StageValues<T>& jets, int stage) const {
    const Line& line = lines_[d];
    return time_ + (step_ * rule_->nodes(0, stage) -
                    (line.lag_place < 0 ? line.lag : jets.stages(line.lag_place, stage)));
  }

  [[nodiscard]] T read(int d, int order, const T& time, int copy) const {
    const Stretch<T>& stretch = stretches_[d];
    const int excess = lines_[d].delay.source(order).order, source = lines_[d].first_source + order - excess;
    if (stretch.is_open() && (time > time_ || !(stretch.from < time_)))
      return present_[std::min(copy, 1)].read(source, excess, math::max<T>(time, time_ - step_));
    return stretch.read(*trajectory_, columns_[places_[source]], excess, time, copy);
  }

  const Tableau<T>* rule_;
  Vector<Recollection::Reading> readings_;
  int first_row_;
  Vector<int> columns_, places_;
  Vector<Line> lines_;
  Vector<Stretch<T>> stretches_;
  Probe<T> lags_;
  Vector<T> changes_;                      // Of the lags, by direction.
  std::array<PresentStep<T>, 2> present_;  // The sources, and their changes.
  const Trajectory<T>* trajectory_ = nullptr;
  T loaded_at_ = T(0), time_ = T(0), step_ = T(1);
};

}  // namespace amenable::detail
