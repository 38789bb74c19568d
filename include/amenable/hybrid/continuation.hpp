#pragma once

// Nonlinear equations may have several roots after an event, and Newton's method may find any. The physical
// one is that which the old root becomes if the switches move gradually. So what has changed is mixed with
// what it was, and that share falls from 1 to 0, in strides that a secant predicts well.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/mode_solver.hpp>

namespace amenable::detail {

template <Scalar T>
class Continuation {
 public:
  /// The `crossed` relations keep their new truths. The others follow their gaps on the way.
  Continuation(EventSolver<T>& solver, const Point<T>& before, const Set<int>& crossed)
      : solver_(solver), curved_(solver.modes.curved_jets()), before_(before), crossed_(crossed) {}

  /// Whether a root has moved by more than the curvature could be trusted.
  [[nodiscard]] bool is_needed(const Point<T>& root) const {
    return std::ranges::any_of(curved_, [&](Jet jet) {
      return math::abs<T>(root[jet].value - before_[jet].value) >
             math::abs(before_[jet].value) / T(8) + T(10) * solver_.accuracy.of(jet, before_);
    });
  }

  /// From a point with the new discrete values to one with guesses of the new root. Nothing at a fold.
  [[gnu::cold]] Optional<Point<T>> follow(Point<T> last) {
    const Hybrid<T>& hybrid = solver_.hybrid;
    last.tangents.clear();
    solver_.logic.sweep(last);
    const Form form{.leaking = solver_.modes.specialization().changed_deciders(before_, last)};
    Vector<int> moving = hybrid.discrete;
    moving.append(hybrid.driven);
    Point<T> earlier = last;
    T done(0), stride = math::integer_power(T(2), first_exponent), last_stride(0);
    for (int tries = 0; tries < most_tries; ++tries) {
      // The mixture lacks a structure of its own at the end, so that is left to the new mode.
      if (T(1) - done <= math::min(stride, math::integer_power(T(2), first_exponent))) return last;
      stride = math::min<T>(stride, (T(1) - done) * math::ratio<T>(63, 64));
      Point<T> guess = last;
      for (const Jet jet : curved_) {
        if (done > T(0)) guess.at(jet).value += (last[jet].value - earlier[jet].value) * stride / last_stride;
      }
      Optional<Point<T>> next = solve(guess, form, moving, T(1) - done - stride);
      if (!next ||
          (done > T(0) && T(2) * distance(*next, guess, last) > distance(guess, last, last) + T(1))) {
        stride /= T(growth);
        continue;
      }
      earlier = std::exchange(last, std::move(*next));
      follow_relations(last);
      done += last_stride = stride;
      stride *= T(growth);
    }
    return std::nullopt;
  }

 private:
  static constexpr int first_exponent = -16, growth = 3, most_tries = 128;

  Optional<Point<T>> solve(const Point<T>& guess, const Form& form, const Vector<int>& moving,
                           const T& share) {
    Expected<Counted<Mode<T>>> mode = solver_.modes.at(guess, form);
    if (!mode) return std::nullopt;
    Point<T> mixed = guess;
    mixed.at({solver_.hybrid.switches.leak, 0}) = {share};
    for (const int symbol : moving) {
      T& value = mixed.at({symbol, 0}).value;
      value += share * (before_[{symbol, 0}].value - value);
    }
    Expected<ModeSolution<T>> found =
        Reinitialization<T>(mode.value(), mixed, {}, {}, solver_.accuracy).solve({});
    if (!found) return std::nullopt;
    Point<T> result = guess;
    for (const Jet jet : mode.value()->repairer.root().prolongation.jets()) {
      if (place_in(mode.value()->states, jet) < 0) result.at(jet) = found.value().phase.point[jet];
    }
    return result;
  }

  void follow_relations(Point<T>& point) {
    Logic<T>& logic = solver_.logic;
    const Vector<T> margins = logic.margins(point);
    for (int r = 0; r < std::ssize(margins); ++r) {
      const Relation& relation = logic.relations()[r];
      if (margins[r] < T(0) && !relation.is_timed() && relation.quantizer < 0 && !crossed_.contains(r))
        logic.flip(r, point);
    }
    logic.sweep(point);
  }

  /// In hundredths of the values, or in their tolerances if those are larger.
  [[nodiscard]] T distance(const Point<T>& a, const Point<T>& b, const Point<T>& scale) const {
    T largest(0);
    for (const Jet jet : curved_) {
      const T unit = math::max(math::abs(scale[jet].value), math::abs(b[jet].value)) / T(100) +
                     solver_.accuracy.of(jet, scale);
      largest = math::max<T>(largest, math::abs<T>(a[jet].value - b[jet].value) / unit);
    }
    return largest;
  }

  EventSolver<T>& solver_;
  const Vector<Jet>& curved_;
  const Point<T>& before_;
  const Set<int>& crossed_;
};

}  // namespace amenable::detail
