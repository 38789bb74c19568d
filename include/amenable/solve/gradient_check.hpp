#pragma once

// Events that coincide have no derivative by a change that parts them. An adjoint cannot tell whether a
// parameter leads to such a change; in a symmetric circuit none does. One sensitivity, by a random sum of the
// parameters, can.

#include <amenable/sensitivity/adjoint_run.hpp>
#include <amenable/solve/solver_impl.hpp>

namespace amenable::detail {

template <Scalar T>
class GradientCheck {
 public:
  GradientCheck(const System<T>& system, const Setting<T>& setting, Options<T> options,
                const typename AdjointRun<T>::Plan& plan, const AdjointResult<T>& result)
      : system_(system), setting_(setting), options_(std::move(options)), plan_(plan), result_(result) {}

  /// Throws unless the gradient is right. The error names a parameter by which there is none.
  void confirm() {
    std::size_t first = 0, last = plan_.directions.size();
    std::optional<Error> failure = check(first, last);
    while (failure && last - first > 1) {
      const std::size_t middle = (first + last) / 2;
      if (std::optional<Error> lower = check(first, middle)) {
        failure = std::move(lower);
        last = middle;
      } else if (std::optional<Error> upper = check(middle, last)) {
        failure = std::move(upper);
        first = middle;
      } else {
        break;
      }
    }
    if (!failure) return;
    const std::string culprit = last - first == 1 ? plan_.directions[first].name : "a sum of its parameters";
    throw Error(failure->kind(),
                "the gradient needs the derivative by " + culprit + ", but " + failure->what());
  }

 private:
  std::optional<Error> check(std::size_t first, std::size_t last) {
    System<T> own = system_.detached();
    Graph<T>& graph = own.graph();
    for (const auto& [symbol, value] : plan_.values) own.set(own.wrap(graph.parameter(symbol)), value);
    int count = 0;
    const Expr<T> share = own.parameter(own.find("it") ? own.free_name("it", count) : "it", T(0));
    Random random(setting_.seed);
    T expected(0), size = math::abs(result_.cost) + options_.atol / options_.rtol;
    for (std::size_t k = first; k < last; ++k) {
      const auto& parameter = *std::ranges::lower_bound(own.parameters(), plan_.directions[k].symbol, {},
                                                        &System<T>::Parameter::symbol);
      const T weight = result_.sizes[k] * random.nonzero<T>();
      own.set(parameter.expression, *parameter.value + weight * share);
      expected += weight * result_.gradient[k];
      size += math::abs<T>(weight * result_.gradient[k]);
    }
    try {
      // Each of the two may be off by many tolerances, but a missing jump is of the size of the terms.
      if (math::abs<T>(sensitivity(own, share) - expected) <= math::sqrt(options_.rtol) * size)
        return std::nullopt;
      return Error(ErrorKind::singular_point,
                   "an event has none by a value that it changes; sensitivities may pass that");
    } catch (const Error& error) {
      return error;
    }
  }

  T sensitivity(const System<T>& own, const Expr<T>& by) {
    T sum(0);
    const auto* term = plan_.terms.begin();
    const auto add_terms = [&](const Solution<T>& solution, bool is_final) {
      for (; term != plan_.terms.end() && solution.covers(term->time) &&
             (is_final || term->time != solution.end_time());
           ++term)
        sum += solution.sensitivity(own.wrap(term->value.id()), by, term->time);
      return true;
    };
    Options<T> options = options_;
    options.sensitivities = {by};
    options.observer = [&](const Solution<T>& solution) { return add_terms(solution, false); };
    add_terms(Solver<T>(own, options).stream(setting_.start, setting_.stop, {}, [](const Row<T>& /*row*/) {}),
              true);
    return sum;
  }

  const System<T>& system_;
  const Setting<T>& setting_;
  Options<T> options_;
  const typename AdjointRun<T>::Plan& plan_;
  const AdjointResult<T>& result_;
};

}  // namespace amenable::detail
