#pragma once

// Finds where a relation first ceases to have its truth within a step.
//
// Its margin is its gap, with the sign that makes it positive while all is well. Eight Chebyshev points give
// a lower bound of the margin on an interval. Where that is not positive, the interval is halved until the
// margin is monotonic or as flat as its error. So two crossings in a step are found, however close. One that
// has never risen above its error must fall below that to count. That error is a sum over the variables, and
// far too large where theirs cancel, as behind a high gain. So a smooth change of the margin itself bounds it
// too. What the points may miss of an operation that can peak is bounded by interval arithmetic.

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/machine.hpp>
#include <amenable/hybrid/logic.hpp>
#include <amenable/trajectory/step_bounds.hpp>
#include <array>
#include <optional>

namespace amenable::detail {

template <Scalar T>
struct Crossing {
  T time;
  Vector<int> relations{};  ///< None if the search has only come so far.
};

/// What is known of one relation between events.
template <Scalar T>
struct ZeroCrossing {
  T sign = T(1);
  T level = T(0);       ///< Where it counts as crossing: 0, unless it began below that and has not yet risen.
  T hysteresis = T(0);  ///< And so much lower, if its last crossing came to nothing, or lasted no time.
  T band = T(0);        ///< The hysteresis ends when the margin has risen above this.
  T peak = T(0);        ///< The greatest margin since it last changed.
  T range = T(0);       ///< The greatest smooth change over a step in the present mode.
  T error_bound = T(0);  ///< Its error in the step at hand.
  T last_good = T(0);
};

template <Scalar T>
class Crossings {
  static constexpr int points = 8;
  static constexpr int width = pack_width<T>(points);
  using Samples = std::array<T, points>;

 public:
  Vector<ZeroCrossing<T>> states;  ///< By relation.
  Vector<int> active;

  Crossings(const Hybrid<T>& hybrid, const Logic<T>& logic, const Accuracy<T>& accuracy)
      : states(logic.relations().size()), jets_(logic.gap_jets), accuracy_(accuracy) {
    Vector<NodeId> gaps;
    for (const Relation& relation : logic.relations())
      gaps.push_back(relation.is_timed() ? Graph<T>::zero : relation.gap);
    machine_ = Machine<T, width>(hybrid.graph(), compile(hybrid.graph(), jets_, {gaps}), points);
    for (const Jet jet : jets_) columns_.push_back(hybrid.system.column(jet.variable));
    variables_ = static_cast<int>(hybrid.system.variables().size());
    all_jets_ = indices(jets_.size());
    Vector<NodeId> peaked;
    for (const NodeId gap : gaps) {
      Vector<int>& own = jets_of_.emplace_back();
      for (const Jet jet : hybrid.graph().jets(gap)) own.push_back(place_in(jets_, jet));
      const std::size_t place = peaked.size();
      peaked.append(in_peak_form(hybrid.graph(), {gap}));
      peak_places_.push_back(peaked.size() > place ? static_cast<int>(place) : -1);
    }
    if (!peaked.empty()) peaks_.emplace(hybrid.system, peaked);
    const auto cosine = [](int k) { return math::cos<T>(math::pi<T>() * math::ratio<T>(k, points - 1)); };
    const auto weight = [](int k) { return k == 0 || k == points - 1 ? 1 : 2; };
    for (int i = 0; i < points; ++i) {
      nodes_[i] = (T(1) - cosine(i)) / T(2);
      for (int k = 0; k < points; ++k)
        transform_[k][i] = cosine(i * k) * math::ratio<T>(weight(i) * weight(k), 4 * (points - 1));
    }
  }

  /// Begins to watch from a point at which the relations agree.
  void begin(const Point<T>& point, Logic<T>& logic) {
    load(point);
    sliding_ = logic.sliding(point);
    shares_.resize(sliding_.size());
    const Vector<bool> counts = logic.live(point);
    const Vector<Noisy<T>> margins = logic.noisy_margins(point);
    active.clear();
    for (int r = 0; r < std::ssize(states); ++r) {
      if (counts[r] && !logic.relations()[r].is_timed()) active.push_back(r);
      states[r].sign = T(logic.holds(r, point) ? 1 : -1);
      states[r].level = margins[r].value < T(0) ? margins[r].value : T(0);
      if (margins[r].significant()) continue;
      // The integrator may round it otherwise.
      const T rounding_error = T(4) * margins[r].noise();
      if (rounding_error > states[r].hysteresis) states[r].hysteresis = rounding_error;
      if (rounding_error > states[r].band) states[r].band = rounding_error;
    }
  }

  /// The same where only parameters have changed, and all margins are positive.
  void go_on_from(const Point<T>& point) {
    if (active.empty()) return;
    load(point);
    for (const int r : active) states[r].level = T(0);
  }

  /// Searches the last step.
  std::optional<Crossing<T>> search(const Trajectory<T>& trajectory, Logic<T>& logic) {
    if (active.empty()) return std::nullopt;
    trajectory_ = &trajectory;
    logic_ = &logic;
    budget_ = most_intervals;
    const auto [start, length] = trajectory.step(trajectory.steps() - 1);
    resolution_ = T(4) * math::epsilon<T>() *
                  math::max(math::max(math::abs(start), math::abs(trajectory.end())), math::abs(length));
    for (const int r : active) states[r].last_good = start;
    earlier_ = states;
    return scan(start, trajectory.end(), active);
  }

  /// Forgets what the last step has shown, except of some relations.
  void take_back(const Vector<int>& spared = {}) {
    for (const int r : active) {
      if (place_in(spared, r) < 0) states[r] = earlier_[r];
    }
  }

  /// Below this, times in the last step are not told apart.
  [[nodiscard]] const T& resolution() const { return resolution_; }

 private:
  static constexpr int most_intervals = 2000;

  enum class Finding { clear, crosses, open };

  void load(const Point<T>& point) {
    point_ = point;
    machine_.load(point);
    if (peaks_) peaks_->load(point);
  }

  [[nodiscard]] T time_at(const T& from, const T& to, int i) const {
    return i == points - 1 ? to : T(from + (to - from) * nodes_[i]);
  }

  /// For all relations, or for one.
  void sample(const T& from, const T& to, int lanes, int only = -1) {
    const int filled = std::max(lanes, width), clock = machine_.time_slot();
    const std::size_t step = trajectory_->steps() - 1;
    for (int l = 0; l < filled; ++l) machine_.slots(clock, l) = time_at(from, to, l);
    for (const int k : only < 0 ? all_jets_ : jets_of_[only]) {
      if constexpr (width > 1) {
        auto* const slots = machine_.slots.pack(0);
        if (lanes == width &&
            trajectory_->try_read(step, columns_[k], jets_[k].order, slots[clock], slots[k]))
          continue;
      }
      for (int l = 0; l < filled; ++l) {
        machine_.slots(k, l) =
            l < lanes ? trajectory_->read(step, columns_[k], jets_[k].order, machine_.slots(clock, l)).value
                      : machine_.slots(k, 0);
      }
    }
    machine_.run_time(lanes);
    machine_.run_group(0, lanes);
    for (int k = 0; k < std::ssize(sliding_); ++k) {
      for (int l = 0; l < lanes; ++l)
        shares_[k][l] = trajectory_->read(step, variables_ + k, 0, machine_.slots(clock, l)).value;
    }
  }

  [[nodiscard]] T gap(int r, int at_lane) const {
    const int k = sliding_.empty() ? -1 : place_in(sliding_, r);
    return k < 0 ? machine_.output(0, r, at_lane) : T(shares_[k][at_lane] * (T(1) - shares_[k][at_lane]));
  }

  /// How far a margin may fall below what its samples show, on the interval at hand. 0 if it surely stays
  /// positive.
  T unseen(int r, const T& from, const T& to) {
    if (peak_places_[r] < 0 || place_in(sliding_, r) >= 0) return T(0);
    if (!are_peaks_resolved_) {
      peaks_->look_at(*trajectory_, trajectory_->steps() - 1, from, to);
      are_peaks_resolved_ = peaks_->is_resolved();
      if (!*are_peaks_resolved_) peaks_->enclose(T(1));
    }
    if (*are_peaks_resolved_) return T(0);
    const auto& [values, depth] = (*peaks_)[peak_places_[r]];
    const T least = states[r].sign > T(0) ? values.lower : T(-values.upper);
    return least > T(0) || !(depth > error_bound(r)) ? T(0) : depth;
  }

  [[nodiscard]] T margin(int r, int at_lane) const {
    return states[r].sign * gap(r, at_lane) - states[r].level + states[r].hysteresis;
  }

  /// The error of a margin on the interval at hand. The last terms of the polynomials bound theirs, and so
  /// does the tolerance.
  const T& error_bound(int r) {
    if (std::exchange(has_error_bounds_, true)) return states[r].error_bound;
    Rounding<T> rounding;
    const T rounding_error = T(16) * math::epsilon<T>();
    const T length = trajectory_->step(trajectory_->steps() - 1).second;
    const T& time = middle_;
    point_.time = rounding.blur({time}, rounding_error);
    const auto blur = [&](Jet jet, int column) {
      const auto [value, is_state, last_terms] =
          trajectory_->read(trajectory_->steps() - 1, column, jet.order, time);
      point_.at(jet) = {value};
      // A value that is 0 by cancellation has the rounding error of the size at which the tolerances meet.
      const T size = math::abs(value) +
                     math::min<T>(accuracy_.atol / accuracy_.rtol, T(1)) * point_.nominal(jet.variable);
      const T bound = accuracy_.of(jet, point_) * (is_state ? T(1) : T(T(1) + T(100) / math::abs(length)));
      point_.at(jet) = uncertain<T>(value, math::min(last_terms, bound) + rounding_error * size, rounding);
    };
    for (std::size_t k = 0; k < jets_.size(); ++k) blur(jets_[k], columns_[k]);
    for (int k = 0; k < std::ssize(sliding_); ++k)
      blur({logic_->relations()[sliding_[k]].share, 0}, variables_ + k);
    const Vector<T> error_bounds = logic_->error_bounds(point_);
    for (const int k : active) states[k].error_bound = error_bounds[k];
    return states[r].error_bound;
  }

  /// How far a margin must fall below 0 to count.
  T allowance(int r) {
    const T error =
        states[r].range > T(0) ? math::min<T>(error_bound(r), states[r].range / T(1024)) : error_bound(r);
    return states[r].peak > error ? T(0) : error;
  }

  Finding judge(int r, const Samples& margins, const T& hidden, bool is_whole_step, bool is_tiny) {
    T least = (std::numeric_limits<T>::max)();
    int undefined = 0;
    for (const T& value : margins) {
      least = math::min(least, value);
      if (!(value == value)) ++undefined;
    }
    T mean(0);
    T slope(0);
    T bow(0);
    T spread(0);  // Bounds on the terms past the mean,
    T bend(0);    // on the slopes of those past the first,
    T tail(0);    // and on the last ones.
    for (int k = 0; k < points; ++k) {
      T term(0);
      for (int i = 0; i < points; ++i) term += transform_[k][i] * margins[i];
      const T size = math::abs(term) * T(k < points - 2 ? 1 : 16);  // The last two stand for all that follow.
      if (k == 0) mean = term;
      if (k == 1) slope = size;
      if (k == 2) bow = size;
      if (k > 0) spread += size;
      if (k >= points - 2) tail += size;
      if (k > 1) bend += T(k * k) * size;
    }
    // Rounding errors are rough. Those of interpolation vanish at the ends of a step, and are no single bow.
    const T change = T(2) * spread < T(3) * bow ? bow : math::abs<T>(margins.back() - margins.front());
    if (is_whole_step && T(16) * tail < change && spread < T(4) * change)
      states[r].range = math::max(states[r].range, change);
    if (undefined < points && hidden > T(0) && !is_tiny && !(mean > spread + hidden)) return Finding::open;
    if (undefined == points || mean > spread || (math::is_finite(spread) && mean + allowance(r) >= spread))
      return Finding::clear;
    const bool is_noise =
        math::is_finite(spread) && spread <= T(64) * error_bound(r) && T(4) * tail >= spread;
    if (!is_tiny && !(slope > bend) && !is_noise) return Finding::open;
    return least < -allowance(r) ? Finding::crosses : Finding::clear;
  }

  std::optional<Crossing<T>> scan(const T& from, const T& to, const Vector<int>& suspects) {
    const bool is_whole_step = budget_ == most_intervals;
    if (--budget_ < 0) return Crossing<T>{from};
    sample(from, to, points);
    const T middle = middle_ =
        from + (to - from) * math::ratio<T>(17, 32);  // Off the round times, where poles lie.
    has_error_bounds_ = false;
    are_peaks_resolved_.reset();
    Vector<int> left;
    bool is_open = false;
    for (const int r : suspects) {
      Samples margins;
      for (int i = 0; i < points; ++i) margins[i] = margin(r, i);
      const Finding finding =
          judge(r, margins, unseen(r, from, to), is_whole_step, math::abs<T>(to - from) <= resolution_);
      is_open = is_open || finding == Finding::open;
      if (finding != Finding::clear) left.push_back(r);
      if (finding == Finding::clear) note(r, from, to);
    }
    if (left.empty()) return std::nullopt;
    if (!is_open) return earliest(from, to, left);

    if (auto crossing = scan(from, middle, left)) return crossing;
    return scan(middle, to, left);
  }

  /// Goes through the samples up to the first that counts as crossed, and returns its time.
  T note(int r, const T& from, const T& to) {
    ZeroCrossing<T>& state = states[r];
    for (int i = 0; i < points; ++i) {
      const T whole = state.sign * gap(r, i), value = whole - state.level + state.hysteresis;
      if (value < T(0) && value < -allowance(r)) return time_at(from, to, i);
      if (value > T(0)) state.last_good = time_at(from, to, i);
      state.peak = math::max(state.peak, whole);
      if (whole > state.band) state.hysteresis = T(0);
      state.level = math::min<T>(T(0), math::max(state.level, whole));
    }
    return to;
  }

  Crossing<T> earliest(const T& from, const T& to, const Vector<int>& crossed) {
    Vector<T> times;
    times.reserve(crossed.size());
    for (const int r : crossed) times.push_back(note(r, from, to));
    for (std::size_t k = 0; k < crossed.size(); ++k)
      times[k] = root(crossed[k], states[crossed[k]].last_good, times[k]);
    Crossing<T> crossing{to > from ? std::ranges::min(times) : std::ranges::max(times)};
    for (std::size_t k = 0; k < crossed.size(); ++k) {
      if (math::abs<T>(times[k] - crossing.time) <= T(4) * resolution_)
        crossing.relations.push_back(crossed[k]);
    }
    return crossing;
  }

  /// The Illinois method, with every third step a bisection. The result is on the far side.
  T root(int r, T good, T bad) {
    const auto at = [&](const T& time) {
      sample(time, time, 1, r);
      return margin(r, 0);
    };
    T above = at(good);
    if (!(above > T(0))) return good;
    T below = at(bad);
    for (int k = 1, last_side = 0; below != T(0) && math::abs<T>(bad - good) > resolution_ / T(4); ++k) {
      const T share = above / (above - below);
      const T least = math::min<T>(resolution_ / math::abs<T>(T(4) * (bad - good)), math::ratio<T>(1, 2));
      const T time = good + (bad - good) * (k % 3 == 0 || !math::is_finite(share)
                                                ? math::ratio<T>(1, 2)
                                                : std::clamp<T>(share, least, T(1) - least));
      if (time == good || time == bad) break;
      const T value = at(time);
      const int side = value > T(0) ? 1 : -1;
      (side > 0 ? good : bad) = time;
      (side > 0 ? above : below) = value;
      if (std::exchange(last_side, side) == side) (side > 0 ? below : above) /= T(2);
    }
    return bad;
  }

  Vector<Jet> jets_;
  Vector<int> columns_, all_jets_;
  Vector<Vector<int>> jets_of_;  // By relation: places among the jets.
  Accuracy<T> accuracy_;
  Machine<T, width> machine_;
  Optional<StepBounds<T>> peaks_;
  Vector<int> peak_places_;  // By relation: among the expressions of `peaks_`, or −1.
  int variables_ = 0;        // The columns of the shares come after these.
  Vector<int> sliding_;
  Vector<Samples> shares_;  // Of those that slide.
  Samples nodes_;
  std::array<Samples, points> transform_;  // From samples to Chebyshev coefficients.
  Point<T> point_;
  Vector<ZeroCrossing<T>> earlier_;
  // Of the search at hand.
  const Trajectory<T>* trajectory_ = nullptr;
  Logic<T>* logic_ = nullptr;
  bool has_error_bounds_ = false;
  std::optional<bool> are_peaks_resolved_;
  int budget_ = 0;
  T resolution_ = T(0), middle_ = T(0);
};

}  // namespace amenable::detail
