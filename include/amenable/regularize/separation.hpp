#pragma once

// Recognises kernels that are sums of products of a function of the present, a function of the past, and
// τ^m exp(ατ) cos(ωτ) or sin(ωτ) in the delay τ = t − s. Exponentials stay in the delay, so fading memory
// never overflows.

#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/polynomial.hpp>
#include <optional>

namespace amenable::detail {

/// present · past · exp(rate · t + past_rate · s) · τ^power · (cos or sin)(frequency · τ).
struct SeparableTerm {
  NodeId present, past;
  NodeId rate = 0, past_rate = 0;
  int power = 0;
  NodeId frequency = 0;
  bool is_sine = false;
};

template <Scalar T>
class Separator {
  using Terms = Vector<SeparableTerm>;
  static constexpr NodeId zero = Graph<T>::zero;
  static constexpr NodeId one = Graph<T>::one;

 public:
  explicit Separator(Graph<T>& graph) : graph_(graph) {}

  /// Nothing if the kernel does not separate, or only into very many terms.
  Optional<Terms> separate(NodeId kernel) && {
    constexpr std::size_t most_terms = 64;
    for (const NodeId id : graph_.reachable({&kernel, 1})) {
      if (const auto sum = as_sum(id)) sums_[id] = *sum;
      if (auto terms = as_terms(id); terms && terms->size() <= most_terms) terms_[id] = std::move(*terms);
    }
    return terms_.contains(kernel) ? Optional(terms_[kernel]) : std::nullopt;
  }

  /// A sum of constants, and 0 if they cancel.
  NodeId plus(NodeId a, NodeId b) { return simplified_sum(graph_, {{one, a}, {one, b}}); }

 private:
  /// rate · t + past_rate · s + present + past.
  struct Sum {
    NodeId rate = zero, past_rate = zero, present = zero, past = zero;
  };

  [[nodiscard]] bool has_past(NodeId id) const { return (graph_[id].dependence & on_past) != 0; }
  [[nodiscard]] bool has_present(NodeId id) const {
    return (graph_[id].dependence & (on_time | on_unknowns)) != 0;
  }
  NodeId times(NodeId a, NodeId b) { return graph_.make(Op::multiply, a, b); }
  NodeId minus(NodeId a) { return graph_.make(Op::negate, a); }

  Optional<Sum> as_sum(NodeId id) {
    const Node node = graph_[id];
    const auto [a, b, c] = node.arguments;
    const auto apply = [&](const Sum& p, const Sum& q) {
      return Sum{graph_.make(node.op, p.rate, q.rate), graph_.make(node.op, p.past_rate, q.past_rate),
                 graph_.make(node.op, p.present, q.present), graph_.make(node.op, p.past, q.past)};
    };
    if (node.op == Op::time) return Sum{.rate = one};
    if (node.op == Op::past_time) return Sum{.past_rate = one};
    if (node.varies() && arity(node.op) > 0 && sums_.contains(a)) {
      if (node.op == Op::negate) return apply(sums_[a], {});
      if ((node.op == Op::add || node.op == Op::subtract) && sums_.contains(b))
        return apply(sums_[a], sums_[b]);
      if ((node.op == Op::multiply || node.op == Op::divide) && !graph_[b].varies())
        return apply(sums_[a], {b, b, b, b});
      if (node.op == Op::multiply && !graph_[a].varies() && sums_.contains(b))
        return apply({a, a, a, a}, sums_[b]);
    }
    if (!has_past(id)) return Sum{.present = id};
    if (!has_present(id)) return Sum{.past = id};
    return std::nullopt;
  }

  /// What a sum has besides rate · τ and the present.
  NodeId past_rest(const Sum& sum) {
    return graph_.make(Op::add, sum.past, times(plus(sum.rate, sum.past_rate), graph_.past_time()));
  }

  Optional<Terms> as_terms(NodeId id) {
    const Node node = graph_[id];
    const auto [a, b, c] = node.arguments;
    if (node.op == Op::exp && node.varies() && sums_.contains(a)) return Terms{exponential(sums_[a])};
    const auto has_rate = [&](NodeId at) {
      return terms_.contains(at) && terms_[at].size() == 1 &&
             (terms_[at][0].rate != zero || terms_[at][0].past_rate != zero);
    };
    const bool carries_rate = (node.op == Op::multiply || node.op == Op::divide || node.op == Op::negate) &&
                              (has_rate(a) || has_rate(b));
    if (carries_rate || (has_past(id) && has_present(id))) {
      if (auto terms = of_operation(id)) return terms;
    }
    if (!has_past(id)) return Terms{{id, one}};
    if (!has_present(id)) return Terms{{one, id}};
    return std::nullopt;
  }

  Optional<Terms> of_operation(NodeId id) {
    constexpr int highest_power = 12;
    const Node node = graph_[id];
    const auto [a, b, c] = node.arguments;
    if (sums_.contains(id) && sums_[id].rate != zero && sums_[id].past_rate != zero) {
      const Sum sum = sums_[id];
      return pruned(
          {{.present = sum.rate, .past = one, .power = 1}, {sum.present, one}, {one, past_rest(sum)}});
    }
    if ((node.op == Op::sin || node.op == Op::cos) && sums_.contains(a))
      return wave(sums_[a], node.op == Op::sin);
    if ((node.op == Op::sinh || node.op == Op::cosh) && sums_.contains(a)) {
      const Sum sum = sums_[a];
      const Terms falling{
          exponential({minus(sum.rate), minus(sum.past_rate), minus(sum.present), minus(sum.past)})};
      return scaled(joined({exponential(sum)}, node.op == Op::sinh ? scaled(falling, minus(one)) : falling),
                    half());
    }
    if (!terms_.contains(a) || (arity(node.op) == 2 && !terms_.contains(b))) return std::nullopt;
    if (node.op == Op::negate) return scaled(terms_[a], minus(one));
    if (node.op == Op::add) return joined(terms_[a], terms_[b]);
    if (node.op == Op::subtract) return joined(terms_[a], scaled(terms_[b], minus(one)));
    if (node.op == Op::multiply) return product(terms_[a], terms_[b]);
    if (node.op == Op::divide && terms_[b].size() == 1 && terms_[b][0].power == 0 &&
        terms_[b][0].frequency == zero) {
      const SeparableTerm d = terms_[b][0];
      return product(terms_[a], {{graph_.make(Op::divide, one, d.present),
                                  graph_.make(Op::divide, one, d.past), minus(d.rate), minus(d.past_rate)}});
    }
    const int exponent = node.op == Op::power ? graph_.integer(b).value_or(-1) : -1;
    if (exponent < 0 || exponent > highest_power) return std::nullopt;
    Terms result{{one, one}};
    for (int k = 0; k < exponent; ++k) {
      if (result.size() > 4096) return std::nullopt;
      result = product(result, terms_[a]);
    }
    return result;
  }

  NodeId half() { return graph_.constant(math::ratio<T>(1, 2)); }
  NodeId function(Op op, NodeId a) { return a != zero ? graph_.make(op, a) : op == Op::sin ? zero : one; }

  SeparableTerm exponential(const Sum& sum) {
    return {function(Op::exp, sum.present), function(Op::exp, sum.past), sum.rate, sum.past_rate};
  }

  /// The real or imaginary part of the product of exp(iωτ), exp(i present) and exp(i past).
  Terms wave(const Sum& sum, bool is_sine) {
    const NodeId past = past_rest(sum);
    Terms terms;
    for (int sines = 0; sines < 8; ++sines) {
      const int count = sines % 2 + sines / 2 % 2 + sines / 4;
      if ((count % 2 == 1) != is_sine) continue;
      const NodeId present = function(sines % 2 == 1 ? Op::sin : Op::cos, sum.present);
      terms.push_back({.present = count >= 2 ? minus(present) : present,
                       .past = function(sines / 2 % 2 == 1 ? Op::sin : Op::cos, past),
                       .frequency = sum.rate,
                       .is_sine = sines >= 4});
    }
    return pruned(std::move(terms));
  }

  Terms product(const Terms& left, const Terms& right) {
    Terms terms;
    for (const SeparableTerm& p : left) {
      for (const SeparableTerm& q : right) {
        SeparableTerm term{times(p.present, q.present), times(p.past, q.past),
                           plus(p.rate, q.rate),        plus(p.past_rate, q.past_rate),
                           p.power + q.power,           plus(p.frequency, q.frequency),
                           p.is_sine != q.is_sine};
        if (p.frequency != zero && q.frequency != zero) {  // A product of waves is a sum of two.
          SeparableTerm beat = term;
          beat.frequency = plus(p.frequency, minus(q.frequency));
          beat.present = times(term.present, q.is_sine && !p.is_sine ? minus(half()) : half());
          term.present = times(term.present, q.is_sine && p.is_sine ? minus(half()) : half());
          terms.push_back(beat);
        }
        terms.push_back(term);
      }
    }
    return pruned(std::move(terms));
  }

  Terms scaled(Terms terms, NodeId factor) {
    for (SeparableTerm& term : terms) term.present = times(factor, term.present);
    return terms;
  }

  static Terms joined(Terms terms, const Terms& more) {
    terms.append(more);
    return terms;
  }

  static Terms pruned(Terms terms) {
    erase_if(terms, [](const SeparableTerm& t) {
      return t.present == zero || t.past == zero || (t.is_sine && t.frequency == zero);
    });
    return terms;
  }

  Graph<T>& graph_;
  Map<NodeId, Sum> sums_;
  Map<NodeId, Terms> terms_;
};

}  // namespace amenable::detail
