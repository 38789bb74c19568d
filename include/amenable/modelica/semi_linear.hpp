#pragma once

// Where x is 0, the equations y = semiLinear(x, a, s) and y = semiLinear(x, s, b) do not determine s. The
// Modelica Language Specification, at its operator semiLinear, replaces the second by s = if x >= 0 then a
// else b.

#include <amenable/modelica/scope.hpp>
#include <array>
#include <map>
#include <optional>
#include <unordered_map>
#include <vector>

namespace amenable::detail::flat {

class SemiLinearChains {
 public:
  explicit SemiLinearChains(Scope& scope) : scope_(scope), model_(scope.model()) {}

  void resolve() {
    if (std::ranges::none_of(model_.equations,
                             [&](const Equation& equation) { return is_semi_linear(equation.right); }))
      return;
    for (const Equation& equation : model_.equations) note_alias(equation);
    std::vector<Link> links;
    std::map<std::array<Id, 4>, std::size_t> by_negative_slope;
    for (Equation& equation : model_.equations) {
      if (!is_semi_linear(equation.right)) continue;
      links.push_back(link_of(equation));
      by_negative_slope.emplace(links.back().key(1), links.size() - 1);
    }
    for (const Link& second : links) {
      const auto first = by_negative_slope.find(second.key(0));
      const Id shared = second.slopes[0];
      if (first == by_negative_slope.end() || &links[first->second] == &second ||
          scope_.symbol(shared) == nullptr || !scope_.varies(shared))
        continue;
      const Link& before = links[first->second];
      // With the relation that the first has, so that both switch at once.
      const Id yes = before.is_mirrored ? second.slopes[1] : before.slopes[0],
               no = before.is_mirrored ? before.slopes[0] : second.slopes[1];
      second.equation->left = shared;
      second.equation->right = scope_.make(Op::select, before.relation, yes, no);
    }
  }

 private:
  struct Signed {
    Id id;
    bool is_negative = false;
  };

  /// An equation ±y = semiLinear(x, slopes), where x and y stand for all their aliases.
  struct Link {
    Equation* equation;
    Id relation, x;
    Signed y;
    bool is_mirrored;  ///< Whether −x is written.
    std::array<Id, 2> slopes, classes;

    [[nodiscard]] std::array<Id, 4> key(int side) const {
      return {x, y.id, y.is_negative ? 1 : 0, classes[side]};
    }
  };

  [[nodiscard]] bool is_semi_linear(Id id) const {
    if (model_[id].op != Op::multiply) return false;
    const auto [x, slope, unused] = model_[id].operands;
    if (model_[slope].op != Op::select) return false;
    const Node relation = model_[model_[slope].operands[0]];
    return relation.op == Op::less_equal && relation.operands[0] == zero && relation.operands[1] == x;
  }

  Link link_of(Equation& equation) {
    const auto [relation, positive, negative] = model_[model_[equation.right].operands[1]].operands;
    const Signed x = root(model_[equation.right].operands[0]), y = root(equation.left);
    Link link{&equation,
              relation,
              x.id,
              {y.id, y.is_negative != x.is_negative},
              x.is_negative,
              {positive, negative},
              {}};
    if (link.is_mirrored) std::swap(link.slopes[0], link.slopes[1]);
    for (int side = 0; side < 2; ++side) {
      const Signed slope = root(link.slopes[side]);
      link.classes[side] = slope.is_negative ? -1 - slope.id : slope.id;
    }
    return link;
  }

  [[nodiscard]] Signed root(Id id) const {
    for (Signed at{id};;) {
      const auto parent = parents_.find(at.id);
      if (model_[at.id].op != Op::negate && parent == parents_.end()) return at;
      const Signed next = parent != parents_.end() ? parent->second : Signed{model_[at.id].operands[0], true};
      at = {next.id, at.is_negative != next.is_negative};
    }
  }

  /// Of a = ±b, or a ± b = 0.
  void note_alias(const Equation& equation) {
    const auto is_zero = [&](Id id) {
      return id == zero || (model_[id].kind == Node::Kind::literal && scope_.evaluate(id) == 0.0);
    };
    Signed a = root(equation.left), b = root(equation.right);
    if (const Node sum = model_[is_zero(b.id) ? a.id : b.id];
        (is_zero(a.id) || is_zero(b.id)) && (sum.op == Op::add || sum.op == Op::subtract)) {
      a = root(sum.operands[0]);
      b = root(sum.operands[1]);
      b.is_negative = b.is_negative != (sum.op == Op::add);
    }
    if (a.id == b.id || scope_.symbol(a.id) == nullptr || scope_.symbol(b.id) == nullptr) return;
    if (sizes_[a.id] > sizes_[b.id]) std::swap(a, b);
    sizes_[b.id] += sizes_[a.id] + 1;
    parents_.emplace(a.id, Signed{b.id, a.is_negative != b.is_negative});
  }

  Scope& scope_;
  Model& model_;
  std::unordered_map<Id, Signed> parents_;
  std::unordered_map<Id, int> sizes_;
};

}  // namespace amenable::detail::flat
