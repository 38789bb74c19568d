#pragma once

#include <amenable/core/random.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/point.hpp>
#include <cstdint>
#include <string>

namespace amenable {

/// What to do with algebraic variables that the equations leave open, because some of those are redundant.
enum class Undetermined { error, least_norm };

}  // namespace amenable

namespace amenable::detail {

/// A parameter by which sensitivities are taken.
struct Direction {
  std::string name;
  int symbol;
  NodeId target;      ///< As the user has named it.
  int variable = -1;  ///< Whose start it is, if any.

  /// The reciprocal of its size. A sensitivity is held to the tolerance of the solution, times this.
  template <Scalar T>
  [[nodiscard]] T rate(const Point<T>& point) const {
    if (symbol < 0) return T(1);
    const T size =
        math::max(math::abs(point[{symbol, 0}].value), variable < 0 ? T(0) : point.nominal(variable));
    return size == T(0) ? T(1) : T(T(1) / size);
  }
};

/// A parameter or an input, and its new value.
template <Scalar T>
struct NewValue {
  int symbol;
  T value;

  friend bool operator==(const NewValue&, const NewValue&) = default;
};

template <Scalar T>
struct SensitivitySupport;

/// Where a system is looked at, and the seed of the generic choices made there.
template <Scalar T>
struct Setting {
  T start = T(0);
  T stop = T(1);
  std::uint64_t seed = default_seed;
  bool separates_kernels = true;
  Undetermined undetermined = Undetermined::error;
  bool keeps_open_values = false;  ///< Whether it is their change whose norm is least.
  /// Parameters whose values are going to change, ascending. What cancels only at their present values is
  /// kept.
  Vector<int> varied{};
  Vector<Direction> directions{};
  const SensitivitySupport<T>* sensitivity = nullptr;  ///< If there are directions.
  bool has_stop = true;                                ///< If not, `stop` only gives the scale of time.
  bool is_for_run = false;  ///< If so, the equations need not be fit to be shown or stored.
  /// If so, the run has no tangents, but must go as if it had: they come later, at its start and its events.
  bool is_for_adjoint = false;
  /// The tangents of the parameters at the start, if they are not those of the directions.
  Vector<Vector<NewValue<T>>> seeds{};

  /// Whether derivatives of the run are wanted.
  [[nodiscard]] bool is_differentiated() const { return is_for_adjoint || !directions.empty(); }
  /// That of a tangent. Those of an adjoint have no names here, and have the size 1.
  [[nodiscard]] Direction direction(std::size_t k) const {
    return k < directions.size() ? directions[k] : Direction{"it", -1, -1};
  }

  /// The scale and the direction of time. It is never 0.
  [[nodiscard]] T span() const { return stop == start ? T(1) : T(stop - start); }
};

}  // namespace amenable::detail
