#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/core/recycler.hpp>
#include <amenable/solve/driven_run.hpp>
#include <amenable/solve/stepper.hpp>

namespace amenable {

namespace detail {

template <Scalar T>
struct StepperCore {
  Recycler recycler;
  std::optional<DrivenRun<T>> run;
  Reader<T> reader;

  /// With all that has been set in effect. Null until there is a start.
  const Simulation<T>* present() {
    const Recycler::InUse in_use(&recycler);
    run->catch_up();
    return run->simulation();
  }
};

template <Scalar T>
void check_for_stepper(const System<T>& system, const T& start, const Options<T>& options) {
  setting_of(start, start, options);
  check_specified(system, false);
  refuse_options(options, "a Stepper", false);
}

}  // namespace detail

template <Scalar T>
Stepper<T>::Stepper(const System<T>& system, const std::type_identity_t<T>& start, const Options<T>& options)
    : core_(std::make_unique<detail::StepperCore<T>>()) {
  using Source = detail::DrivenSystem<T>;
  detail::check_for_stepper(system, start, options);
  const detail::Recycler::InUse in_use(&core_->recycler);
  core_->run.emplace(detail::make_counted<const Source>(Source{system, system.detached(), start, options}));
}

template <Scalar T>
Stepper<T>::Stepper(const Stepper& other) : core_(std::make_unique<detail::StepperCore<T>>()) {
  const detail::Recycler::InUse in_use(&core_->recycler);
  core_->run = other.core().run;
}

template <Scalar T>
Stepper<T>::Stepper(Stepper&& other) noexcept = default;

template <Scalar T>
Stepper<T>& Stepper<T>::operator=(const Stepper& other) {
  if (this != &other) *this = Stepper(other);
  return *this;
}

template <Scalar T>
Stepper<T>& Stepper<T>::operator=(Stepper&& other) noexcept = default;

template <Scalar T>
Stepper<T>::~Stepper() = default;

template <Scalar T>
detail::StepperCore<T>& Stepper<T>::core() const {
  if (!core_) throw Error(ErrorKind::unsupported, "this Stepper has been moved from");
  return *core_;
}

template <Scalar T>
void Stepper<T>::set(const Expr<T>& target, const T& value) {
  const detail::Recycler::InUse in_use(&core().recycler);
  core_->run->set(target, value);
}

template <Scalar T>
void Stepper<T>::advance_to(const T& time) {
  const detail::Recycler::InUse in_use(&core().recycler);
  core_->run->advance_to(time);
}

template <Scalar T>
T Stepper<T>::time() const {
  return core().run->time();
}

template <Scalar T>
T Stepper<T>::operator()(const Expr<T>& expression) const {
  const detail::Recycler::InUse in_use(&core().recycler);
  return core_->run->read(expression, core_->reader);
}

template <Scalar T>
auto Stepper<T>::state() const -> State {
  return {detail::make_counted<const detail::DrivenRun<T>>(*core().run), time()};
}

template <Scalar T>
void Stepper<T>::restore(const State& state) {
  if (!state.run_ || !state.run_->has_same_source(*core().run))
    throw Error(ErrorKind::unsupported, "this state is not one of this Stepper of " +
                                            core().run->system().name() + ", nor of a copy");
  const detail::Recycler::InUse in_use(&core_->recycler);
  *core_->run = *state.run_;
}

template <Scalar T>
std::vector<Event<T>> Stepper<T>::events() const {
  std::vector<Event<T>> events;
  const detail::Simulation<T>* const run = core().present();
  if (run == nullptr) return events;
  const auto lock = run->model().lock();
  for (const auto& [time, causes] : run->recording().recent_events())
    events.push_back({time, run->events().describe(causes)});
  return events;
}

template <Scalar T>
Statistics Stepper<T>::statistics() const {
  const detail::Simulation<T>* const run = core().run->simulation();
  return run == nullptr ? Statistics() : run->output().statistics;
}

template <Scalar T>
std::vector<std::string> Stepper<T>::warnings() const {
  const detail::Simulation<T>* const run = core().present();
  if (run == nullptr) return {};
  std::vector<std::string> warnings = run->output().warnings;
  for (std::string& warning : run->accuracy_warnings()) warnings.push_back(std::move(warning));
  return warnings;
}

template <Scalar T>
std::optional<std::string> Stepper<T>::termination() const {
  const detail::Simulation<T>* const run = core().present();
  return run == nullptr ? std::nullopt : run->output().termination;
}

}  // namespace amenable
