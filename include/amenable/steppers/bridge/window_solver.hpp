#pragma once

// Solves over a window, and judges whether the solution is smooth there.
//
// At a distance u from a crossing, an error δ in a constraint moves the positions by δ/u, and the multipliers
// of a mechanism by δ/u⁴. So the nodes keep clear of singular points, and the polynomials give the values
// between. Branches that only come close act like such a δ, and poles like a lower power of 1/u. Both show
// where the polynomials are tested against the equations, ever nearer to the point, by one of Newton's steps:
// it must be within the tolerance or the rounding error there.

#include <amenable/core/optional.hpp>
#include <amenable/steppers/bridge/interpolant.hpp>
#include <amenable/steppers/bridge/singular_points.hpp>
#include <amenable/steppers/control.hpp>
#include <amenable/steppers/pulse_guard.hpp>

namespace amenable::detail {

template <Scalar T>
struct WindowSolution {
  Interpolant<T> curve;
  Vector<SingularPoint<T>> singular_points{};
  bool is_smooth = true;

  /// Of one variable, or of its sensitivity.
  struct Errors {
    T noise, tolerance;
    T defect = T(0);  ///< An error that passes both, if there is one.
    T blur = T(0);    ///< The defect that rounding error could hide.
  };
  Vector<Errors> errors{};  ///< By copy and variable.
  /// By jet: the change in the first test, in units of what it allows.
  Vector<T> misses{};

  /// By what factor rounding error passes the tolerance at most.
  [[nodiscard]] T shortfall() const {
    T greatest(0);
    for (const Errors& each : errors) greatest = math::max<T>(greatest, each.noise / each.tolerance);
    return greatest;
  }
};

template <Scalar T>
class WindowSolver {
 public:
  /// The formulation is the round's `differentiated` one. The round must outlive this.
  WindowSolver(const Round<T>& round, Counted<const Formulation> formulation, const Control<T>& control,
               Optional<PulseGuard<T>> pulse_guard)
      : formulation_(std::move(formulation)),
        control_(control),
        columns_(formulation_->columns()),
        window_(2 * (most_stages<T>() + 1)),
        collocation_(round, *formulation_, window_.nodes()),
        projection_(round, *formulation_, 1),
        pulse_guard_(std::move(pulse_guard)) {
    for (const auto [first, top, has_derivative] : formulation_->chains)
      chains_.push_back({first, has_derivative ? top + 1 : top, false});
  }

  /// For `Interpolant::append`.
  [[nodiscard]] const Vector<Chain>& chains() const { return chains_; }
  [[nodiscard]] const Tableau<T>& tableau() const { return *tableau_; }

  [[nodiscard]] Window<T> window(const T& centre, const T& radius) const {
    Window<T> result = window_;
    result.centre = centre;
    result.radius = radius;
    return result;
  }

  /// The start may lie anywhere in the window. Nothing if Newton's method does not converge.
  [[gnu::noinline]] Optional<WindowSolution<T>> solve(const Point<T>& start, const Window<T>& window,
                                                      Course<T> guess, SingularPointSearch<T>& search,
                                                      Statistics& statistics) {
    WindowSolution<T> result{{window}};
    Interpolant<T>& curve = result.curve;
    for (int node = 0; node < window.nodes(); ++node) add_node(curve.values, window.node(node), guess);
    collocation_.begin(start, scales_of(curve, start), window.integral_weights(start.time.value));
    if (!collocation_.solve(curve.values, statistics)) return std::nullopt;
    result.singular_points =
        search.between(curve, window.centre - window.radius,
                       window.centre + window.radius * math::ratio<T>(5, 4), window.nodes());
    judge_tails(result, start);
    for (const SingularPoint<T>& point : result.singular_points) {
      if (math::abs<T>(point.time - window.centre) < math::abs(window.radius))
        test_near(point, result, start);
    }
    if (result.is_smooth && pulse_guard_) result.is_smooth = !may_hide_pulse(curve, start);
    return result;
  }

  /// Whether branches meet may depend on the states, as where y² = 1 − x² and x swings up to 1. Their errors
  /// then part the branches. This looks for a start within some tolerances for which they meet, by the secant
  /// method along one generic direction. `missed` is the solution for the start as it is.
  [[gnu::noinline]] Optional<WindowSolution<T>> shoot(const Point<T>& start, const WindowSolution<T>& missed,
                                                      SingularPointSearch<T>& search,
                                                      Statistics& statistics) {
    constexpr int most_iterations = 8, farthest = 10;
    const Vector<T> scales = scales_of(missed.curve, start, true);
    Vector<T> misses = missed.misses;
    T shift(0), step = math::ratio<T>(1, farthest);
    for (int iteration = 0; iteration < most_iterations && !misses.empty(); ++iteration) {
      if (!(math::abs(shift += step) <= T(farthest))) break;
      Point<T> moved = start;
      Random random;
      for (int jet = 0; jet < std::ssize(scales); ++jet) {
        const Jet moving = formulation_->jets[jet];
        moved.at(moving).value +=
            shift * control_->rtol * scales[jet] * random.positive<T>() * math::sign(start[moving].value);
      }
      Optional<WindowSolution<T>> found = solve(moved, missed.curve.window, missed.curve, search, statistics);
      if (!found || found->misses.empty()) break;
      if (found->is_smooth) return found;
      T product(0), square(0), gain(0);
      for (std::size_t jet = 0; jet < misses.size(); ++jet) {
        const T difference = found->misses[jet] - misses[jet];
        product += difference * found->misses[jet];
        square += difference * difference;
        gain += misses[jet] * misses[jet] - T(2) * found->misses[jet] * found->misses[jet];
      }
      if (iteration > 0 && !(gain > T(0))) break;
      step *= -product / square;
      misses = found->misses;
    }
    return std::nullopt;
  }

 private:
  /// Each test is nearer than the last by this.
  static constexpr int approach = 8;

  void add_node(NodeValues<T>& values, const T& time, Course<T> course) const {
    Vector<T> jets(columns_.size(), T(0));
    course(time, jets);
    values.times.push_back(time);
    values.copies.resize(1);
    for (const T& value : jets) values.copies[0].push_back({value});
  }

  /// The sizes of the jets, of which `rtol` is the tolerance. A derivative may err as much as leaves the jet
  /// below within its tolerance; unless it is a state and `binds_states`, for then its error lasts.
  [[nodiscard]] Vector<T> scales_of(const Interpolant<T>& curve, const Point<T>& start,
                                    bool binds_states = false) const {
    const auto sizes = curve.sizes(0);
    const Vector<int>& originals = formulation_->originals;
    const int first_added = static_cast<int>(formulation_->chains.size() - originals.size());
    Vector<T> scales;
    for (int jet = 0; jet < std::ssize(sizes); ++jet) {
      const auto [symbol, order] = formulation_->jets[jet];
      const int column = columns_[jet];
      // What a repair has added may be 0 throughout, and has the scale of what it stands in for.
      T floor = column < first_added ? T(control_->atol / control_->rtol * start.nominal(symbol))
                                     : scales[originals[column - first_added]];
      if (order > 0 && !(binds_states && jet <= formulation_->chains[column].top))
        floor = scales.back() / math::abs(curve.window.radius);
      scales.push_back(sizes[jet].value + floor);
    }
    return scales;
  }

  void judge_tails(WindowSolution<T>& result, const Point<T>& start) const {
    const Interpolant<T>& curve = result.curve;
    const Vector<T> scales = scales_of(curve, start, true);
    for (int copy = 0; copy < std::ssize(curve.values.copies); ++copy) {
      const auto sizes = curve.sizes(copy);
      for (int jet = 0; jet < std::ssize(sizes); ++jet) {
        const auto& [value, noise, tail] = sizes[jet];
        const T tolerance =
            control_->rtol *
            (copy == 0 ? scales[jet] : T(scales[jet] * control_->directions[copy - 1].rate(start) + value));
        // An error at one node adds 2/n of itself to each coefficient.
        const T blur = noise * math::ratio<T>(2 * Noisy<T>::safety, curve.window.nodes());
        const bool holds = tail <= tolerance + blur;
        result.is_smooth = result.is_smooth && holds;
        if (formulation_->jets[jet].order == 0)
          result.errors.push_back({noise, tolerance, holds ? T(0) : tail, blur});
      }
    }
  }

  /// The first test gives the defects of the block. Whether branches meet is no matter of the tolerance, so
  /// in the last one its variables must hold to √ε, by which rounding error may part them.
  void test_near(const SingularPoint<T>& point, WindowSolution<T>& result, Point<T> start) {
    const Interpolant<T>& curve = result.curve;
    const Vector<T> scales = scales_of(curve, start);
    const T farthest = math::ratio<T>(1, 2 * curve.window.nodes()),
            nearest = T(4) * SingularPointSearch<T>::resolution();
    for (T share = farthest; share == farthest || (result.is_smooth && share > nearest);
         share /= T(approach)) {
      NodeValues<T> values;
      add_node(values, point.time + share * curve.window.radius, curve);
      const T precision = share > T(approach) * nearest
                              ? control_->rtol
                              : math::min(control_->rtol, math::sqrt(math::epsilon<T>()));
      for (int jet = 0; jet < std::ssize(scales); ++jet)
        start.at(formulation_->jets[jet]) = values.copies[0][jet];
      projection_.begin(start, scales, {T(0)});
      if (!projection_.improve(values)) {
        result.is_smooth = result.is_smooth && share != farthest;
        continue;
      }
      for (int jet = 0; jet < std::ssize(scales); ++jet) {
        if (place_in(point.block->columns, columns_[jet]) < 0) continue;
        const Noisy<T>& number = values.copies[0][jet];
        const T change = math::abs<T>(number.value - start[formulation_->jets[jet]].value);
        const T blur = T(Noisy<T>::safety) * number.noise();
        const bool holds = change <= precision * scales[jet] + blur;
        result.is_smooth = result.is_smooth && holds;
        if (share != farthest) continue;
        result.misses.resize(scales.size(), T(0));
        result.misses[jet] =
            (number.value - start[formulation_->jets[jet]].value) / (control_->rtol * scales[jet] + blur);
        if (formulation_->jets[jet].order > 0) continue;
        result.errors[columns_[jet]].defect = holds ? T(0) : change;
        result.errors[columns_[jet]].blur = blur;
      }
    }
  }

  /// The window is inspected as one step of Radau IIA, which has fewer nodes.
  bool may_hide_pulse(const Interpolant<T>& curve, const Point<T>& start) {
    const Window<T>& window = curve.window;
    Vector<T> tolerances = scales_of(curve, start, true);
    for (T& tolerance : tolerances) tolerance *= control_->rtol;
    Trajectory<T> whole(window.centre - window.radius, static_cast<int>(chains_.size()),
                        static_cast<int>(curve.values.copies.size()));
    whole.use(chains_);
    pulse_guard_->restart(start);
    const T shortest =
        TimeScale<T>{window.radius}.shortest_step(math::abs(window.centre) + math::abs(window.radius));
    curve.append(whole, window.centre + window.radius, chains_, *tableau_);
    pulse_guard_->inspect(whole, chains_, tolerances, shortest);
    return pulse_guard_->objects();
  }

  Counted<const Formulation> formulation_;
  Shared<Control<T>> control_;
  Vector<int> columns_;
  Window<T> window_;
  ProjectedCollocation<T> collocation_, projection_;
  Optional<PulseGuard<T>> pulse_guard_;
  Vector<Chain> chains_;  // With all jets as states.
  Shared<Tableau<T>> tableau_{Tableau<T>(most_stages<T>())};
};

}  // namespace amenable::detail
