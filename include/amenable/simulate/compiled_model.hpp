#pragma once

#include <amenable/core/cache.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/hybrid/hybrid_model.hpp>
#include <amenable/regularize/bounded_start.hpp>
#include <amenable/simplify/aliases.hpp>
#include <amenable/simulate/compiled_round.hpp>
#include <amenable/simulate/singular_start.hpp>
#include <amenable/steppers/integrator.hpp>
#include <amenable/trajectory/origin.hpp>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

namespace amenable::detail {

template <Scalar T>
struct ModelOptions {
  static constexpr int least_spline_degree = 3;

  Control<T> control;
  Regularization method;
  Integrator integrator;
  T slack;                 ///< See `InitialValues::meet`.
  bool is_driven = false;  ///< Whether parameters and inputs are set from outside as it runs.
  std::optional<T> max_step{};
  int spline_degree = least_spline_degree;  ///< Of the tables that state none.
};

/// All that the runs of a system share, whatever their intervals and the values of the varied parameters.
///
/// A run can see no change in it. But it analyses and compiles each mode only when some run meets that, so
/// runs on several threads hold the `lock` while they ask for anything.
template <Scalar T>
class CompiledModel {
 public:
  /// `solved` is the user's system on a graph of its own, perhaps without its aliases or with other guesses.
  [[gnu::noinline]] CompiledModel(const System<T>& user_system, Simplified<T> solved,
                                  const Setting<T>& setting, const ModelOptions<T>& options)
      : options_(options), setting_(setting), solved_(std::move(solved)) {
    System<T>& system = solved_.system;
    if (!solved_.outputs.empty()) formulas_ = make_counted<OutputGraph<T>>(system.graph());
    if (options.is_driven || has_events(system)) {
      const EventOptions<T> of_events{{options.control.rtol, options.control.atol},
                                      options.method,
                                      options.spline_degree,
                                      options.is_driven,
                                      options.integrator == Integrator::taylor};
      events_.reset(entered(system.graph().on_use.events).new_model(system, setting, of_events));
      return;
    }
    const bool is_as_given = add_placeholder(system) < 0 && solved_.is_whole() &&
                             setting.directions.empty() && !has_integrals(user_system) &&
                             setting.undetermined == Undetermined::error;
    only_mode_ =
        make_counted<Mode<T>>(system, is_as_given ? user_system : system.detached(), setting, options.method);
  }

  [[nodiscard]] std::unique_lock<std::mutex> lock() const { return std::unique_lock(mutex_); }
  [[nodiscard]] const ModelOptions<T>& options() const { return options_; }
  [[nodiscard]] const Vector<int>& varied() const { return setting_.varied; }

  [[nodiscard]] const Simplified<T>& simplified() const { return solved_; }
  /// Null if it has none.
  [[nodiscard]] const EventModel<T>* events() const { return events_.get(); }

  /// The start of a run, with other values for some of the varied parameters. For `seeds`, see `Setting`.
  [[gnu::noinline]] Beginning<T> begin(const T& start, const T& stop, const Vector<NewValue<T>>& values,
                                       Vector<Vector<NewValue<T>>> seeds = {}) {
    Setting<T> setting = setting_for(start, stop);
    setting.seeds = std::move(seeds);
    Beginning<T> beginning =
        events_ ? events_->begin(setting, values, options_.slack) : begin_smooth(setting, values);
    beginning.phase.point.resolution = beginning.exact.resolution =
        std::clamp<T>(options_.control.atol / options_.control.rtol, math::sqrt(math::epsilon<T>()), T(1));
    const System<T>& system = beginning.phase.mode->repairer.root().structure.system;
    for (const auto& [jet, bound, opposite] : trespasses(system, beginning.exact)) {
      beginning.report.warnings.push_back(print(system.graph(), jet) + " starts at " +
                                          format_number(beginning.exact[jet].value) + ", beyond its bound " +
                                          format_number(bound) + "; no start within its bounds was found");
    }
    return beginning;
  }

  [[gnu::noinline]] Counted<const Origin<T>> origin(const System<T>& user_system, const T& stop,
                                                    const Beginning<T>& beginning) const {
    const System<T>& integrated = beginning.phase.mode->repairer.root().structure.system;
    Origin<T> origin{user_system, setting_for(beginning.exact.origin, stop), beginning.exact,
                     static_cast<int>(integrated.variables().size()), options_.control.rtol};
    origin.locate_variables(integrated, solved_);
    origin.formulas = formulas_;
    if (events_) events_->locate(origin);
    return make_counted<const Origin<T>>(std::move(origin));
  }

  [[gnu::noinline]] Counted<CompiledRound<T>> compiled(const Phase<T>& phase) {
    if (auto known = rounds_.find(phase.round)) return known;
    const bool is_generic = events_ && !setting_.is_differentiated();
    auto round = make_counted<CompiledRound<T>>(phase, options_.control, tableaux_, is_generic);
    if (options_.is_driven) round->build_all(phase.point, options_.integrator != Integrator::radau);
    return rounds_.add(phase.round, std::move(round));
  }

  /// Adds to the varied parameters, between runs. False if something rests on their present values.
  bool vary(Vector<int> symbols) {
    symbols.append(setting_.varied);
    sort(symbols);
    if (events_ ? !events_->vary(symbols) : !only_mode_->repairer.is_as_written(solved_.system)) return false;
    if (only_mode_) only_mode_->repairer.vary(symbols);
    if (events_) rounds_ = {};
    setting_.varied = std::move(symbols);
    return true;
  }

 private:
  [[nodiscard]] Setting<T> setting_for(const T& start, const T& stop) const {
    Setting<T> setting = setting_;
    setting.start = start;
    setting.stop = stop;
    return setting;
  }

  Beginning<T> begin_smooth(const Setting<T>& setting, const Vector<NewValue<T>>& values) {
    const System<T>& system = only_mode_->repairer.root().structure.system;
    Point<T> guesses = guessed_point(system, setting, values);
    seed_tangents(system, setting, guesses);
    if (integral_jets(system).empty() || setting.is_differentiated())
      return begin_regular(std::move(guesses));
    try {
      return begin_regular(guesses);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) throw;
      if (Optional<Beginning<T>> beginning = begin_singular(guesses, setting)) return std::move(*beginning);
      throw;
    }
  }

  /// Its phase is at the end of the first step, which is the series in its exact point.
  [[gnu::cold]] Optional<Beginning<T>> begin_singular(const Point<T>& guesses, const Setting<T>& setting) {
    const T span = setting.span();
    const bool is_bounded = options_.max_step && *options_.max_step < math::abs(span);
    const T limit = is_bounded ? T(setting.start + *options_.max_step * math::sign(span)) : setting.stop;
    Optional<SingularStart<T>> found =
        entered(solved_.system.graph().on_use.singular_start)
            .find(only_mode_->repairer, options_.control, guesses, limit, setting.stop);
    only_mode_->repairer.forget_witness();
    if (!found) return std::nullopt;
    Beginning<T> beginning;
    beginning.report.warnings = std::move(found->warnings);
    beginning.exact = std::move(found->series);
    beginning.phase = {only_mode_, found->round, std::move(found->end)};
    return beginning;
  }

  Beginning<T> begin_regular(Point<T> guesses) {
    Repairer<T>& repairer = only_mode_->repairer;
    Start<T> found = start_within_bounds(repairer, std::move(guesses), options_.slack);
    Beginning<T> beginning;
    only_mode_->complete_tangents(found);
    beginning.report.warnings = std::move(found.warnings);
    repairer.forget_witness();
    beginning.exact = found.with_exact_demands();
    beginning.phase = {only_mode_, found.round, std::move(found.point)};
    return beginning;
  }

  ModelOptions<T> options_;
  Setting<T> setting_;  // Its interval is that of the first run, and serves only to draw generic times.
  Simplified<T> solved_;
  Counted<OutputGraph<T>> formulas_;
  std::unique_ptr<EventModel<T>> events_;
  Counted<Mode<T>> only_mode_;
  Counted<Tableaux<T>> tableaux_ = make_counted<Tableaux<T>>();
  Cache<const void*, CompiledRound<T>> rounds_;
  mutable std::mutex mutex_;
};

}  // namespace amenable::detail
