#pragma once

#include <amenable/evaluate/lanes.hpp>
#include <amenable/evaluate/probe.hpp>
#include <amenable/evaluate/tape.hpp>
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
        constants_(graph, tape_.constants),
        most_lanes_(most_lanes) {}

  /// Takes the parameters from a point, and computes all that depends on them alone.
  void load(const Point<T>& point) {
    constants_.evaluate(point);
    for (int p = 0; p < slots.packs(most_lanes_); ++p) {
      Value* first = slots.pack(p) + tape_.time_slot + 1;
      for (std::size_t k = 0; k < tape_.constants.size(); ++k)
        first[k] = broadcast<Width>(constants_[k].value);
    }
  }

  [[nodiscard]] int time_slot() const { return tape_.time_slot; }
  [[nodiscard]] const std::vector<int>& outputs(int group) const { return tape_.outputs[group]; }

  [[nodiscard]] const T& output(int group, int index, int at_lane) const {
    return slots(tape_.outputs[group][index], at_lane);
  }

  /// Call this after setting the time, and before any group.
  void run_time(int lanes) { run(tape_.sections[0], lanes); }

  /// The groups before this one must have run on the same inputs.
  void run_group(int group, int lanes) { run(tape_.sections[group + 1], lanes); }

 private:
  void run(const std::vector<Instruction>& section, int lanes) {
    for (int p = 0; p < slots.packs(lanes); ++p) {
      Value* const values = slots.pack(p);
      for (const Instruction& instruction : section) {
        Value& result = values[instruction.result];
        const Value& a = values[instruction.operands[0]];
        const Value& b = values[instruction.operands[1]];
        const Value& c = values[instruction.operands[2]];
        switch (instruction.code) {
          // clang-format off
          case Code::add: result = a + b; break;
          case Code::subtract: result = a - b; break;
          case Code::multiply: result = a * b; break;
          case Code::divide: result = a / b; break;
          case Code::negate: result = -a; break;
          case Code::product_plus: result = a * b + c; break;
          case Code::product_minus: result = a * b - c; break;
          case Code::minus_product: result = c - a * b; break;
          case Code::exp: result = exponential(a); break;
          // clang-format on
          case Code::other:
            for (int l = 0; l < Width; ++l) {
              lane(result, l) =
                  l < lanes ? apply(instruction.op, lane(a, l), lane(b, l), lane(c, l)) : lane(result, l - 1);
            }
        }
      }
    }
  }

  static Value exponential(const Value& x) {
    if constexpr (Width == 1) {
      return math::exp(x);
    } else {
      return x.exp();
    }
  }

  Tape tape_;
  Probe<T> constants_;
  int most_lanes_ = 0;
};

}  // namespace amenable::detail
