#pragma once

#include <amenable/history/convolutions.hpp>
#include <amenable/history/delay_lines.hpp>
#include <amenable/history/memory.hpp>

namespace amenable::detail {

/// Integrals over the stored past, convolutions and delays, each of which fills its rows of one table.
template <Scalar T>
class Past final : public StoredPast<T> {
  using Symbol = typename StoredPast<T>::Symbol;

 public:
  Past(Graph<T>& graph, const Formulation& formulation, const PastSetting<T>& setting)
      : stages_(setting.rule->stages),
        integrals_(static_cast<int>(formulation.past.integrals.size())),
        filters_(static_cast<int>(formulation.past.convolved.size())),
        values_(static_cast<int>(formulation.past.inputs.size()), stages_),
        changes_(values_) {
    const Recollection& past = formulation.past;
    if (setting.directions > 0) {
      variation_ = Variation<T>(graph, formulation.jets);
      both_ = StageTable<T>(static_cast<int>(variation_.jets.size()), stages_);
      both_starts_.resize(variation_.jets.size());
    }
    if (!past.convolved.empty()) convolutions_.emplace(graph, formulation, setting, variation_);
    if (!past.readings.empty()) delays_.emplace(graph, formulation, *setting.rule);
    if (past.integrals.empty()) return;
    memories_.emplace_back(graph, past.integrals, formulation.jets, formulation.columns(), setting);
    if (past.has_derivatives_of_kernels) memories_[0].use_all_digits();
    if (setting.directions == 0) return;
    Vector<NodeId> varied;
    for (const NodeId id : past.integrals)
      varied.push_back(graph.make(Op::integral, variation_.of(graph, graph[id].arguments[0])));
    memories_.resize(1 + setting.directions,
                     Memory<T>(graph, varied, variation_.jets, formulation.columns(), setting));
    for (int copy = 1; copy <= setting.directions; ++copy) memories_[copy].use_copy(copy);
  }

  [[nodiscard]] Past* clone() const override { return new Past(*this); }

  void load(const Point<T>& point) override {
    for (int copy = 0; copy < std::ssize(memories_); ++copy)
      memories_[copy].load(copy == 0 ? point : variation_.with_changes(point, copy - 1));
    if (convolutions_) convolutions_->load(point, variation_);
    if (delays_) delays_->load(point);
  }

  void catch_up(const Trajectory<T>& trajectory, const T& horizon) override {
    for (Memory<T>& memory : memories_) memory.catch_up(trajectory, horizon);
    if (convolutions_) convolutions_->catch_up(trajectory);
    if (delays_) delays_->catch_up(trajectory);
  }

  void inherit(const StoredPast<T>& other) override {
    if (convolutions_) convolutions_->inherit(*static_cast<const Past&>(other).convolutions_);
  }

  [[nodiscard]] std::optional<T> longest_step() const override {
    return delays_ ? delays_->longest_step() : std::nullopt;
  }

  void begin(const T& time, const T& step) override {
    for (Memory<T>& memory : memories_) memory.begin(time, step);
    integrator_size_ = math::abs(step) / T(stages_);
    for (int p = 0; !memories_.empty() && p < StageTable<T>::packs(stages_); ++p)
      values_.pack(p)[integrals_] = broadcast<stage_width<T>>(integrator_size_);
    if (convolutions_) convolutions_->begin(time, step, values_);
    if (delays_) delays_->begin(time, step);
  }

  void evaluate(const StageValues<T>& jets) override {
    if (!memories_.empty()) memories_[0].evaluate(jets, values_);
    follow(jets);
  }

  [[nodiscard]] const StageTable<T>& values() const override { return values_; }

  bool conclude(const StageValues<T>& jets) override {
    follow(jets);
    return memories_.empty() || memories_[0].conclude();
  }

  const StageTable<T>& differentiate(int direction, const StageValues<T>& jets,
                                     const StageValues<T>& tangents) override {
    const int count = both_.rows() / 2;
    for (int p = 0; p < StageTable<T>::packs(stages_); ++p)
      std::copy_n(tangents.stages.pack(p), count, std::copy_n(jets.stages.pack(p), count, both_.pack(p)));
    std::copy_n(tangents.start.begin(), count, std::copy_n(jets.start.begin(), count, both_starts_.begin()));
    if (!memories_.empty()) memories_[direction + 1].evaluate({both_, both_starts_}, changes_);
    if (convolutions_) convolutions_->evaluate(direction + 1, both_, changes_);
    if (delays_) delays_->differentiate(direction, jets, tangents, changes_);
    return changes_;
  }

  [[nodiscard]] T noise(int input, std::optional<int> direction) const override {
    return memories_.empty() ? T(0) : memories_[direction ? *direction + 1 : 0].noise(input);
  }

  [[nodiscard]] Symbol filter(int number, const Symbol& z) const override {
    if (number == Recollection::Transfer::constant) return {broadcast<mode_width<T>>(T(1))};
    if (number == Recollection::Transfer::integrator) return reciprocal(z * integrator_size_);
    return number < filters_ ? (*convolutions_)[number].filter(z) : delays_->filter(number - filters_, z);
  }

  [[nodiscard]] T step_factor() const override {
    T least = (std::numeric_limits<T>::max)();
    for (const Memory<T>& memory : memories_) least = math::min(least, memory.step_factor());
    return least;
  }

 private:
  void follow(const StageValues<T>& jets) {
    if (convolutions_) convolutions_->evaluate(0, jets.stages, values_);
    if (delays_) delays_->evaluate(jets, values_);
  }

  int stages_, integrals_, filters_;  // Those of the convolutions.
  T integrator_size_ = T(1);
  StageTable<T> values_, changes_;
  Variation<T> variation_;
  StageTable<T> both_;  // The jets and their changes.
  Vector<T> both_starts_;
  Vector<Memory<T>> memories_;  // For the solution, and then for each direction.
  Optional<Convolutions<T>> convolutions_;
  Optional<DelayLines<T>> delays_;
};

template <Scalar T>
void enter(const PastSupport<T>*& support) {
  static constexpr PastSupport<T> code{
      [](Graph<T>& graph, const Formulation& formulation, const PastSetting<T>& setting) -> StoredPast<T>* {
        return new Past<T>(graph, formulation, setting);
      }};
  support = &code;
}

}  // namespace amenable::detail
