#pragma once

// Runs the routines of a flat model in a scalar type, with derivatives.

#include <amenable/evaluate/hyperdual.hpp>
#include <amenable/modelica/flat_model.hpp>
#include <amenable/text/number.hpp>
#include <deque>
#include <limits>
#include <vector>

namespace amenable::detail::flat {

template <Scalar T>
T literal_value(const Literal& literal) {
  const std::optional<T> value = number_value<T>(literal.digits);
  if (!value)
    literal.source->fail(literal.span,
                         literal.source->cite(literal.span) + " is out of the scalar type's range");
  return *value;
}

/// Routines with the values of their constants. They no longer need the text.
template <Scalar T>
struct Routines {
  struct Entry {
    Routine code;
    std::vector<T> constants;
  };

  std::vector<Counted<const Entry>> entries;  ///< By their places in the model. Null until they are needed.
  std::vector<Counted<const Callee<T>>> externals;

  /// Takes over a routine, and all that it calls.
  void load(const Model& model, int first) {
    entries.resize(model.routines.size());
    for (std::vector<int> waiting{first}; !waiting.empty();) {
      const int place = waiting.back();
      waiting.pop_back();
      if (entries[place]) continue;
      Entry entry{model.routines[place], {}};
      for (const Routine::Step& step : entry.code.constants) entry.constants.push_back(constant(step, entry));
      entry.code.literals.clear();
      for (const Routine::Invocation& call : entry.code.invocations) waiting.push_back(call.routine);
      entries[place] = make_counted<const Entry>(std::move(entry));
    }
  }

 private:
  static T constant(const Routine::Step& step, const Entry& entry) {
    using Kind = Routine::Step::Kind;
    if (step.kind == Kind::integer) return T(step.operands[0]);
    if (step.kind == Kind::literal) return literal_value<T>(entry.code.literals[step.operands[0]]);
    if (step.kind == Kind::named) return named_value<T>(static_cast<Named>(step.operands[0]));
    const auto operand = [&](int k) {
      return k < arity(step.op) ? entry.constants[~step.operands[k]] : T(0);
    };
    return apply(step.op, operand(0), operand(1), operand(2));
  }
};

/// A step is computed only when its value is asked for, so a branch that is not taken costs nothing. A
/// decision about a NaN gives a NaN, which also ends a loop.
template <Scalar T>
class RoutineMachine {
  using Entry = typename Routines<T>::Entry;
  using Step = Routine::Step;

 public:
  /// Each number has `width` coefficients, as a `Hyperdual` has. The outputs replace the inputs.
  void run(const Routines<T>& routines, int routine, int width, std::vector<T>& numbers) {
    constexpr auto words = static_cast<int>((sizeof(T) + sizeof(double) - 1) / sizeof(double));
    routines_ = &routines;
    width_ = width;
    budget_ = limits::function_steps / (words * words);
    has_iterated_ = false;
    invoke(routine, 0, numbers);
  }

  /// Whether the last run has entered a loop or another routine.
  [[nodiscard]] bool has_iterated() const { return has_iterated_; }

 private:
  struct Frame {
    const Entry* entry = nullptr;
    std::vector<T> values;
    std::vector<std::uint64_t> stamps;    // A step, or an invocation after them, is done in this pass.
    std::vector<std::vector<T>> results;  // By invocation.
    std::vector<int> waiting;
    std::uint64_t pass = 0;
  };

  [[noreturn]] static void fail(const Entry& entry, const std::string& limit) {
    throw Error(ErrorKind::limit_exceeded,
                entry.code.name + " passes the limit of " + limit + "; does it end?");
  }

  void invoke(int routine, int depth, std::vector<T>& numbers) {
    const Entry& entry = *routines_->entries[routine];
    const Routine& code = entry.code;
    if (code.external >= 0) return call_external(code, numbers);
    if (depth > limits::recursion)
      fail(entry, std::to_string(limits::recursion) + " calls within each other");
    has_iterated_ = has_iterated_ || depth > 0 || code.condition;
    if (depth == std::ssize(frames_)) frames_.emplace_back();
    Frame& frame = frames_[depth];
    frame.entry = &entry;
    const std::size_t steps = code.steps.size();
    if (frame.values.size() < steps * width_) frame.values.resize(steps * width_, T(0));
    frame.stamps.resize(std::max(frame.stamps.size(), steps + code.invocations.size()));
    frame.results.resize(std::max(frame.results.size(), code.invocations.size()));
    for (;;) {
      if (--budget_ < 0) fail_at_budget(entry);
      std::copy(numbers.begin(), numbers.end(), frame.values.begin());
      std::fill_n(frame.stamps.begin(), code.inputs, ++frame.pass);
      if (code.condition) {
        demand(frame, *code.condition, depth);
        if (const T truth = value(frame, *code.condition); !(truth > T(0))) {
          numbers.resize(code.outputs.size() * width_, T(0));
          if (!(truth == T(0))) std::fill(numbers.begin(), numbers.end(), truth);
          return;
        }
      }
      for (const int output : code.outputs) demand(frame, output, depth);
      if (!code.condition) numbers.resize(code.outputs.size() * width_, T(0));
      for (std::size_t k = 0; k < code.outputs.size(); ++k)
        copy(frame, code.outputs[k], &numbers[k * width_]);
      if (!code.condition) return;
    }
  }

  [[noreturn]] static void fail_at_budget(const Entry& entry) {
    fail(entry, std::to_string(limits::function_steps) + " operations in one call");
  }

  void call_external(const Routine& code, std::vector<T>& numbers) const {
    Vector<Hyperdual<T>> arguments;
    for (int k = 0; k < code.inputs; ++k) arguments.emplace_back(&numbers[k * width_], width_);
    numbers.resize(width_, T(0));
    Hyperdual<T>::call({routines_->externals[code.external]}, arguments).copy_to(numbers.data(), width_);
  }

  [[nodiscard]] const T& value(const Frame& frame, int operand) const {
    return operand < 0 ? frame.entry->constants[~operand] : frame.values[operand * width_];
  }

  void copy(const Frame& frame, int operand, T* to) const {
    for (int k = 0; k < width_; ++k) to[k] = k > 0 && operand < 0 ? T(0) : (&value(frame, operand))[k];
  }

  void demand(Frame& frame, int root, int depth) {
    const Routine& code = frame.entry->code;
    const auto lacks = [&](int operand) {
      if (operand < 0 || frame.stamps[operand] == frame.pass) return false;
      frame.waiting.push_back(operand);
      return true;
    };
    frame.waiting.clear();
    for (lacks(root); !frame.waiting.empty();) {
      const int place = frame.waiting.back();
      const Step& step = code.steps[place];
      const auto [a, b, c] = step.operands;
      T* const result = &frame.values[place * width_];
      if (step.kind == Step::Kind::result) {
        if (std::uint64_t& stamp = frame.stamps[code.steps.size() + a]; stamp != frame.pass) {
          const Routine::Invocation& call = code.invocations[a];
          if (std::ranges::any_of(call.arguments, lacks)) continue;
          frame.results[a].resize(call.arguments.size() * width_, T(0));
          for (std::size_t k = 0; k < call.arguments.size(); ++k)
            copy(frame, call.arguments[k], &frame.results[a][k * width_]);
          invoke(call.routine, depth + 1, frame.results[a]);
          stamp = frame.pass;
        }
        std::copy_n(&frame.results[a][b * width_], width_, result);
      } else if (lacks(a)) {
        continue;
      } else if (step.op == Op::select) {
        const T& truth = value(frame, a);
        const int chosen = truth == T(0) ? c : truth > T(0) ? b : a;
        if (lacks(chosen)) continue;
        copy(frame, chosen, result);
      } else if (arity(step.op) > 1 && lacks(b)) {
        continue;
      } else {
        compute(frame, step, result);
      }
      if (--budget_ < 0) fail_at_budget(*frame.entry);
      frame.stamps[place] = frame.pass;
      frame.waiting.pop_back();
    }
  }

  void compute(const Frame& frame, const Step& step, T* result) {
    const int first = step.operands[0], second = arity(step.op) > 1 ? step.operands[1] : first;
    const T &a = value(frame, first), &b = value(frame, second);
    if (is_switch(step.op) && !(a == a && b == b)) return void(std::fill_n(result, width_, T(a + b)));
    if (width_ == 1) return void(*result = apply(step.op, a, b, b));
    const auto part = [&](int operand, int k) {
      return k > 0 && operand < 0 ? T(0) : (&value(frame, operand))[k];
    };
    if (step.op == Op::add || step.op == Op::subtract) {
      for (int k = 0; k < width_; ++k)
        result[k] =
            step.op == Op::add ? T(part(first, k) + part(second, k)) : T(part(first, k) - part(second, k));
    } else if (step.op == Op::multiply) {
      for (int k = 0; k < width_; ++k) {  // Each way to share the infinitesimals of k between the factors.
        result[k] = a * part(second, k);
        for (int j = k; j > 0; j = (j - 1) & k) result[k] += part(first, j) * part(second, k ^ j);
      }
    } else {
      const Hyperdual<T> x(&a, first < 0 ? 1 : width_), y(&b, second < 0 ? 1 : width_);
      Hyperdual<T>::apply(step.op, x, y, 0).copy_to(result, width_);
    }
  }

  const Routines<T>* routines_ = nullptr;
  std::deque<Frame> frames_;  // By depth.
  int width_ = 1, budget_ = 0;
  bool has_iterated_ = false;
};

}  // namespace amenable::detail::flat
