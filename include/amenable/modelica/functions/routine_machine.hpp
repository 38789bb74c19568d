#pragma once

// Runs the routines of a flat model in a scalar type, with derivatives.

#include <amenable/core/random.hpp>
#include <amenable/evaluate/hyperdual.hpp>
#include <amenable/modelica/flat_model.hpp>
#include <amenable/text/number.hpp>
#include <memory>
#include <optional>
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
/// decision about a NaN gives a NaN, which also ends a loop. Mostly a run decides as the last one did, so it
/// follows the trace of that for as long as it can.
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
    depths_.assign(routines.entries.size(), 0);
    frames_.resize(depths_.size());
    invoke(routine, 0, numbers);
  }

  /// Whether the last run has entered a loop or another routine.
  [[nodiscard]] bool has_iterated() const { return has_iterated_; }

  /// If it is set, each switch of a run is mixed into it.
  std::optional<std::uint64_t> path;

  /// If it is set, each operation adds a random rounding error to its first infinitesimal.
  std::optional<Random> rounding;

 private:
  enum class Truth : std::uint8_t { no, yes, undefined, unasked };

  /// A step to compute, or else an operand that must have a truth for the trace to go on.
  struct Footprint {
    int place;
    Truth truth = Truth::unasked;
  };

  struct Frame {
    const Entry* entry = nullptr;
    std::vector<T> values{};
    std::vector<std::uint64_t> stamps{};    // A step, or an invocation after them, is done in this pass.
    std::vector<std::uint64_t> asked{};     // In this pass, the trace already has a step's truth.
    std::vector<std::vector<T>> results{};  // By invocation.
    std::vector<int> waiting{};
    std::vector<Footprint> trace{};
    std::size_t test = 0;  // Of a loop: the length of the trace up to its condition.
    std::uint64_t pass = 0;
    int depth = 0;
  };

  [[noreturn]] static void fail(const Entry& entry, const std::string& limit) {
    throw Error(ErrorKind::limit_exceeded,
                entry.code.title + " passes the limit of " + limit + "; does it end?");
  }

  void invoke(int routine, int depth, std::vector<T>& numbers) {
    const Entry& entry = *routines_->entries[routine];
    const Routine& code = entry.code;
    if (code.external >= 0) return call_external(code, numbers);
    if (depth > limits::recursion)
      fail(entry, std::to_string(limits::recursion) + " calls within each other");
    has_iterated_ = has_iterated_ || depth > 0 || code.condition;
    if (depths_[routine] == frames_[routine].size())
      frames_[routine].push_back(std::make_unique<Frame>(Frame{&entry}));
    Frame& frame = *frames_[routine][depths_[routine]++];
    frame.depth = depth;
    if (frame.values.size() < code.steps.size() * width_)
      frame.values.resize(code.steps.size() * width_, T(0));
    frame.stamps.resize(code.steps.size() + code.invocations.size());
    frame.asked.resize(code.steps.size());
    frame.results.resize(code.invocations.size());
    while (pass(frame, numbers)) continue;
    --depths_[routine];
  }

  /// Returns whether a loop goes on.
  bool pass(Frame& frame, std::vector<T>& numbers) {
    const Routine& code = frame.entry->code;
    std::copy(numbers.begin(), numbers.end(), frame.values.begin());
    std::fill_n(frame.stamps.begin(), code.inputs, ++frame.pass);
    budget_ -= code.inputs + 1;
    if (code.condition) {
      retrace(frame, 0, frame.test);
      const std::size_t known = frame.trace.size();
      demand(frame, *code.condition);
      if (frame.trace.size() > known || frame.test > known) frame.test = frame.trace.size();
      if (const Truth truth = truth_of(frame, *code.condition); truth != Truth::yes) {
        numbers.resize(code.outputs.size() * width_, T(0));
        if (truth == Truth::undefined)
          std::fill(numbers.begin(), numbers.end(), value(frame, *code.condition));
        return false;
      }
    }
    retrace(frame, frame.test, frame.trace.size());
    for (const int output : code.outputs) demand(frame, output);
    if (!code.condition) numbers.resize(code.outputs.size() * width_, T(0));
    for (std::size_t k = 0; k < code.outputs.size(); ++k) copy(frame, code.outputs[k], &numbers[k * width_]);
    if (budget_ < 0) fail(*frame.entry, std::to_string(limits::function_steps) + " operations in one call");
    return code.condition.has_value();
  }

  /// Cuts the trace where it no longer holds.
  void retrace(Frame& frame, std::size_t first, std::size_t last) {
    for (std::size_t k = first; k < last; ++k) {
      const auto [place, truth] = frame.trace[k];
      if (truth == Truth::unasked) {
        execute(frame, place);
      } else if (truth == truth_of(frame, place)) {
        frame.asked[place] = frame.pass;
      } else {
        return frame.trace.resize(k);
      }
    }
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

  [[nodiscard]] Truth truth_of(const Frame& frame, int operand) const {
    const T& number = value(frame, operand);
    return number == T(0) ? Truth::no : number > T(0) ? Truth::yes : Truth::undefined;
  }

  [[nodiscard]] int chosen(const Frame& frame, const Step& select) const {
    const Truth truth = truth_of(frame, select.operands[0]);
    return select.operands[truth == Truth::no ? 2 : truth == Truth::yes ? 1 : 0];
  }

  void demand(Frame& frame, int root) {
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
      if (step.kind == Step::Kind::result ? std::ranges::any_of(code.invocations[a].arguments, lacks)
                                          : lacks(a))
        continue;
      if (step.op == Op::select && a >= 0 && std::exchange(frame.asked[a], frame.pass) != frame.pass)
        frame.trace.push_back({a, truth_of(frame, a)});
      if (step.op == Op::select ? lacks(chosen(frame, step)) : arity(step.op) > 1 && lacks(b)) continue;
      execute(frame, place);
      frame.trace.push_back({place});
      frame.waiting.pop_back();
    }
  }

  void execute(Frame& frame, int place) {
    const Step& step = frame.entry->code.steps[place];
    T* const result = &frame.values[place * width_];
    if (step.kind == Step::Kind::result) {
      std::copy_n(&results_of(frame, step.operands[0])[step.operands[1] * width_], width_, result);
    } else if (step.op == Op::select) {
      copy(frame, chosen(frame, step), result);
    } else {
      compute(frame, step, result);
      if (rounding && !is_switch(step.op) && step.op != Op::negate)
        result[1] += ((rounding->bits() & 1U) != 0 ? epsilon_ : T(-epsilon_)) * result[0];
    }
    --budget_;
    frame.stamps[place] = frame.pass;
  }

  const std::vector<T>& results_of(Frame& frame, int invocation) {
    const Routine& code = frame.entry->code;
    std::vector<T>& numbers = frame.results[invocation];
    if (std::exchange(frame.stamps[code.steps.size() + invocation], frame.pass) == frame.pass) return numbers;
    const Routine::Invocation& call = code.invocations[invocation];
    numbers.resize(call.arguments.size() * width_, T(0));
    for (std::size_t k = 0; k < call.arguments.size(); ++k)
      copy(frame, call.arguments[k], &numbers[k * width_]);
    invoke(call.routine, frame.depth + 1, numbers);
    return numbers;
  }

  void compute(const Frame& frame, const Step& step, T* result) {
    const int first = step.operands[0], second = arity(step.op) > 1 ? step.operands[1] : first;
    const T *const a = &value(frame, first), *const b = &value(frame, second);
    const int width_a = first < 0 ? 1 : width_, width_b = second < 0 ? 1 : width_;
    // For a product, j runs through each way to share the infinitesimals of k between the factors.
    switch (step.op) {
      case Op::add:
      case Op::subtract:
        for (int k = 0; k < width_; ++k) {
          result[k] = k < width_a ? a[k] : T(0);
          if (k < width_b) step.op == Op::add ? result[k] += b[k] : result[k] -= b[k];
        }
        return;
      case Op::multiply:
        for (int k = 0; k < width_; ++k) {
          result[k] = second < 0 ? T(a[k] * b[0]) : T(a[0] * b[k]);
          for (int j = first < 0 || second < 0 ? 0 : k; j > 0; j = (j - 1) & k) result[k] += a[j] * b[k ^ j];
        }
        return;
      case Op::divide:
        for (int k = 0; k < width_; ++k) {
          result[k] = k < width_a ? a[k] : T(0);
          for (int j = second < 0 ? 0 : k; j > 0; j = (j - 1) & k) result[k] -= b[j] * result[k ^ j];
          result[k] /= b[0];
        }
        return;
      default:
        return compute_other(step.op, a, width_a, b, width_b, result);
    }
  }

  void compute_other(Op op, const T* a, int width_a, const T* b, int width_b, T* result) {
    if (is_switch(op) && !(*a == *a && *b == *b)) return void(std::fill_n(result, width_, T(*a + *b)));
    if (width_ == 1) {
      *result = apply(op, *a, *b, *b);
    } else {
      Hyperdual<T>::apply(op, {a, width_a}, {b, width_b}, 0).copy_to(result, width_);
    }
    if (!path || !is_switch(op)) return;
    const int side = op == Op::floor                    ? math::as_small_integer(*result).value_or(0)
                     : *a < (arity(op) > 1 ? *b : T(0)) ? 1
                                                        : 2;
    *path = *path * 1'000'003 + static_cast<std::uint64_t>(side);
  }

  const Routines<T>* routines_ = nullptr;
  std::vector<std::vector<std::unique_ptr<Frame>>> frames_;  // By routine, for its calls within each other,
  std::vector<std::size_t> depths_;                          // of which so many are open.
  T epsilon_ = math::epsilon<T>();
  int width_ = 1, budget_ = 0;
  bool has_iterated_ = false;
};

}  // namespace amenable::detail::flat
