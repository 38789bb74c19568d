#pragma once

#include <amenable/symbolic/on_use.hpp>
#include <amenable/trajectory/dense_output.hpp>
#include <amenable/trajectory/solution.hpp>

namespace amenable {

template <Scalar T>
T Solution<T>::operator()(const Expr<T>& expression, const T& time) const {
  return output_->evaluate({&expression, 1}, time)[0];
}

template <Scalar T>
std::vector<T> Solution<T>::operator()(const std::vector<Expr<T>>& expressions, const T& time) const {
  return output_->evaluate(expressions, time).to_std();
}

template <Scalar T>
T Solution<T>::sensitivity(const Expr<T>& expression, const Expr<T>& by, const T& time) const {
  const std::size_t direction = output_->direction_of(by);
  return sensitivities({expression}, time)[direction];
}

template <Scalar T>
std::vector<T> Solution<T>::sensitivities(const std::vector<Expr<T>>& expressions, const T& time) const {
  static_cast<void>(detail::Registration<detail::SensitivitySupport<T>>::is_done);
  const detail::Vector<T> all = output_->evaluate(expressions, time, true);
  return {all.begin() + expressions.size(), all.end()};
}

template <Scalar T>
T Solution<T>::error(const Expr<T>& expression, const T& time) const {
  return errors({expression}, time)[0];
}

template <Scalar T>
std::vector<T> Solution<T>::errors(const std::vector<Expr<T>>& expressions, const T& time) const {
  if (!output_->reference)
    throw Error(ErrorKind::unspecified, "the error is not known; solve with the option estimate_error");
  const T unknown = T(2) * (std::numeric_limits<T>::max)();
  std::vector<T> differences = (*this)(expressions, time);
  const std::vector<T> better = output_->reference(expressions, time);
  for (std::size_t k = 0; k < differences.size(); ++k)
    differences[k] = better.empty() ? unknown : T(differences[k] - better[k]);
  return differences;
}

template <Scalar T>
const T& Solution<T>::start_time() const {
  return output_->trajectory.kept_from();
}

template <Scalar T>
const T& Solution<T>::end_time() const {
  return output_->trajectory.end();
}

template <Scalar T>
bool Solution<T>::covers(const T& time) const {
  return output_->trajectory.covers(time);
}

template <Scalar T>
const std::vector<Event<T>>& Solution<T>::events() const {
  return output_->events;
}

template <Scalar T>
const std::optional<std::string>& Solution<T>::termination() const {
  return output_->termination;
}

template <Scalar T>
const Statistics& Solution<T>::statistics() const {
  return output_->statistics;
}

template <Scalar T>
const std::vector<std::string>& Solution<T>::warnings() const {
  return output_->warnings;
}

}  // namespace amenable
