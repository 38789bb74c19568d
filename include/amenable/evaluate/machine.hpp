#pragma once

#include <amenable/core/shared.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/lanes.hpp>
#include <amenable/evaluate/probe.hpp>
#include <amenable/evaluate/tape.hpp>
#include <tuple>
#include <utility>

namespace amenable::detail {

/// Runs a tape on several sets of inputs at once, one to a lane. Spare lanes should repeat the last one.
template <Scalar T, int Width>
class Machine {
  using Value = Pack<T, Width>;
  using Code = Instruction::Code;

 public:
  LaneTable<T, Width> slots;

  Machine() = default;
  Machine(const Graph<T>& graph, Tape tape, int most_lanes)
      : slots(tape.slots, most_lanes),
        tape_(std::move(tape)),
        constants_(Probe<T>(graph, tape_->constants)),
        most_lanes_(most_lanes) {}

  /// Takes the parameters from a point, and computes all that depends on them alone.
  void load(const Point<T>& point) {
    if (most_lanes_ == 0) return;
    constants_.edit().update(point);
    for (int p = 0; p < slots.packs(most_lanes_); ++p) {
      Value* first = slots.pack(p) + tape_->time_slot + 1;
      for (std::size_t k = 0; k < tape_->constants.size(); ++k)
        first[k] = broadcast<Width>((*constants_)[k].value);
    }
  }

  [[nodiscard]] int time_slot() const { return tape_->time_slot; }
  [[nodiscard]] const Vector<int>& outputs(int group) const { return tape_->outputs[group]; }

  [[nodiscard]] const T& output(int group, int index, int at_lane) const {
    return slots(tape_->outputs[group][index], at_lane);
  }

  /// Call this after setting the time, and before any group.
  void run_time(int lanes) { run(tape_->sections[0], lanes); }

  /// The groups before this one must have run on the same inputs.
  void run_group(int group, int lanes) { run(tape_->sections[group + 1], lanes); }

 private:
  void run(const Vector<Instruction>& section, int lanes) {
    for (int p = 0; p < slots.packs(lanes); ++p) run(section.data(), slots.pack(p), lanes);
  }

  [[gnu::noinline]] void run(const Instruction* next, Value* const values, int lanes) {
    const auto a = [&]() -> const Value& { return next->a.in(values); };
    const auto b = [&]() -> const Value& { return next->b.in(values); };
    const auto c = [&]() -> const Value& { return next->c.in(values); };
    for (;; ++next) {
      Value& result = next->result.in(values);
      switch (next->code) {
        // clang-format off
        case Code::add: result = a() + b(); break;
        case Code::subtract: result = a() - b(); break;
        case Code::multiply: result = a() * b(); break;
        case Code::divide: result = a() / b(); break;
        case Code::negate: result = -a(); break;
        case Code::negated_product: result = -(a() * b()); break;
        case Code::product_plus: result = a() * b() + c(); break;
        case Code::product_minus: result = a() * b() - c(); break;
        case Code::minus_product: result = c() - a() * b(); break;
        case Code::end: return;
        case Code::call: call(*next, values, lanes); break;
        default: compute(*next, values, lanes);
          // clang-format on
      }
    }
  }

  /// Apart, so that the loop above keeps its registers.
  [[gnu::noinline]] static void compute(const Instruction& instruction, Value* const values, int lanes) {
    Value& result = instruction.result.in(values);
    const Value& a = instruction.a.in(values);
    const Value& b = instruction.b.in(values);
    Value& c = instruction.c.in(values);
    if constexpr (Width > 1) {
      switch (instruction.code) {
        // clang-format off
        case Code::sqrt: result = a.sqrt(); return;
        case Code::exp: result = a.exp(); return;
        case Code::log: result = a.log(); return;
        case Code::sin_cos: std::tie(result, c) = a.sin_cos(); return;
        default: break;
          // clang-format on
      }
    } else if (instruction.code == Code::sin_cos) {
      std::tie(result, c) = std::pair(math::sin(a), math::cos(a));
      return;
    }
    const ValueFunction<T> value = value_function<T>(instruction.op, EveryOp());
    for (int l = 0; l < Width; ++l)
      lane(result, l) = l < lanes ? value(lane(a, l), lane(b, l), lane(c, l)) : lane(result, l - 1);
  }

  [[gnu::noinline]] void call(const Instruction& instruction, Value* const values, int lanes) {
    const Call& called = tape_->calls[instruction.a.index()];
    Value& result = instruction.result.in(values);
    for (int l = 0; l < Width; ++l) {
      arguments_.clear();
      for (const int slot : called.arguments) arguments_.push_back(lane(values[slot], l));
      lane(result, l) =
          l < lanes ? called.function<T>().evaluate(arguments_, called.by) : lane(result, l - 1);
    }
  }

  Shared<Tape> tape_;
  Shared<Probe<T>> constants_;
  int most_lanes_ = 0;
  Vector<T> arguments_;  // Of the present call.
};

}  // namespace amenable::detail
