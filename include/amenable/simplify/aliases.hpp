#pragma once

// Removes the equations x = ±y and x = constant, of which exported models mostly consist.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/model/parts.hpp>
#include <amenable/simplify/simplified.hpp>
#include <utility>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class AliasRemoval {
 public:
  /// Where parameters change within a run, what is equal to them is no constant.
  explicit AliasRemoval(const System<T>& system, bool parameters_change = false)
      : system_(system),
        parameters_change_(parameters_change),
        graph_(system.graph()),
        parts_(system.parts()),
        claims_(graph_.symbols(), Claim::pinned),
        links_(graph_.symbols(), none) {
    rank_claims();
  }

  Simplified<T> simplify() && {
    // Constants found late can make earlier equations trivial. A few passes find nearly all.
    constexpr int most_passes = 8;
    for (int pass = 0; pass < most_passes && absorb_equations(); ++pass) continue;
    if (parts_.equations.size() == system_.equations().size() || parts_.equations.empty()) return {system_};
    for_each_expression(parts_, [&](NodeId& id) { id = image(id); });
    Map<int, NodeId> aliases;
    for (const auto& variable : system_.variables()) {
      if (links_[variable.symbol] != none)
        hand_over(variable, aliases[variable.symbol] = resolve(variable.symbol));
    }
    const auto is_removed = [&](const auto& entry) { return aliases.contains(entry.first.variable); };
    erase_if(parts_.starts, is_removed);
    erase_if(parts_.bounds, is_removed);
    erase_if(parts_.variables, [&](const auto& variable) { return aliases.contains(variable.symbol); });
    return {system_.with_parts(std::move(parts_)), std::move(aliases)};
  }

 private:
  static constexpr NodeId none = -1;

  /// Of two aliases, that with the greater claim remains.
  enum class Claim : std::uint8_t { plain, guessed_zero, guessed, pinned };

  void rank_claims() {
    for (const auto& variable : system_.variables()) {
      if (!system_.is_discrete(variable)) claims_[variable.symbol] = Claim::plain;
    }
    for (const auto& [jet, start] : parts_.starts) {
      const Claim claim = start.fixed                          ? Claim::pinned
                          : start.value.id() == Graph<T>::zero ? Claim::guessed_zero
                                                               : Claim::guessed;
      claims_[jet.variable] = std::max(claims_[jet.variable], claim);
    }
    for (const Clause& clause : parts_.behaviour.clauses) {
      for (const Reaction& reaction : clause.reactions) {
        for (const Action& action : reaction.actions) {
          if (action.kind == Action::Kind::reinit) claims_[action.target.variable] = Claim::pinned;
        }
      }
    }
    for (const NodeId id : past_values_in(graph_, expressions_of(parts_)))
      claims_[graph_[id].symbol()] = Claim::pinned;
  }

  bool absorb_equations() {
    std::vector<typename System<T>::Equation> rest;
    for (auto& equation : parts_.equations) {
      if (!absorb(has_links_ ? image(equation.residual.id()) : equation.residual.id()))
        rest.push_back(std::move(equation));
    }
    return std::exchange(parts_.equations, std::move(rest)).size() != parts_.equations.size();
  }

  bool absorb(NodeId residual) {
    const Vector<Summand> terms = terms_of(graph_, residual);
    Vector<const Summand*> unknowns;
    for (const Summand& term : terms) {
      const Node& node = graph_[term.node];
      if (parameters_change_ && (node.dependence & on_parameters) != 0) return false;
      if (!node.varies()) continue;
      if (node.op != Op::variable || node.jet().order > 0 || system_.column(node.symbol()) < 0) return false;
      if (system_.is_discrete(system_.variables()[system_.column(node.symbol())])) return false;
      unknowns.push_back(&term);
    }
    const auto rank = [&](const Summand* term) {
      return std::pair(claims_[graph_[term->node].symbol()], -graph_[term->node].symbol());
    };
    const bool is_alias = unknowns.size() == 2 && terms.size() == 2 && terms[0].node != terms[1].node;
    if (!is_alias && unknowns.size() != 1) return false;
    const Summand* const lesser = std::ranges::min(unknowns, {}, rank);
    if (rank(lesser).first == Claim::pinned) return false;
    const NodeId value = solved_for(graph_, terms, *lesser);
    links_[graph_[lesser->node].symbol()] = value;
    return has_links_ = true;
  }

  /// The variable of a link, or −1 for a constant.
  [[nodiscard]] int target(NodeId link) const {
    const Node& node = graph_[link];
    return !node.varies() ? -1 : node.op == Op::negate ? graph_[node.arguments[0]].symbol() : node.symbol();
  }

  NodeId with_sign_of(NodeId link, NodeId e) {
    return graph_[link].op == Op::negate ? graph_.make(Op::negate, e) : e;
  }

  /// Follows the links of a removed variable to their end, and shortens them.
  NodeId resolve(int symbol) {
    Vector<int> path{symbol};
    for (int next = target(links_[symbol]); next >= 0 && links_[next] != none; next = target(links_[next]))
      path.push_back(next);
    for (std::size_t k = path.size() - 1; k-- > 0;)
      links_[path[k]] = with_sign_of(links_[path[k]], links_[path[k + 1]]);
    return links_[symbol];
  }

  NodeId image(NodeId root) {
    return rebuild(graph_, root, graph_, [&](NodeId leaf) {
      const Node node = graph_[leaf];
      if (node.op != Op::variable || links_[node.symbol()] == none) return leaf;
      return total_derivative(graph_, resolve(node.symbol()), node.jet().order);
    });
  }

  /// The heir gets the tighter tolerance, and the guesses and bounds that it lacks.
  void hand_over(const typename System<T>::Variable& removed, NodeId link) {
    const int heir = target(link);
    if (heir < 0) return;
    const auto turned = [&](const Expr<T>& e) { return system_.wrap(with_sign_of(link, e.id())); };
    Expr<T>& nominal = parts_.variables[system_.column(heir)].nominal;
    if (nominal.node_in(graph_) != removed.nominal.node_in(graph_))
      nominal =
          Expr<T>::make(Op::min, Expr<T>::make(Op::abs, nominal), Expr<T>::make(Op::abs, removed.nominal));
    const auto& starts = system_.starts();
    for (auto at = starts.lower_bound({removed.symbol, 0});
         at != starts.end() && at->first.variable == removed.symbol; ++at) {
      parts_.starts.try_emplace({heir, at->first.order}, typename System<T>::Start{turned(at->second.value)});
    }
    const auto bounds = system_.bounds().find({removed.symbol, 0});
    if (bounds == system_.bounds().end()) return;
    auto [least, most] = bounds->second;
    if (graph_[link].op == Op::negate) std::swap(least, most);
    auto& own = parts_.bounds[{heir, 0}];
    if (least) own.min = own.min ? Expr<T>::make(Op::max, *own.min, turned(*least)) : turned(*least);
    if (most) own.max = own.max ? Expr<T>::make(Op::min, *own.max, turned(*most)) : turned(*most);
  }

  const System<T>& system_;
  bool parameters_change_;
  Graph<T>& graph_;
  typename System<T>::Parts parts_;
  Vector<Claim> claims_;  // By symbol,
  Vector<NodeId> links_;  // as is the value of each removed variable.
  bool has_links_ = false;
};

}  // namespace amenable::detail
