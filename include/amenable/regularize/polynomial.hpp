#pragma once

// Just enough computer algebra to keep a null vector small: polynomials in whatever varies and is not itself
// a polynomial, such as x', time or sin(x). Exponents may be negative. What does not vary is a coefficient.

#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/probe.hpp>
#include <optional>
#include <utility>

namespace amenable::detail {

/// Factors with their exponents, by ascending node.
using Monomial = Vector<std::pair<NodeId, int>>;

/// The monomial whose exponents are `rule` of those of two others.
template <std::invocable<int, int> Rule>
Monomial merged(const Monomial& a, const Monomial& b, Rule rule) {
  Monomial result;
  for (std::size_t i = 0, j = 0; i < a.size() || j < b.size();) {
    const NodeId factor = j == b.size()   ? a[i].first
                          : i == a.size() ? b[j].first
                                          : std::min(a[i].first, b[j].first);
    const int in_a = i < a.size() && a[i].first == factor ? a[i++].second : 0;
    const int in_b = j < b.size() && b[j].first == factor ? b[j++].second : 0;
    if (const int exponent = rule(in_a, in_b); exponent != 0) result.emplace_back(factor, exponent);
  }
  return result;
}

inline Monomial over(const Monomial& a, const Monomial& b) {
  return merged(a, b, [](int p, int q) { return p - q; });
}

struct LeadingFirst {
  bool operator()(const Monomial& a, const Monomial& b) const {
    const auto [i, j] = std::mismatch(a.begin(), a.end(), b.begin(), b.end());
    if (j == b.end()) return i != a.end() && i->second > 0;
    if (i == a.end() || j->first < i->first) return j->second < 0;
    return i->second > (i->first == j->first ? j->second : 0);
  }
};

template <Scalar T>
class PolynomialRing {
 public:
  /// An expression in the parameters, with its value at theirs and at generic ones.
  struct Coefficient {
    NodeId node;
    Noisy<T> value, generic;
  };
  using Polynomial = Map<Monomial, Coefficient, LeadingFirst>;

  /// The point gives the parameters their values.
  PolynomialRing(Graph<T>& graph, const Point<T>& point) : graph_(graph), point_(&point) {}

  /// A cautious ring. It drops only what cancels for any parameters, and does not multiply out sums by what
  /// varies, which could cost accuracy.
  explicit PolynomialRing(Graph<T>& graph) : graph_(graph) {}

  /// Past `limits::symbolic_terms` operations on terms, all results are meaningless.
  [[nodiscard]] bool has_swollen() const { return work_ > limits::symbolic_terms; }

  [[gnu::cold]] Polynomial expand(NodeId root) {
    constexpr std::size_t most_terms = 64;
    const auto is_new = [&](NodeId id) { return !known_.contains(id); };
    for (const NodeId id : graph_.reachable({&root, 1}, is_new)) {
      Polynomial p = graph_[id].varies() ? expand_operation(id) : constant(id);
      known_[id] = p.size() > most_terms ? factor(id, 1) : std::move(p);
    }
    return known_.at(root);
  }

  NodeId expression(const Polynomial& p) {
    NodeId sum = Graph<T>::zero;
    for (const auto& [monomial, coefficient] : p) {
      const bool is_negative = graph_[coefficient.node].op == Op::constant && coefficient.value.value < T(0);
      NodeId term = is_negative ? graph_.make(Op::negate, coefficient.node) : coefficient.node;
      for (const auto& [base, exponent] : monomial) {
        const NodeId power = graph_.make(Op::power, base, graph_.constant(T(std::abs(exponent))));
        term = graph_.make(exponent > 0 ? Op::multiply : Op::divide, term, power);
      }
      sum = graph_.make(is_negative ? Op::subtract : Op::add, sum, term);
    }
    return sum;
  }

  /// sum ± a·b.
  [[gnu::cold]] void accumulate(Polynomial& sum, Op sign, const Polynomial& a, const Polynomial& b) {
    for (auto i = a.begin(); i != a.end() && !has_swollen(); ++i) {
      for (const auto& [monomial, coefficient] : b) {
        const Monomial key = merged(i->first, monomial, [](int p, int q) { return p + q; });
        const auto place = sum.try_emplace(key, Coefficient{Graph<T>::zero, {}, {}}).first;
        place->second = combine(sign, place->second, combine(Op::multiply, i->second, coefficient));
        if (vanishes(place->second)) sum.erase(place);
      }
    }
  }

  Polynomial product(const Polynomial& a, const Polynomial& b) {
    Polynomial result;
    accumulate(result, Op::add, a, b);
    return result;
  }

  /// Nothing unless b divides a.
  [[gnu::cold]] Optional<Polynomial> quotient(Polynomial a, const Polynomial& b) {
    const Monomial least = over(common_factor(a), common_factor(b));
    Polynomial result;
    while (!a.empty()) {
      const Monomial leading = a.begin()->first;
      const Monomial monomial = over(leading, b.begin()->first);
      if (has_swollen() || !merged(monomial, least, [](int p, int q) { return p < q ? 1 : 0; }).empty())
        return std::nullopt;
      const Coefficient ratio = combine(Op::divide, a.begin()->second, b.begin()->second);
      accumulate(a, Op::subtract, term(monomial, ratio), b);
      a.erase(leading);
      result.try_emplace(monomial, ratio);
    }
    return result;
  }

  /// The least exponent of each factor.
  [[gnu::cold]] static Monomial common_factor(const Polynomial& p) {
    Monomial least = p.empty() ? Monomial{} : p.begin()->first;
    for (const auto& term : p) least = merged(least, term.first, [](int a, int b) { return std::min(a, b); });
    return least;
  }

  static Polynomial monomial(const Monomial& m) { return term(m, {Graph<T>::one, {T(1)}, {T(1)}}); }

 private:
  static Polynomial term(const Monomial& m, const Coefficient& c) {
    Polynomial result;
    result.try_emplace(m, c);
    return result;
  }

  static bool vanishes(const Coefficient& c) {
    return math::is_finite(c.value.value) && !c.value.significant();
  }

  static Polynomial factor(NodeId id, int exponent) { return monomial({{id, exponent}}); }

  /// Its operands must have been expanded.
  [[gnu::cold]] Polynomial constant(NodeId id) {
    const Node node = graph_[id];
    Coefficient& coefficient = constants_[id] = {id, {}, {}};
    if (node.op == Op::parameter) {
      coefficient.generic = {Random(id).positive<T>()};
      coefficient.value = point_ ? (*point_)[node.jet()] : coefficient.generic;
    } else if (node.op == Op::call) {
      coefficient = {id, called(id, &Coefficient::value), called(id, &Coefficient::generic)};
    } else if (node.op == Op::constant) {
      coefficient.value = coefficient.generic =
          graph_.integer(id) ? Noisy<T>{graph_.value(id)} : rounding_.round({graph_.value(id)});
    } else {
      const auto operand = [&](int k) -> const Coefficient& {
        return k < arity(node.op) ? constants_.at(node.arguments[k]) : coefficient;
      };
      coefficient = {id, rounding_.apply(node.op, operand(0).value, operand(1).value, operand(2).value),
                     rounding_.apply(node.op, operand(0).generic, operand(1).generic, operand(2).generic)};
    }
    return !vanishes(coefficient) ? term({}, coefficient) : Polynomial{};
  }

  Noisy<T> called(NodeId id, Noisy<T> Coefficient::*which) {
    Call call = graph_.call(id);
    Vector<Noisy<T>> numbers;
    for (int& argument : call.arguments) {
      numbers.push_back(constants_.at(argument).*which);
      argument = static_cast<int>(numbers.size()) - 1;
    }
    return rounding_.apply(call, numbers.data());
  }

  [[gnu::cold]] Polynomial expand_operation(NodeId id) {
    constexpr int highest_power = 8;
    const Node node = graph_[id];
    const bool keeps_sums =
        !point_ &&
        (node.op == Op::power || ((node.op == Op::multiply || node.op == Op::divide) &&
                                  graph_[node.arguments[0]].varies() && graph_[node.arguments[1]].varies()));
    const auto operand = [&](int k) {
      const Polynomial& p = known_.at(node.arguments[k]);
      return keeps_sums && p.size() > 1 ? factor(node.arguments[k], 1) : p;
    };
    const auto inverse = [&](int k) {
      return operand(k).size() == 1 ? quotient(monomial({}), operand(k)).value_or(Polynomial{})
                                    : factor(node.arguments[k], -1);
    };
    Polynomial result;
    switch (node.op) {
      case Op::negate:
        accumulate(result, Op::subtract, operand(0), monomial({}));
        return result;
      case Op::add:
      case Op::subtract:
        accumulate(result = operand(0), node.op, operand(1), monomial({}));
        return result;
      case Op::multiply:
        return product(operand(0), operand(1));
      case Op::divide:
        return product(operand(0), inverse(1));
      case Op::power:
        if (const auto n = graph_.integer(node.arguments[1]);
            n && std::abs(*n) <= (operand(0).size() > 3 ? 2 : highest_power)) {
          result = monomial({});
          for (int k = 0; k < std::abs(*n); ++k) result = product(result, *n > 0 ? operand(0) : inverse(0));
          return result;
        }
        [[fallthrough]];
      default:
        return factor(id, 1);
    }
  }

  /// A result that is the same small integer for any parameters, as C/C is, becomes that integer. It must be
  /// known that well, for the rounding error of large numbers is an integer too.
  [[gnu::cold]] Coefficient combine(Op op, const Coefficient& a, const Coefficient& b) {
    ++work_;
    Coefficient result{Graph<T>::zero, rounding_.apply(op, a.value, b.value, {}),
                       rounding_.apply(op, a.generic, b.generic, {})};
    const T whole = math::sign(result.value.value) *
                    T(math::floor_of_small<T>(math::abs(result.value.value) + math::ratio<T>(1, 2)));
    const auto is_whole = [&](const Noisy<T>& x) {
      return math::abs<T>(x.value - whole) + x.noise() <= T(8) * math::epsilon<T>() * math::abs(whole);
    };
    if (is_whole(result.value) && is_whole(result.generic)) return {graph_.constant(whole), {whole}, {whole}};
    result.node = graph_.make(op, a.node, b.node);
    return result;
  }

  Graph<T>& graph_;
  const Point<T>* point_ = nullptr;
  Map<NodeId, Polynomial> known_;
  Map<NodeId, Coefficient> constants_;
  Rounding<T> rounding_;
  int work_ = 0;
};

/// Σ a·b over some pairs, without the terms that cancel.
template <Scalar T>
NodeId simplified_sum(Graph<T>& graph, const Vector<std::pair<NodeId, NodeId>>& products) {
  PolynomialRing<T> ring(graph);
  typename PolynomialRing<T>::Polynomial sum;
  NodeId plain = Graph<T>::zero;
  for (const auto& [a, b] : products) {
    ring.accumulate(sum, Op::add, ring.expand(a), ring.expand(b));
    plain = graph.make(Op::add, plain, graph.make(Op::multiply, a, b));
  }
  return ring.has_swollen() ? plain : ring.expression(sum);
}

}  // namespace amenable::detail
