#pragma once

// Several numbers that go through the same arithmetic, such as one quantity at all stages of a step.

#include <amenable/core/math.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/simd.hpp>
#include <cstdint>
#include <type_traits>

namespace amenable::detail {

/// How many of the lanes wanted fit in one pack of T.
template <Scalar T>
constexpr int pack_width(int wanted) {
  return Vectorizable<T> ? wanted : 1;
}

template <class T, int Width>
struct PackOf {
  using Type = Simd<T, Width>;
};
template <class T>
struct PackOf<T, 1> {
  using Type = T;
};

template <Scalar T, int Width>
using Pack = typename PackOf<T, Width>::Type;

template <Scalar T>
T& lane(T& pack, int /*index*/) {
  return pack;
}
template <Scalar T>
const T& lane(const T& pack, int /*index*/) {
  return pack;
}
template <Scalar T, int Width>
T& lane(Simd<T, Width>& pack, int index) {
  return pack[index];
}
template <Scalar T, int Width>
const T& lane(const Simd<T, Width>& pack, int index) {
  return pack[index];
}

template <int Width, Scalar T>
Pack<T, Width> broadcast(const T& value) {
  return value;
}

template <Scalar T>
T lanewise_abs(const T& pack) {
  return math::abs(pack);
}
template <Scalar T, int Width>
Simd<T, Width> lanewise_abs(const Simd<T, Width>& pack) {
  return pack.abs();
}

/// A NaN in `b` is passed over.
template <Scalar T>
T lanewise_max(const T& a, const T& b) {
  return math::max(a, b);
}
template <Scalar T, int Width>
Simd<T, Width> lanewise_max(const Simd<T, Width>& a, const std::type_identity_t<Simd<T, Width>>& b) {
  return Simd<T, Width>::map([](auto x, auto y) { return x < y ? y : x; }, a, b);
}

template <Scalar T>
const T& sum_of_lanes(const T& pack) {
  return pack;
}
template <Scalar T, int Width>
T sum_of_lanes(const Simd<T, Width>& pack) {
  return pack.fold([](auto x, auto y) { return x + y; });
}

template <Scalar T>
const T& max_of_lanes(const T& pack) {
  return pack;
}
template <Scalar T, int Width>
T max_of_lanes(const Simd<T, Width>& pack) {
  return pack.fold([](auto x, auto y) { return x < y ? y : x; });
}

/// An index into an array, kept times 8, for then a processor can scale it to a whole pack for free.
class Place {
 public:
  Place() = default;
  explicit Place(int index) : scaled_(8 * static_cast<std::uint32_t>(index)) {}

  [[nodiscard]] int index() const { return static_cast<int>(scaled_ / 8); }

  template <class Value>
  [[nodiscard, gnu::always_inline]] Value& in(Value* array) const {
    if constexpr (sizeof(Value) % 8 == 0) {
      using Byte = std::conditional_t<std::is_const_v<Value>, const char, char>;
      return *reinterpret_cast<Value*>(reinterpret_cast<Byte*>(array) + scaled_ * (sizeof(Value) / 8));
    } else {
      return array[index()];
    }
  }

 private:
  std::uint32_t scaled_ = 0;
};

/// Rows of numbers in lanes. A vectorizable type has all lanes of a row in one pack; any other has one lane
/// to a pack. Code that loops over `packs` serves both.
template <Scalar T, int Width>
class LaneTable {
 public:
  using Value = Pack<T, Width>;

  LaneTable() = default;
  LaneTable(int rows, int lanes) : rows_(rows), values_(rows * packs(lanes), broadcast<Width>(T(0))) {}

  static constexpr int packs(int lanes) { return Width == 1 ? lanes : 1; }

  [[nodiscard]] int rows() const { return rows_; }

  /// One pack of every row.
  Value* pack(int index) { return values_.data() + (Width == 1 ? index * rows_ : 0); }
  [[nodiscard]] const Value* pack(int index) const {
    return values_.data() + (Width == 1 ? index * rows_ : 0);
  }

  T& operator()(int row, int index) { return lane(pack(index)[row], index); }
  const T& operator()(int row, int index) const { return lane(pack(index)[row], index); }

  /// Σ_k rows[k] · factors(row, k) for one pack: a small matrix, stored by columns, times a row of lanes.
  template <int OtherWidth>
  [[nodiscard, gnu::always_inline]] Value times(int index, const LaneTable<T, OtherWidth>& factors, int row,
                                                int count) const {
    const Value* columns = pack(index);
    Value sum = columns[0] * factors(row, 0);
    if (Width > 1 && count == 7) {  // The usual number of stages.
#pragma GCC unroll 6
      for (int k = 1; k < 7; ++k) sum += columns[k] * factors(row, k);
    } else {
      for (int k = 1; k < count; ++k) sum += columns[k] * factors(row, k);
    }
    return sum;
  }

 private:
  int rows_ = 0;
  Vector<Value> values_;
};

}  // namespace amenable::detail
