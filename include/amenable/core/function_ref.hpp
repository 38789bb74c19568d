#pragma once

#include <concepts>

namespace amenable::detail {

template <class Signature>
class FunctionRef;

/// A parameter that takes any callable, so that the function need not be a template. It owns nothing.
template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <std::invocable<Arguments...> Callable>
  requires(!std::same_as<Callable, FunctionRef>)  //
      FunctionRef(const Callable& callable)       // NOLINT(google-explicit-constructor)
      : callable_(&callable), call_(&call<Callable>) {}

  Result operator()(Arguments... arguments) const { return call_(callable_, arguments...); }

 private:
  template <class Callable>
  static Result call(const void* callable, Arguments... arguments) {
    return (*static_cast<const Callable*>(callable))(arguments...);
  }

  const void* callable_;
  Result (*call_)(const void*, Arguments...);
};

}  // namespace amenable::detail
