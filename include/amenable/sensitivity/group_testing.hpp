#pragma once

// The transpose of a map that can only be applied to tangents, as those of a start and of an event can.
//
// Most slopes pass such a map in a way that is known beforehand. A tangent with random parts in a whole group
// of values shows whether all of theirs do. If one does not, a second tangent, whose parts are multiplied by
// their places, shows which. Only a group in which several do not is divided. So the work grows with the
// number of values that the map acts on, and hardly with that of the others.

#include <amenable/core/function_ref.hpp>
#include <amenable/core/random.hpp>
#include <amenable/sensitivity/covector.hpp>
#include <functional>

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
  using Group = std::span<Suspect<T>>;
  using Seed = Vector<std::pair<Jet, T>>;
  /// From some tangents before the map to those after it.
  using Map = FunctionRef<Vector<Point<T>>(const Vector<Seed>&)>;
  /// Is told of a jet by which there is no derivative. Unless it throws, the slope by that is 0.
  using Blame = FunctionRef<void(Jet, const Error&)>;

  /// `after` are the slopes of the cost after the map.
  GroupTesting(Seed after, Map map, Blame blame) : after_(std::move(after)), map_(map), blame_(blame) {}

  /// Each kind of suspects begins as a group.
  void correct(const Vector<Group>& kinds) {
    for (const Group kind : kinds) divide(kind, kind.size() <= parts ? kind.size() : 1);
    while (!pending_.empty()) {
      Vector<Group> batch;
      for (; !pending_.empty() && batch.size() < 2 * parts; pending_.pop_back())
        batch.push_back(pending_.back());
      test(batch);
    }
  }

 private:
  /// Going through an event costs about as much as so many tangents add to it.
  static constexpr std::size_t parts = 4;

  /// What a tangent does to the cost, and the rounding error of that.
  struct Effect {
    T change = T(0), noise = T(0);
  };

  static T place(std::size_t k, Group group) {
    return math::ratio<T>(static_cast<int>(k) + 1, static_cast<int>(group.size()));
  }

  void divide(Group group, std::size_t count) {
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t first = group.size() * k / count, last = group.size() * (k + 1) / count;
      pending_.push_back(group.subspan(first, last - first));
    }
  }

  void test(const Vector<Group>& batch) {
    Vector<Seed> seeds;
    for (const Group group : batch) {
      Seed seed;
      for (const Suspect<T>& suspect : group)
        seed.push_back({suspect.jet, suspect.size * random_.nonzero<T>()});
      seeds.push_back(seed);
      for (std::size_t k = 0; k < group.size(); ++k) seed[k].second *= place(k, group);
      if (group.size() > 1) seeds.push_back(std::move(seed));
    }
    Vector<Point<T>> images;
    try {
      images = map_(seeds);
    } catch (const Error& error) {
      if (seeds.size() == 1) return give_up(batch[0][0], error);
      if (batch.size() == 1) return divide(batch[0], 2);
      for (const Group group : batch) test({group});
      return;
    }
    for (std::size_t at = 0; const Group group : batch) {
      const Seed& seed = seeds[at];
      if (group.size() == 1) {
        group[0].slope = effect_of(images[at++]).change / seed[0].second;
        if (!math::is_finite(group[0].slope))
          give_up(group[0], {ErrorKind::singular_point, "that is not finite"});
        continue;
      }
      const Effect plain = surprise(group, seed, images[at]),
                   placed = surprise(group, seeds[at + 1], images[at + 1]);
      at += 2;
      if (math::abs(plain.change) <= plain.noise) continue;
      const auto explains = [&](std::size_t k) {
        return math::abs<T>(placed.change - place(k, group) * plain.change) <= plain.noise + placed.noise;
      };
      Vector<int> culprits = indices(group.size());
      erase_if(culprits, std::not_fn(explains));
      if (culprits.size() == 1) {
        group[culprits[0]].slope += plain.change / seed[culprits[0]].second;
      } else {
        divide(group, std::min(parts, group.size()));
      }
    }
  }

  void give_up(Suspect<T>& suspect, const Error& error) {
    suspect.slope = T(0);
    blame_(suspect.jet, error);
  }

  [[nodiscard]] Effect effect_of(const Point<T>& image) const {
    Effect effect;
    for (const auto& [jet, slope] : after_) {
      if (image.peek(jet).value == T(0)) continue;  // What does not change needs no slope.
      const T term = slope * image.peek(jet).value;
      effect.change += term;
      effect.noise += T(Noisy<T>::safety) * math::epsilon<T>() * math::abs(term);
    }
    return effect;
  }

  /// The effect beyond what is expected.
  [[nodiscard]] Effect surprise(Group group, const Seed& seed, const Point<T>& image) const {
    Effect effect = effect_of(image);
    for (std::size_t k = 0; k < group.size(); ++k) effect.change -= group[k].slope * seed[k].second;
    return effect;
  }

  Vector<Group> pending_;
  Seed after_;
  Map map_;
  Blame blame_;
  Random random_;
};

}  // namespace amenable::detail
