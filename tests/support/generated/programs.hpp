#pragma once

// Functions in model text from a seed: branches, loops of known and unknown length, early exits, subscripts
// that vary, calls and recursion. Each part is made twice, as text and as a closure that runs it on dual
// numbers.

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace generated {

struct Dual {
  double value = 0, slope = 0;
};

class Program {
 public:
  /// Of the functions f0, f1 and f2, each of which takes (x, y, depth) and gives a Real and an Integer.
  std::string text;

  explicit Program(unsigned seed) : random_(seed) {
    for (int k = 0; k < 3; ++k) {
      may_recur_ = below(3) == 0;
      const Statement body = block(3, 5);
      text +=
          "function f" + std::to_string(k) + " input Real x, y; input Integer depth; output Real r0 = x; " +
          "output Integer n = 1; protected Real r1 = y, r2 = x*y, v[3] = {x, 1, y}; Integer i = 0;\n" +
          "algorithm\n" + body.text + "r0 := r0 + r1/2 + r2/3 + sum(v)/5;\nend f" + std::to_string(k) + ";\n";
      bodies_.push_back(body.run);
    }
  }
  Program(const Program&) = delete;
  Program& operator=(const Program&) = delete;

  struct Result {
    Dual real;
    int whole;
  };

  /// `margin` falls to the least distance from any decision.
  Result call(int function, Dual x, Dual y, int depth, double& margin) const {
    State state{x, y, {x, y, times(x, y)}, {x, Dual{1}, y}, depth, &margin};
    if (bodies_[function](state) == Exit::function) return {state.r[0], state.n};
    Dual sum = plus(state.r[0], plus(times(state.r[1], {1.0 / 2}), times(state.r[2], {1.0 / 3})));
    for (const Dual element : state.v) sum = plus(sum, times(element, {1.0 / 5}));
    return {sum, state.n};
  }

 private:
  enum class Exit { none, loop, function };

  struct State {
    Dual x, y;
    std::array<Dual, 3> r, v;
    int depth;
    double* margin;
    int n = 1, i = 0;
    std::vector<int> iterators{};

    bool is_less(double a, double b) const {
      *margin = std::min(*margin, std::abs(a - b));
      return a < b;
    }
  };

  template <class Value>
  struct Part {
    std::string text;
    std::function<Value(State&)> run;
  };
  using Real = Part<Dual>;
  using Whole = Part<int>;
  using Truth = Part<bool>;
  using Statement = Part<Exit>;

  static Dual plus(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  static Dual times(Dual a, Dual b) { return {a.value * b.value, a.slope * b.value + a.value * b.slope}; }
  static Dual sine(Dual a) { return {std::sin(a.value), std::cos(a.value) * a.slope}; }

  int below(int count) { return static_cast<int>(random_() % static_cast<unsigned>(count)); }

  Whole whole() {
    const int k = below(4), level = loops_ > 0 ? below(loops_) : -1;
    if (k == 0) return {"n", [](State& s) { return s.n; }};
    if (k == 1 && level >= 0)
      return {"k" + std::to_string(level), [level](State& s) { return s.iterators[level]; }};
    if (k == 2) {
      const Real a = real(0);
      return {"integer(2*sin(" + a.text + ") + 2.25)", [a](State& s) {
                const double x = 2 * std::sin(a.run(s).value) + 2.25;
                s.is_less(x, std::round(x));
                return static_cast<int>(std::floor(x));
              }};
    }
    const int number = below(4);
    return {std::to_string(number), [number](State& /*s*/) { return number; }};
  }

  Whole index() {
    const Whole any = whole();
    return {"mod(" + any.text + ", 3) + 1", [any](State& s) { return any.run(s) % 3; }};
  }

  Real real(int depth) {
    const int kind = below(depth == 0 ? 4 : 11), k = below(3);
    if (kind == 0) return {k == 0 ? "y" : "x", [k](State& s) { return k == 0 ? s.y : s.x; }};
    if (kind == 1) return {"r" + std::to_string(k), [k](State& s) { return s.r[k]; }};
    if (kind == 2) return {"v[" + std::to_string(k + 1) + "]", [k](State& s) { return s.v[k]; }};
    if (kind == 3) return {"0." + std::to_string(k + 3), [k](State& /*s*/) { return Dual{(k + 3) / 10.0}; }};
    if (kind == 4) {
      const Whole place = index();
      return {"v[" + place.text + "]", [place](State& s) { return s.v[place.run(s)]; }};
    }
    const Real a = real(depth - 1), b = real(depth - 1);
    if (kind == 5)
      return {"(" + a.text + " + " + b.text + ")/2",
              [a, b](State& s) { return times(plus(a.run(s), b.run(s)), {0.5}); }};
    if (kind == 6)
      return {"sin(" + a.text + "*" + b.text + " + 1)",
              [a, b](State& s) { return sine(plus(times(a.run(s), b.run(s)), {1})); }};
    if (kind == 7) {
      return {"max(" + a.text + ", " + b.text + " + 0.01)", [a, b](State& s) {
                const Dual p = a.run(s), q = plus(b.run(s), {0.01});
                return s.is_less(p.value, q.value) ? q : p;
              }};
    }
    if (kind == 8) {  // The root has no value in the branch that is not taken.
      return {"(if " + a.text + " > 0.05 then sqrt(" + a.text + ") else " + b.text + ")", [a, b](State& s) {
                const Dual p = a.run(s);
                return s.is_less(0.05, p.value) ? Dual{std::sqrt(p.value), p.slope / (2 * std::sqrt(p.value))}
                                                : b.run(s);
              }};
    }
    if (kind == 9 && may_recur_) {
      const auto self = static_cast<int>(bodies_.size());
      may_recur_ = false;
      return {"(if depth > 0 and " + a.text + " > -0.45 then sin(f" + std::to_string(self) + "(" + a.text +
                  ", " + b.text + ", depth - 1)) else 0.5)",
              [this, self, a, b](State& s) {
                if (s.depth <= 0 || !s.is_less(-0.45, a.run(s).value)) return Dual{0.5};
                return sine(call(self, a.run(s), b.run(s), s.depth - 1, *s.margin).real);
              }};
    }
    return {"(0.1 - " + a.text + ")", [a](State& s) { return plus({0.1}, times({-1}, a.run(s))); }};
  }

  Truth truth() {
    if (below(4) == 0) {
      const Whole a = whole(), b = whole();
      return {a.text + " == " + b.text, [a, b](State& s) { return a.run(s) == b.run(s); }};
    }
    const Real a = real(1), b = real(1);
    return {a.text + " < " + b.text + " + 0.003",
            [a, b](State& s) { return s.is_less(a.run(s).value, b.run(s).value + 0.003); }};
  }

  Statement assignment() {
    const int kind = below(5), k = below(3);
    const Real a = real(2);
    if (kind == 0) {
      const Whole place = index();
      return {"v[" + place.text + "] := " + a.text + ";\n", [place, a](State& s) {
                const Dual value = a.run(s);
                return s.v[place.run(s)] = value, Exit::none;
              }};
    }
    if (kind == 1) {
      const Whole step = whole();
      return {"n := mod(n + " + step.text + ", 5);\n",
              [step](State& s) { return s.n = (s.n + step.run(s)) % 5, Exit::none; }};
    }
    if (kind == 2 && !bodies_.empty()) {
      const int other = below(static_cast<int>(bodies_.size()));
      return {"(r" + std::to_string(k) + ", n) := f" + std::to_string(other) +
                  "(depth = 2, y = sin(r1), x = sin(" + a.text + "));\n",
              [this, other, k, a](State& s) {
                const Result result = call(other, sine(a.run(s)), sine(s.r[1]), 2, *s.margin);
                return s.r[k] = result.real, s.n = result.whole, Exit::none;
              }};
    }
    return {"r" + std::to_string(k) + " := " + a.text + ";\n",
            [k, a](State& s) { return s.r[k] = a.run(s), Exit::none; }};
  }

  Statement for_loop(int depth) {
    const Whole last = whole();
    const std::string head = "for k" + std::to_string(loops_++) + " in 1:" + last.text + " loop\n";
    const Statement body = loop_body(depth);
    --loops_;
    return {head + body.text + "end for;\n", [last, body](State& s) {
              Exit exit = Exit::none;
              const int count = last.run(s);
              for (s.iterators.push_back(1); s.iterators.back() <= count && exit == Exit::none;
                   ++s.iterators.back())
                exit = body.run(s);
              s.iterators.pop_back();
              return exit == Exit::function ? exit : Exit::none;
            }};
  }

  Statement while_loop(int depth) {
    const Truth condition = truth();
    const Statement body = loop_body(depth);
    return {"while i < 4 and " + condition.text + " loop i := i + 1;\n" + body.text + "end while;\n",
            [condition, body](State& s) {
              Exit exit = Exit::none;
              while (exit == Exit::none && s.i < 4 && condition.run(s)) ++s.i, exit = body.run(s);
              return exit == Exit::function ? exit : Exit::none;
            }};
  }

  Statement loop_body(int depth) {
    const bool was_in_loop = std::exchange(is_in_loop_, true);
    Statement body = block(depth - 1, 2);
    is_in_loop_ = was_in_loop;
    return body;
  }

  Statement statement(int depth) {
    const int kind = depth == 0 ? 0 : below(9);
    if (kind < 4) return assignment();
    if (kind < 6) return kind == 4 ? for_loop(depth) : while_loop(depth);
    const Truth first = truth();
    if (kind == 6) {
      const Exit exit = is_in_loop_ && below(3) > 0 ? Exit::loop : Exit::function;
      return {
          "if " + first.text + (exit == Exit::loop ? " then break; end if;\n" : " then return; end if;\n"),
          [first, exit](State& s) { return first.run(s) ? exit : Exit::none; }};
    }
    const Truth second = truth();
    const Statement a = block(depth - 1, 2), b = block(depth - 1, 2), c = block(depth - 1, 1);
    return {"if " + first.text + " then\n" + a.text + "elseif " + second.text + " then\n" + b.text +
                "else\n" + c.text + "end if;\n",
            [=](State& s) { return first.run(s)    ? a.run(s)
                                   : second.run(s) ? b.run(s)
                                                   : c.run(s); }};
  }

  Statement block(int depth, int most) {
    std::vector<Statement> all;
    std::string joined;
    for (int count = 1 + below(most); count > 0; --count) joined += all.emplace_back(statement(depth)).text;
    return {joined, [all](State& s) {
              Exit exit = Exit::none;
              for (auto next = all.begin(); next != all.end() && exit == Exit::none; ++next)
                exit = next->run(s);
              return exit;
            }};
  }

  std::mt19937 random_;
  std::vector<std::function<Exit(State&)>> bodies_;
  int loops_ = 0;  // Those with an iterator.
  bool is_in_loop_ = false, may_recur_ = false;
};

}  // namespace generated
