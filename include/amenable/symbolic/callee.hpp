#pragma once

// Functions that are not in the table of operations, such as a user's routine or a table of data.

#include <amenable/core/counted.hpp>
#include <amenable/core/error.hpp>
#include <amenable/core/math.hpp>
#include <amenable/core/vector.hpp>
#include <cstdint>
#include <span>
#include <string>
#include <utility>

namespace amenable::detail {

/// All that the graph needs to know of a function. Two functions are the same only if they are one object.
class CalleeBase {
 public:
  std::string name;
  int arguments;
  int highest_order;  ///< Of the partial derivatives that it can give,
  int exact_order;    ///< and of those that take no differences.
  /// None, or for each argument a function of it alone, or of all. Samples resolve the callee if from one to
  /// the next, none of these changes by more than 1. See `Op::mesh`.
  Vector<Counted<const CalleeBase>> meshes;
  bool may_switch = false;  ///< Without an event, as a function in model text does. See `Callee::branch`.

 protected:
  CalleeBase(std::string text, int count, int order)
      : name(std::move(text)), arguments(count), highest_order(order), exact_order(order) {}
  ~CalleeBase() = default;
};

/// A number, and about how far it is off.
template <Scalar T>
struct Estimate {
  T value, error;
};

/// A smooth function of any number of arguments. Its value depends on them alone, and several threads may
/// ask for it at once. Outside its domain it gives a NaN, for it is also called in branches that are not
/// taken.
template <Scalar T>
class Callee : public CalleeBase {
 public:
  Callee(std::string text, int count, int order) : CalleeBase(std::move(text), count, order) {}
  virtual ~Callee() = default;

  /// The partial derivative by the arguments at the places `by`, which ascend: {} asks for the value, and
  /// {0, 2, 2} for ∂³f/∂x₀∂x₂². There are at most `highest_order` of them.
  [[nodiscard]] virtual T evaluate(std::span<const T> at, std::span<const int> by) const = 0;

  /// The same with its error, which need not vanish where the derivative does.
  [[nodiscard]] virtual Estimate<T> estimate(std::span<const T> at, std::span<const int> by) const {
    const T value = evaluate(at, by);
    return {value, relative_error(static_cast<int>(by.size())) * math::abs(value)};
  }

  /// The usual relative error of the derivatives of an order. It is 1 if they jump.
  [[nodiscard]] virtual T relative_error(int /*order*/) const { return math::epsilon<T>(); }

  /// A number that changes with the branches that it takes.
  [[nodiscard]] virtual std::uint64_t branch(std::span<const T> /*at*/) const { return 0; }

  /// What the user can do if that is too large.
  [[nodiscard]] virtual std::string remedy() const { return "loosen rtol"; }

  /// One more of the `meshes`, if it is smooth only between knots: for an argument, the derivatives of an
  /// order, and a tolerance.
  [[nodiscard]] virtual Counted<const Callee> knot_mesh(int /*argument*/, int /*order*/,
                                                        const T& /*rtol*/) const {
    return nullptr;
  }
};

/// A function, or one of its partial derivatives, with its arguments.
struct Call {
  Counted<const CalleeBase> callee;
  Vector<int> by{};         ///< See `Callee::evaluate`. They ascend, so that mixed derivatives are equal.
  Vector<int> arguments{};  ///< Nodes of the graph; or in an evaluator's copy, its own places.

  [[nodiscard]] int order() const { return static_cast<int>(by.size()); }
  [[nodiscard]] bool has_derivative() const { return order() < callee->highest_order; }

  /// The `by` of the derivative by argument k.
  [[nodiscard, gnu::noinline]] Vector<int> by_also(int k) const {
    if (!has_derivative()) {
      throw Error(ErrorKind::unsupported, "the model needs derivatives of order " +
                                              std::to_string(order() + 1) + " of the function " +
                                              callee->name + ", which has them only up to order " +
                                              std::to_string(callee->highest_order));
    }
    Vector<int> result = by;
    result.push_back(k);
    for (int i = order(); i > 0 && result[i - 1] > k; --i) std::swap(result[i - 1], result[i]);
    return result;
  }

  /// T must be the scalar type of the graph that holds the call.
  template <Scalar T>
  [[nodiscard]] const Callee<T>& function() const {
    return static_cast<const Callee<T>&>(*callee);
  }
};

}  // namespace amenable::detail
