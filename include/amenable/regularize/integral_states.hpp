#pragma once

// From integrals to states that start at 0, so that the Σ-method and every repair see them as they see the
// rest.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/model/parts.hpp>
#include <amenable/regularize/separation.hpp>
#include <amenable/structure/smoothing.hpp>
#include <array>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
bool has_integrals(const System<T>& system) {
  return std::ranges::any_of(system.equations(), [&](const auto& e) {
    return (system.graph()[e.residual.id()].dependence & on_history) != 0;
  });
}

template <Scalar T>
class IntegralStates {
  static constexpr NodeId zero = Graph<T>::zero;

 public:
  System<T> system;             ///< Its first variables and equations are those of the original.
  NodeMap replacements;         ///< Of each integral.
  Vector<NodeId> remembered{};  ///< The integrals that need the history.

  /// The chains of the kernels that do not separate get so many states more than the structure needs.
  IntegralStates(const System<T>& written, const Setting<T>& setting, int spare_depth = 0)
      : system(written), remembered(written.behaviour().remembered), graph_(&written.graph()) {
    if (!remembered.empty() || !has_integrals(written)) return;
    equations_ = written.equations();
    CancellationTest<T> test(written, setting);
    for (std::size_t row = 0; row < written.equations().size(); ++row) {
      const NodeId residual = equations_[row].residual.id();
      origin_ = "an integral in " + equations_[row].name;
      for (const NodeId id : integrals_in(*graph_, {&residual, 1})) {
        if (replacements.contains(id)) continue;
        const NodeId kernel = (*graph_)[id].arguments[0];
        const auto terms = setting.separates_kernels ? Separator<T>(*graph_).separate(kernel) : std::nullopt;
        const NodeId image = terms ? separated(*terms) : chain_of_derivatives(kernel, spare_depth, test);
        replacements[id] = image;
        if (!terms) remembered.push_back(id);
      }
      equations_[row].residual = system.wrap(substitute(*graph_, residual, replacements));
    }
    system = system.with_equations(equations_, system.invariants());
  }

 private:
  NodeId add_state() {
    while (system.find("integral_" + std::to_string(++count_))) continue;
    return system.state_from_zero("integral_" + std::to_string(count_)).id();
  }

  void add_rate(NodeId state, NodeId rate) {
    equations_.push_back(
        {system.wrap(graph_->make(Op::subtract, total_derivative(*graph_, state), rate)), origin_});
  }

  NodeId plus_product(NodeId sum, NodeId a, NodeId b) {
    return graph_->make(Op::add, sum, graph_->make(Op::multiply, a, b));
  }

  NodeId separated(const Vector<SeparableTerm>& terms) {
    Map<std::array<int, 5>, NodeId> pasts;  // Terms that differ only there share a state.
    for (const SeparableTerm& term : terms) {
      const NodeId growth =
          graph_->make(Op::multiply, Separator<T>(*graph_).plus(term.rate, term.past_rate), Graph<T>::time);
      NodeId past = on_diagonal(*graph_, term.past);
      if (growth != zero) past = graph_->make(Op::multiply, past, graph_->make(Op::exp, growth));
      const bool varies = (*graph_)[term.present].varies();
      NodeId& sum = pasts[{varies ? term.present : Graph<T>::one, term.rate, term.frequency, term.power,
                           term.is_sine ? 1 : 0}];
      sum = plus_product(sum, varies ? Graph<T>::one : term.present, past);
    }
    NodeId sum = zero;
    for (const auto& [key, past] : pasts)
      sum = plus_product(sum, key[0], moment(past, key[1], key[2], key[3])[key[4]]);
    return sum;
  }

  /// The real and imaginary parts of w_m = ∫ τ^m exp(λτ) q(s) ds, which obeys
  ///
  ///   w_0' = λ w_0 + q,   w_m' = λ w_m + m w_{m−1}.
  std::array<NodeId, 2> moment(NodeId q, NodeId rate, NodeId frequency, int m) {
    if (const auto known = moments_.find({q, rate, frequency, m}); known != moments_.end())
      return known->second;
    const std::array<NodeId, 2> source = m == 0 ? std::array{q, zero} : moment(q, rate, frequency, m - 1);
    const std::array<NodeId, 2> w{add_state(), frequency == zero ? zero : add_state()};
    for (int part = 0; part < 2 && w[part] != zero; ++part) {
      const NodeId turn =
          plus_product(zero, part == 0 ? graph_->make(Op::negate, frequency) : frequency, w[1 - part]);
      add_rate(w[part], plus_product(plus_product(turn, rate, w[part]), graph_->constant(T(std::max(m, 1))),
                                     source[part]));
    }
    return moments_[{q, rate, frequency, m}] = w;
  }

  /// By Leibniz's rule v = ∫ K obeys v' = K(t, t) + ∫ K'. That is repeated until every past value has shown
  /// on the diagonal. The last integral smooths them all more than the states do, so it has no part in the
  /// structure.
  NodeId chain_of_derivatives(NodeId kernel, int spare_depth, CancellationTest<T>& test) {
    const std::string shown = "the kernel " + print(*graph_, kernel, 60) + " of " + origin_;
    if (varying_switch(*graph_, kernel))
      throw Error(ErrorKind::unsupported, shown + " switches, and does not separate");
    NodeId derivative = kernel;
    for (int order = 0; order < 6; ++order, derivative = total_derivative(*graph_, derivative)) {
      if (test.is_defined(on_diagonal(*graph_, derivative))) continue;
      throw Error(ErrorKind::unsupported,
                  shown + " is not smooth at s = time; weakly singular kernels are not supported");
    }
    const auto found = smoothing_of(*graph_, kernel, [&](NodeId e) { return !test.vanishes(e); });
    for (const auto [leaf, slope] : gradient(*graph_, kernel, on_past)) {
      const Node& node = (*graph_)[leaf];
      if (node.op != Op::past || !graph_->has_unknowns(node.arguments[2]) ||
          std::ranges::count(found, node.jet(), &Smoothing::jet) > 0)
        continue;
      throw Error(ErrorKind::limit_exceeded, shown + " is flat at s = time: " + print(*graph_, node.jet()) +
                                                 " does not show in the limit of " +
                                                 std::to_string(limits::smoothing) + " derivatives");
    }
    int depth = 1;
    for (const Smoothing& smoothing : found) depth = std::max(depth, smoothing.degree);
    depth += spare_depth;
    const NodeId first = add_state();
    for (NodeId state = first; depth-- > 0;) {
      const NodeId diagonal = on_diagonal(*graph_, kernel);
      kernel = total_derivative(*graph_, kernel);
      const NodeId next = depth > 0 ? add_state() : graph_->make(Op::integral, kernel);
      add_rate(std::exchange(state, next), graph_->make(Op::add, diagonal, next));
    }
    return first;
  }

  Graph<T>* graph_;
  std::vector<typename System<T>::Equation> equations_;
  Map<std::array<int, 4>, std::array<NodeId, 2>> moments_;
  std::string origin_;
  int count_ = 0;
};

}  // namespace amenable::detail
