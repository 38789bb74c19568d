#pragma once

#include <amenable/integrate/newton_matrix.hpp>
#include <vector>

namespace amenable::detail {

/// What the user asks of a run.
template <Scalar T>
struct Control {
  T rtol, atol;
  T span;      ///< The whole interval, with its sign.
  T max_step;  ///< Positive.
};

/// The error allowed in each jet during a step.
template <Scalar T>
class Tolerances {
 public:
  std::vector<T> of_jets;
  std::vector<T> sizes;    ///< Of each unknown of Newton's method: the change that uses up a tolerance.
  std::vector<T> weights;  ///< Their reciprocals.

  Tolerances(const Graph<T>& graph, const Formulation& formulation, const Control<T>& control)
      : of_jets(formulation.jets.size()),
        sizes(formulation.chains.size()),
        weights(sizes),
        control_(control),
        jets_(formulation.jets),
        originals_(formulation.originals),
        asked_(of_jets),
        absolute_(sizes),
        floors_(sizes.size(), T(0)),
        noise_(sizes),
        shortfalls_(floors_),
        residuals_(graph, residuals_of(formulation.equations)) {
    set_strict(false);
  }

  void load(const Point<T>& point, const std::vector<Chain>& chains) {
    point_ = point;
    for (const Jet jet : jets_) point_.at(jet);
    for (std::size_t column = 0; column < chains.size(); ++column) {
      absolute_[column] = control_.atol * point.nominal(jets_[chains[column].first].variable);
    }
    std::fill(floors_.begin(), floors_.end(), T(0));
    has_floors_ = false;
  }

  /// Strict tolerances tell branches that cross from branches that come close.
  void set_strict(bool is_strict) {
    const T epsilon = math::epsilon<T>();
    factor_ = is_strict ? math::min<T>(T(1), math::pow(epsilon, math::ratio<T>(2, 3)) / control_.rtol) : T(1);
    const T rtol = factor_ * control_.rtol;
    last_correction_ =
        math::min<T>(math::ratio<T>(1, 4), math::max<T>(math::ratio<T>(1, 10000), T(100) * epsilon) / rtol);
    precision_ = math::min(math::max<T>(T(10) * epsilon / rtol, math::sqrt(rtol)), last_correction_);
  }

  /// The factor on what the user asked.
  [[nodiscard]] const T& strictness() const { return factor_; }

  /// The fraction of a tolerance that an iteration may leave. The end of a step is far more accurate than its
  /// middle.
  [[nodiscard]] const T& precision() const { return precision_; }

  /// The most for an iteration's last step. Early rates flatter, and Newton's steps down a steep exponential
  /// are all small, however far it has to go.
  [[nodiscard]] const T& last_correction() const { return last_correction_; }

  /// For a step from these values by the increments at hand.
  void update(const Collocation<T>& collocation, const std::vector<T>& start) {
    const int last = collocation.stages() - 1;
    const T rate = T(1) / math::abs(collocation.step());
    for (int column = 0; column < collocation.size(); ++column) {
      const auto [first, top, has_derivative] = collocation.chains()[column];
      // What a repair has added may be 0 throughout, and has the scale of what it stands in for.
      const int added = column - (collocation.size() - static_cast<int>(originals_.size()));
      T absolute = added < 0 ? absolute_[column] : asked_[originals_[added]];
      T size = (std::numeric_limits<T>::max)();
      for (int jet = first; jet <= top; ++jet) {
        const T magnitude =
            math::max(math::abs(start[jet]), math::abs<T>(start[jet] + collocation.increments(jet, last)));
        const T asked = asked_[jet] = control_.rtol * magnitude + absolute;
        of_jets[jet] = factor_ * asked;
        size = jet == first ? of_jets[jet] : math::min<T>(size * rate, of_jets[jet]);
        if (has_floors_ && jet == top) size = apply_floor(column, jet, asked, size);
        // An error in a derivative matters only if it can grow into one in the state below.
        absolute = math::max<T>(absolute, asked * slowest_rate_);
      }
      if (has_derivative) {
        asked_[top + 1] = control_.rtol * math::abs(start[top + 1]) + absolute;
        of_jets[top + 1] = factor_ * asked_[top + 1] + T(last * last) * rate * size;
      }
      sizes[column] = size;
      weights[column] = T(1) / size;
    }
  }

  [[nodiscard]] bool has_floors() const { return has_floors_; }

  /// A bound on the last noise measured, in tolerances.
  [[nodiscard]] const T& noise_level() const { return noise_level_; }

  /// Finds how much of each unknown is rounding error, for no step size can do better. Needs Newton's
  /// factors.
  void measure_noise(NewtonMatrix<T>& solver, const T& time, const std::vector<T>& values) {
    point_.time = rounding_.round({time});
    for (std::size_t jet = 0; jet < jets_.size(); ++jet)
      point_.at(jets_[jet]) = rounding_.round({values[jet]});
    residuals_.evaluate(point_);
    solver.propagate(residuals_, noise_);
    has_floors_ = false;
    noise_level_ = T(0);
    for (std::size_t column = 0; column < noise_.size(); ++column) {
      const bool matters = T(16) * noise_[column] > sizes[column] && math::is_finite(noise_[column]);
      floors_[column] = matters ? T(T(8) * noise_[column]) : T(0);
      has_floors_ = has_floors_ || matters;
      noise_level_ = math::max<T>(noise_level_, T(64) * noise_[column] * weights[column]);
    }
  }

  /// By what factor rounding error has raised each variable's tolerance at most, in the steps kept.
  [[nodiscard]] const std::vector<T>& shortfalls() const { return shortfalls_; }

  /// Whether rounding error has outgrown even the raised tolerance of a variable.
  [[nodiscard]] bool is_drowned(int column, const Chain& chain) const {
    return floors_[column] > asked_[chain.top] * most_shortfall_;
  }

 private:
  /// Half the digits is the most that is given up. Past that, the run fails.
  T apply_floor(int column, int jet, const T& asked, const T& size) {
    const T floor = math::min<T>(floors_[column], asked * most_shortfall_);
    of_jets[jet] = math::max(of_jets[jet], floor);
    if (jets_[jet].order == 0) shortfalls_[column] = math::max<T>(shortfalls_[column], floor / asked);
    return math::max(size, floor);
  }

  Control<T> control_;
  std::vector<Jet> jets_;
  std::vector<int> originals_;
  std::vector<T> asked_;  // By jet, whatever the step.
  std::vector<T> absolute_, floors_, noise_, shortfalls_;
  bool has_floors_ = false;
  T factor_ = T(1), precision_ = T(0), last_correction_ = T(0), noise_level_ = T(0);
  T slowest_rate_ = T(1) / math::abs(control_.span);
  T most_shortfall_ = T(1) / math::sqrt(control_.rtol);
  Probe<T> residuals_;
  Point<T> point_;
  Rounding<T> rounding_;
};

}  // namespace amenable::detail
