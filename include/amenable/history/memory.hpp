#pragma once

// Integrals over the stored past, for kernels that do not separate.
//
// Each step leaves a panel, which is halved whenever its nodes cease to resolve a kernel. Panels merge into
// blocks whose size doubles with their age. The sum over a block is smooth in t, so it is replaced by a
// Chebyshev series on a window about as long as the block is old. N steps then cost N log N. A kernel that
// holds present values is no function of t alone, and is summed in full.

#include <amenable/core/vector.hpp>
#include <amenable/history/kernel_sums.hpp>
#include <amenable/history/stored_past.hpp>
#include <amenable/trajectory/trajectory.hpp>
#include <memory>

namespace amenable::detail {

template <Scalar T>
class Memory final : public StoredPast<T> {
  using Value = typename StageTable<T>::Value;

 public:
  /// Integrals below the negligible size need no relative accuracy. At the start some are all rounding error.
  Memory(Graph<T>& graph, const Formulation& formulation, const Tableau<T>& rule, const T& rtol,
         const T& negligible)
      : values_(static_cast<int>(formulation.integrals.size()), lanes_per_pass()),
        rule_(&rule),
        count_(static_cast<int>(formulation.integrals.size())),
        sums_(graph, formulation.integrals, formulation.jets, lanes_per_pass(), negligible, rtol),
        far_(values_),
        accuracy_(math::max<T>(rtol / T(1000), T(100) * math::epsilon<T>())) {
    const Vector<int> columns = formulation.columns();
    for (const Jet jet : sums_.past) {
      past_places_.push_back(place_in(formulation.jets, jet));
      past_columns_.push_back(columns[past_places_.back()]);
    }
    for (int k = 0; k < 4 * terms(); ++k)
      cosines_.push_back(math::cos<T>(math::pi<T>() * math::ratio<T>(k, 2 * terms())));
  }

  [[nodiscard]] Memory* clone() const override { return new Memory(*this); }

  void load(const Point<T>& point) override { sums_.load(point); }

  void catch_up(const Trajectory<T>& trajectory, const T& horizon) override {
    trajectory_ = &trajectory;
    horizon_ = horizon;
    for (; taken_ < trajectory.steps(); ++taken_) {
      const auto [start, length] = trajectory.step(taken_);
      blocks_.push_back({{panel(start, length)}});
      for (std::size_t k = blocks_.size(); k >= 3 && blocks_[k - 3].steps == blocks_[k - 1].steps; k -= 2) {
        Block& older = blocks_[k - 3];
        for (Panel& younger : blocks_[k - 2].panels) older.panels.push_back(std::move(younger));
        older = {std::move(older.panels), 2 * older.steps};
        blocks_.erase(blocks_.begin() + k - 2);
      }
    }
  }

  void begin(const Tableau<T>& tableau, const T& time, const T& step) override {
    tableau_ = &tableau;
    time_ = time;
    step_ = step;
    for (Block& block : blocks_) {
      if (!sums_.has_present && block.steps >= least_steps_to_expand && !covers(block)) expand(block);
    }
    sums_.aim(tableau.stages, [&](int p) { return stage_times(p); });
    if (!sums_.has_present) sum_blocks();
  }

  /// At the stages of the step at hand, by the Runge–Kutta weights within it, as Pouzet does.
  void evaluate(const StageTable<T>& jets) override {
    if (sums_.has_present) {
      sums_.take_present(jets);
      sum_blocks();
    }
    error_ = sums_.sum_panel(
        *tableau_, time_, step_, [&](int node, int k) { return jets(past_places_[k], node); },
        [&](int node, int p) { return tableau_->integral.pack(p)[node]; }, accuracy_);
    values_ = far_;
    sums_.add_to(values_);
  }

  [[nodiscard]] const StageTable<T>& values() const override { return values_; }
  [[nodiscard]] bool resolves_step() const override { return error_ <= T(1) && !is_exhausted_; }

  void note_peaks() override {
    if (error_ <= T(1)) sums_.note_peaks();
  }

  [[nodiscard]] T step_factor() const override {
    return math::ratio<T>(9, 10) *
           math::pow(math::max(error_, math::epsilon<T>()), math::ratio<T>(-1, 2 * tableau_->stages - 1));
  }

 private:
  static constexpr int least_steps_to_expand = 4;
  static int lanes_per_pass() { return most_stages<T>() + 1; }
  static int terms() { return 2 * lanes_per_pass(); }

  struct Panel {
    T start, length;
    Vector<T> past;  // Node by node.
  };

  struct Block {
    Vector<Panel> panels;
    std::size_t steps = 1;
    T from = T(0), width = T(0);  // The window.
    Vector<T> series{};           // Integral by integral. Empty if the sum is not smooth enough there.
  };

  [[nodiscard]] Value stage_times(int pack) const { return tableau_->nodes.pack(pack)[0] * step_ + time_; }

  [[nodiscard]] Panel panel(const T& start, const T& length) const {
    Panel result{start, length, {}};
    const std::size_t step = trajectory_->step_at(start + length / T(2));
    for (int node = 0; node < rule_->stages; ++node) {
      for (std::size_t k = 0; k < sums_.past.size(); ++k) {
        result.past.push_back(
            trajectory_
                ->read(step, past_columns_[k], sums_.past[k].order, start + length * rule_->nodes(0, node))
                .value);
      }
    }
    return result;
  }

  void sum_panels(Block& block, StageTable<T>& table) {
    for (std::size_t k = 0; k < block.panels.size();) {
      const Panel& at = block.panels[k];
      if (sums_.sum_panel(
              *rule_, at.start, at.length,
              [&](int node, int j) { return at.past[node * sums_.past.size() + j]; },
              [&](int node, int) { return rule_->weight(node); }, accuracy_) <= T(1) ||
          is_exhausted_) {
        sums_.add_to(table);
        ++k;
        continue;
      }
      is_exhausted_ = block.panels.size() > block.steps * limits::panels_per_step;
      const T half = at.length / T(2);
      Panel second = panel(at.start + half, half);
      block.panels[k] = panel(T(at.start), half);
      block.panels.insert(block.panels.begin() + k + 1, std::move(second));
    }
  }

  [[nodiscard]] bool covers(const Block& block) const {
    return math::abs<T>(time_ + step_ - block.from) <= math::abs(block.width);
  }

  void expand(Block& block) {
    const T age = math::abs<T>(time_ - block.panels.back().start);
    const T wanted =
        math::min<T>(math::max<T>(T(2) * age, T(4) * math::abs(step_)), math::abs<T>(horizon_ - time_));
    T width = block.width == T(0) ? wanted : math::min<T>(wanted, T(4) * math::abs(block.width));
    block.from = time_;
    for (; width >= T(2) * math::abs(step_); width /= T(2)) {
      block.width = width * math::sign(step_);
      if (fit_series(block)) return;
    }
    block.width = T(16) * step_;  // Until then it is summed in full.
    block.series.clear();
  }

  bool fit_series(Block& block) {
    const int n = terms();
    block.series.assign(count_ * n, T(0));
    for (int first = 0; first < n; first += lanes_per_pass()) {
      sums_.aim(lanes_per_pass(), [&](int p) {
        Value times = broadcast<stage_width<T>>(T(0));
        for (int l = 0; l < stage_width<T>; ++l) {
          const int node = first + std::min(p + l, lanes_per_pass() - 1);
          lane(times, l) = block.from + block.width * (T(1) + cosines_[2 * node + 1]) / T(2);
        }
        return times;
      });
      clear(far_);
      sum_panels(block, far_);
      for (int k = 0; k < count_ * n; ++k) {
        for (int l = 0; l < lanes_per_pass(); ++l)
          block.series[k] += far_(k / n, l) * cosines_[k % n * (2 * (first + l) + 1) % (4 * n)] * T(2) / T(n);
      }
    }
    for (int k = 0; k < count_; ++k) {
      const T* const series = block.series.data() + k * n;
      const T size = math::max<T>(sums_.peak(k), math::abs(series[0]) + math::abs(series[1]));
      if (!(math::abs(series[n - 1]) + math::abs(series[n - 2]) <= accuracy_ * size)) return false;
    }
    return true;
  }

  void sum_blocks() {
    clear(far_);
    for (Block& block : blocks_) {
      if (block.series.empty()) sum_panels(block, far_);
      for (int p = 0; !block.series.empty() && p < StageTable<T>::packs(tableau_->stages); ++p) {
        const Value x = (stage_times(p) - block.from) * T(T(2) / block.width) - T(1);
        for (int k = 0; k < count_; ++k) far_.pack(p)[k] += clenshaw(block.series.data() + k * terms(), x);
      }
    }
  }

  static Value clenshaw(const T* series, const Value& x) {
    Value next = broadcast<stage_width<T>>(T(0));
    Value after = next;
    for (int j = terms() - 1; j > 0; --j)
      after = std::exchange(next, Value((x + x) * next - after + series[j]));
    return x * next - after + T(series[0] / T(2));
  }

  void clear(StageTable<T>& table) const {
    for (int p = 0; p < StageTable<T>::packs(lanes_per_pass()); ++p)
      std::fill_n(table.pack(p), count_, broadcast<stage_width<T>>(T(0)));
  }

  StageTable<T> values_;
  const Tableau<T>* rule_;
  const Tableau<T>* tableau_ = nullptr;
  const Trajectory<T>* trajectory_ = nullptr;
  int count_;
  KernelSums<T> sums_;
  StageTable<T> far_;
  T accuracy_;
  T time_ = T(0), step_ = T(0), horizon_ = T(0);
  Vector<int> past_places_, past_columns_;
  Vector<T> cosines_;     // Of kπ / 2n.
  Vector<Block> blocks_;  // From the oldest.
  std::size_t taken_ = 0;
  T error_ = T(0);  // Of the step at hand.
  bool is_exhausted_ = false;
};

template <Scalar T>
void enter(const PastSupport<T>*& support) {
  static constexpr PastSupport<T> code{[](Graph<T>& graph, const Formulation& formulation,
                                          const Tableau<T>& rule, const T& rtol,
                                          const T& negligible) -> StoredPast<T>* {
    return new Memory<T>(graph, formulation, rule, rtol, negligible);
  }};
  support = &code;
}

}  // namespace amenable::detail
