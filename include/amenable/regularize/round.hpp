#pragma once

#include <amenable/consistent/prolongation.hpp>
#include <amenable/regularize/embedding.hpp>
#include <map>
#include <memory>
#include <vector>

namespace amenable::detail {

/// A system after some rounds of repair. The rounds form a tree, because other pivots suit other points.
template <Scalar T>
struct Round {
  Structure<T> structure;
  SystemJacobian<T> jacobian{structure};
  Prolongation<T> prolongation{structure, structure.offsets};
  std::vector<StandIn> stand_ins{};  ///< New in this round.
  std::vector<StandIn> all_stand_ins{};
  std::vector<RepairStep> steps{};  ///< Of all rounds up to this one.
  bool expires = false;             ///< Whether any of them holds only locally.
  std::map<std::vector<Split>, std::unique_ptr<Round>> next{};

  [[nodiscard]] std::vector<Dependency> dependencies_at(const Point<T>& point) {
    return dependencies(jacobian.at(point), jacobian.blocks());
  }

  /// Null if the result has no transversal, or more constraints than freedom.
  Round* embedded(const std::vector<Split>& splits, const Setting<T>& setting) {
    const auto [place, is_new] = next.try_emplace(splits);
    if (!is_new) return place->second.get();
    const Embedding<T> embedding(structure, jacobian, splits);
    auto result = find_structure(embedding.system(), setting, structure.offsets.d);
    if (!result || result->dof() < 0 || result->dof() >= structure.dof()) return nullptr;
    auto& round = place->second = std::make_unique<Round>(std::move(*result));
    round->stand_ins = embedding.stand_ins;
    round->all_stand_ins = all_stand_ins;
    round->all_stand_ins.insert(round->all_stand_ins.end(), embedding.stand_ins.begin(),
                                embedding.stand_ins.end());
    round->steps = steps;
    round->steps.insert(round->steps.end(), embedding.steps.begin(), embedding.steps.end());
    round->expires = expires || embedding.expires;
    return round.get();
  }

  explicit Round(Structure<T> found) : structure(std::move(found)) {}
};

}  // namespace amenable::detail
