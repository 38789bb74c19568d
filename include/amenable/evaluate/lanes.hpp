#pragma once

// Several numbers that go through the same arithmetic, such as one quantity at all stages of a step.

#include <Eigen/Core>
#include <amenable/core/math.hpp>
#include <type_traits>
#include <vector>

namespace amenable::detail {

template <class T>
concept Vectorizable = std::same_as<T, float> || std::same_as<T, double>;

/// How many of the lanes wanted fit in one pack of T.
template <Scalar T>
constexpr int pack_width(int wanted) {
  return Vectorizable<T> ? wanted : 1;
}

template <Scalar T, int Width>
using Pack = std::conditional_t<Width == 1, T, Eigen::Array<T, Width, 1>>;

template <Scalar T>
T& lane(T& pack, int /*index*/) {
  return pack;
}
template <Scalar T>
const T& lane(const T& pack, int /*index*/) {
  return pack;
}
template <Scalar T, int Width>
T& lane(Eigen::Array<T, Width, 1>& pack, int index) {
  return pack.coeffRef(index);
}
template <Scalar T, int Width>
const T& lane(const Eigen::Array<T, Width, 1>& pack, int index) {
  return pack.coeff(index);
}

template <int Width, Scalar T>
Pack<T, Width> broadcast(const T& value) {
  if constexpr (Width == 1) {
    return value;
  } else {
    return Pack<T, Width>::Constant(value);
  }
}

template <Scalar T>
T lanewise_abs(const T& pack) {
  return math::abs(pack);
}
template <Scalar T, int Width>
Eigen::Array<T, Width, 1> lanewise_abs(const Eigen::Array<T, Width, 1>& pack) {
  return pack.abs();
}

/// A NaN in `b` is passed over.
template <Scalar T>
T lanewise_max(const T& a, const T& b) {
  return math::max(a, b);
}
template <Scalar T, int Width>
Eigen::Array<T, Width, 1> lanewise_max(const Eigen::Array<T, Width, 1>& a,
                                       const std::type_identity_t<Eigen::Array<T, Width, 1>>& b) {
  return a.max(b);
}

template <Scalar T>
const T& sum_of_lanes(const T& pack) {
  return pack;
}
template <Scalar T, int Width>
T sum_of_lanes(const Eigen::Array<T, Width, 1>& pack) {
  return pack.sum();
}

template <Scalar T>
const T& max_of_lanes(const T& pack) {
  return pack;
}
template <Scalar T, int Width>
T max_of_lanes(const Eigen::Array<T, Width, 1>& pack) {
  return pack.maxCoeff();
}

/// Rows of numbers in lanes. A vectorizable type has all lanes of a row in one pack; any other has one lane
/// to a pack. Code that loops over `packs` serves both.
template <Scalar T, int Width>
class LaneTable {
 public:
  using Value = Pack<T, Width>;

  LaneTable() = default;
  LaneTable(int rows, int lanes) : rows_(rows), values_(rows * packs(lanes), broadcast<Width>(T(0))) {}

  static constexpr int packs(int lanes) { return Width == 1 ? lanes : 1; }

  /// One pack of every row.
  Value* pack(int index) { return values_.data() + (Width == 1 ? index * rows_ : 0); }
  [[nodiscard]] const Value* pack(int index) const {
    return values_.data() + (Width == 1 ? index * rows_ : 0);
  }

  T& operator()(int row, int index) { return lane(pack(index)[row], index); }
  const T& operator()(int row, int index) const { return lane(pack(index)[row], index); }

  /// Σ_k rows[k] · factors(row, k) for one pack: a small matrix, stored by columns, times a row of lanes.
  template <int OtherWidth>
  [[nodiscard]] Value times(int index, const LaneTable<T, OtherWidth>& factors, int row, int count) const {
    const Value* columns = pack(index);
    Value sum = columns[0] * factors(row, 0);
    for (int k = 1; k < count; ++k) sum += columns[k] * factors(row, k);
    return sum;
  }

 private:
  int rows_ = 0;
  std::vector<Value> values_;
};

}  // namespace amenable::detail
