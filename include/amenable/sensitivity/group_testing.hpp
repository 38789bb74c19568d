#pragma once

// The transpose of a map that can only be applied to tangents, as those of a start and of an event can.
//
// Most slopes pass such a map in a way that is known beforehand. A tangent with random parts in a whole group
// of values shows whether all of theirs do. Only a group that fails is divided. So the work grows with the
// number of values that the map acts on, and only with the logarithm of the others.

#include <amenable/core/function_ref.hpp>
#include <amenable/core/random.hpp>
#include <amenable/sensitivity/covector.hpp>

namespace amenable::detail {

/// A value before the map.
template <Scalar T>
struct Suspect {
  Jet jet;
  T size;
  T slope;  ///< Of the cost: first as it is expected, and then as it is.
};

template <Scalar T>
class GroupTesting {
 public:
  using Seed = Vector<std::pair<Jet, T>>;
  /// From some tangents before the map to those after it.
  using Map = FunctionRef<Vector<Point<T>>(const Vector<Seed>&)>;
  /// The error for a jet by which there is no derivative.
  using Blame = FunctionRef<Error(Jet, const Error&)>;

  /// `after` are the slopes of the cost after the map.
  GroupTesting(Seed after, Map map, Blame blame) : after_(std::move(after)), map_(map), blame_(blame) {}

  void correct(Vector<Suspect<T>>& suspects) {
    const std::span<Suspect<T>> all(suspects.data(), suspects.size());
    if (!all.empty()) test(all, all.size() <= parts ? all.size() : 1);
  }

 private:
  /// Going through an event costs about as much as so many tangents add to it.
  static constexpr std::size_t parts = 8;

  void test(std::span<Suspect<T>> all, std::size_t count) {
    Vector<std::span<Suspect<T>>> groups;
    Vector<Seed> seeds(count);
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t first = all.size() * k / count, last = all.size() * (k + 1) / count;
      for (const Suspect<T>& suspect : groups.push_back(all.subspan(first, last - first)))
        seeds[k].push_back({suspect.jet, suspect.size * random_.nonzero<T>()});
    }
    Vector<Point<T>> images;
    try {
      images = map_(seeds);
    } catch (const Error& error) {
      if (all.size() == 1) throw blame_(all[0].jet, error);
      test(all.first(all.size() / 2), 1);
      return test(all.subspan(all.size() / 2), 1);
    }
    for (std::size_t k = 0; k < count; ++k) {
      T change(0), size(0);
      for (const auto& [jet, slope] : after_) {
        change += slope * images[k].peek(jet).value;
        size += math::abs<T>(slope * images[k].peek(jet).value);
      }
      if (groups[k].size() == 1) {
        groups[k][0].slope = change / seeds[k][0].second;
        continue;
      }
      for (std::size_t j = 0; j < groups[k].size(); ++j) change -= groups[k][j].slope * seeds[k][j].second;
      if (!(math::abs(change) <= T(Noisy<T>::safety) * math::epsilon<T>() * size))
        test(groups[k], std::min(parts, groups[k].size()));
    }
  }

  Seed after_;
  Map map_;
  Blame blame_;
  Random random_;
};

}  // namespace amenable::detail
