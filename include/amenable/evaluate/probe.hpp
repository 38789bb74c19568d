#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/point.hpp>
#include <amenable/symbolic/graph.hpp>
#include <span>

namespace amenable::detail {

/// Where the values of inputs come from.
enum class Inputs { generic, from_point };

/// A number of the user's, which is exact only if it is a small integer.
template <Scalar T>
Noisy<T> given(const T& value) {
  return math::as_small_integer(value) ? Noisy<T>{value} : Rounding<T>().round({value});
}

/// Evaluates some expressions with their rounding errors. This is for decisions; `Tape` is for speed.
template <Scalar T>
class Probe {
 public:
  Probe() = default;

  Probe(const Graph<T>& graph, std::span<const NodeId> roots, Inputs inputs = Inputs::generic) {
    const Vector<NodeId> ids = graph.reachable(roots);
    const bool is_large = ids.size() > 1024 && 64 * std::ssize(ids) > ids.back();
    NodeMap places(is_large ? ids.back() + 1 : 0);
    for (int k = 0; is_large && k < std::ssize(ids); ++k) places[ids[k]] = k;
    const auto place = [&](NodeId id) {
      return is_large ? places.find(id)
                      : static_cast<int>(std::lower_bound(ids.begin(), ids.end(), id) - ids.begin());
    };
    values_.resize(ids.size());
    nodes_.reserve(ids.size());
    for (const NodeId id : ids) {
      Node node = graph[id];
      Noisy<T>& value = values_[nodes_.size()];
      if (node.op == Op::constant) {
        value = graph.integer(id) ? Noisy<T>{graph.value(id)} : rounding_.round({graph.value(id)});
      } else if (node.op == Op::input && inputs == Inputs::from_point) {
        node.op = Op::variable;
      } else if (node.op == Op::input) {  // Any function will do, and its derivatives are independent.
        value = rounding_.round({Random(static_cast<std::uint64_t>(id)).positive<T>()});
      }
      for (int k = 0; k < arity(node.op); ++k) node.arguments[k] = place(node.arguments[k]);
      if (node.op == Op::call) {
        node.arguments[2] = static_cast<int>(calls_.size());
        for (int& argument : calls_.push_back(graph.call(id)).arguments) argument = place(argument);
      }
      if (node.op == Op::integral || (node.dependence & on_past) != 0)
        of_past_.push_back(static_cast<int>(nodes_.size()));
      nodes_.push_back(node);
    }
    roots_.reserve(roots.size());
    for (const NodeId root : roots) roots_.push_back(place(root));
  }

  /// Makes what follows independent of earlier evaluations.
  void rewind() { rounding_ = Rounding<T>(); }

  /// Integrals do not nest, so after the pass for the last node of the past, all above them is right too.
  void evaluate(const Point<T>& point) {
    live_.clear();
    const std::size_t passes = !of_past_.empty() && point.history ? point.history->times.size() : 1;
    for (std::size_t pass = 0; pass < passes; ++pass) {
      if (pass == 0 || pass + 1 == passes) {
        for (std::size_t i = 0; i < nodes_.size(); ++i) evaluate_node(i, point, pass);
      } else {
        for (const int i : of_past_) evaluate_node(i, point, pass);
      }
    }
  }

  /// The same, but it computes only what has changed since the last `update`. Do not mix the two.
  void update(const Point<T>& point) {
    if (!of_past_.empty() || !calls_.empty()) return evaluate(point);
    const bool is_first = has_changed_.empty();
    has_changed_.resize(nodes_.size());
    bool is_any = is_first;
    for (int i = 0; is_first && i < std::ssize(nodes_); ++i) {
      const Op op = nodes_[i].op;
      if (op == Op::time || op == Op::parameter || op == Op::variable) leaves_.push_back(i);
    }
    for (const int i : leaves_) {
      const Noisy<T>& number = nodes_[i].op == Op::time ? point.time : point.peek(nodes_[i].jet());
      has_changed_[i] = !(number.value == values_[i].value && number.error[0] == values_[i].error[0]);
      if (has_changed_[i]) values_[i] = number;
      is_any = is_any || has_changed_[i];
    }
    if (is_any) live_.clear();
    for (std::size_t i = 0; is_any && i < nodes_.size(); ++i) {
      const int count = arity(nodes_[i].op);
      if (count == 0) continue;
      const auto [a, b, c] = nodes_[i].arguments;
      has_changed_[i] =
          is_first || has_changed_[a] || (count > 1 && has_changed_[b]) || (count > 2 && has_changed_[c]);
      if (!has_changed_[i]) continue;
      const Noisy<T> number = rounding_.apply(nodes_[i].op, values_[a], values_[b], values_[c]);
      has_changed_[i] = !(number.value == values_[i].value && number.error[0] == values_[i].error[0]);
      values_[i] = number;
    }
  }

  /// The derivatives of the roots along a tangent, at the point of the last evaluation. Integrals count
  /// as constant, as they are at the start.
  Vector<Noisy<T>> differentiate(const Point<T>& tangent) {
    Vector<Noisy<T>>& changes = changes_;
    for (const int i : live_nodes()) {
      const Node& node = nodes_[i];
      if (node.op == Op::call) {
        changes[i] = rounding_.differentiate(calls_[node.arguments[2]], values_.data(), changes.data());
      } else if (arity(node.op) > 0 && node.op != Op::integral) {
        const auto [a, b, c] = node.arguments;
        changes[i] = rounding_.differentiate(node.op, values_[i], values_[a], values_[b],
                                             {changes[a], changes[b], changes[c]});
      } else if (node.op == Op::time) {
        changes[i] = tangent.time;
      } else if (node.op == Op::parameter || node.op == Op::variable) {
        changes[i] = tangent.peek(node.jet());
      }
    }
    Vector<Noisy<T>> result;
    result.reserve(roots_.size());
    for (const int root : roots_) result.push_back(changes[root]);
    return result;
  }

  /// The transpose of `differentiate`: calls `add(jet, slope)` with the slopes of a weighted sum of the
  /// roots.
  template <std::invocable<Jet, T> Add>
  void pull_back(const Vector<T>& weights, Add add) {
    Vector<T> slopes(nodes_.size(), T(0));
    for (std::size_t k = 0; k < roots_.size(); ++k) slopes[roots_[k]] += weights[k];
    for (std::size_t i = nodes_.size(); i-- > 0;) {
      const Node& node = nodes_[i];
      if (slopes[i] == T(0) || node.dependence == 0 || has_whole_values(node.op)) continue;
      if (node.op == Op::parameter || node.op == Op::variable) add(node.jet(), slopes[i]);
      if (node.op == Op::select) {
        slopes[node.arguments[values_[node.arguments[0]].value == T(0) ? 2 : 1]] += slopes[i];
        continue;
      }
      if (node.op == Op::call) {
        const Call& call = calls_[node.arguments[2]];
        Vector<T> at;
        for (const int argument : call.arguments) at.push_back(values_[argument].value);
        for (int k = 0; k < std::ssize(at); ++k) {
          if (nodes_[call.arguments[k]].dependence != 0)
            slopes[call.arguments[k]] += slopes[i] * call.function<T>().evaluate(at, call.by_also(k));
        }
        continue;
      }
      for (int k = 0; k < arity(node.op); ++k) {
        std::array<Noisy<T>, 3> changes{};
        changes[k].value = slopes[i];
        const auto [a, b, c] = node.arguments;
        slopes[node.arguments[k]] +=
            rounding_.differentiate(node.op, values_[i], values_[a], values_[b], changes).value;
      }
    }
  }

  /// The value of a root, by its place among the roots.
  [[nodiscard]] const Noisy<T>& operator[](std::size_t root) const { return values_[roots_[root]]; }

  /// Whether an exponential was so far out that it may have swallowed the terms beside it. Or a function
  /// was flat, which says nothing of it elsewhere.
  [[nodiscard]] bool saturated() const {
    const T far = -math::log(math::epsilon<T>()) / T(4);
    return std::ranges::any_of(nodes_, [&](const Node& node) {
      if (node.op == Op::call) return !values_[&node - nodes_.data()].significant();
      return traits(node.op).saturates && !(math::abs(values_[node.arguments[0]].value) < far);
    });
  }

 private:
  /// Those whose changes reach a root through the branches that are taken. Ascending.
  const Vector<int>& live_nodes() {
    if (!live_.empty()) return live_;
    changes_.resize(nodes_.size());
    Vector<bool> is_live(nodes_.size(), false);
    for (const int root : roots_) is_live[root] = true;
    for (int i = static_cast<int>(nodes_.size()); i-- > 0;) {
      const Node& node = nodes_[i];
      if (!is_live[i] || node.op == Op::constant || has_whole_values(node.op)) continue;
      live_.push_back(i);
      if (node.op == Op::select) {
        is_live[node.arguments[values_[node.arguments[0]].value == T(0) ? 2 : 1]] = true;
      } else {
        for (int k = 0; k < arity(node.op); ++k) is_live[node.arguments[k]] = true;
      }
    }
    std::reverse(live_.begin(), live_.end());
    return live_;
  }

  void evaluate_node(std::size_t i, const Point<T>& point, std::size_t pass) {
    const Node& node = nodes_[i];
    if (node.op == Op::integral || node.op == Op::past || node.op == Op::past_time) {
      values_[i] = of_past(node, values_[i], point, pass);
    } else if (node.op == Op::call) {
      values_[i] = rounding_.apply(calls_[node.arguments[2]], values_.data());
    } else if (arity(node.op) > 0) {
      const auto [a, b, c] = node.arguments;
      values_[i] = rounding_.apply(node.op, values_[a], values_[b], values_[c]);
    } else if (node.op == Op::time) {
      values_[i] = point.time;
    } else if (node.op == Op::parameter || node.op == Op::variable) {
      values_[i] = point.peek(node.jet());
    }
  }

  Noisy<T> of_past(const Node& node, const Noisy<T>& so_far, const Point<T>& point, std::size_t pass) {
    const History<T>* const history = point.history.get();
    const T elapsed = point.time.value - point.origin;
    if (node.op == Op::integral) {
      const T weight = history ? history->weights[pass] : elapsed;
      if (weight == T(0)) return pass == 0 ? Noisy<T>{} : so_far;
      return rounding_.add(pass == 0 ? Noisy<T>{} : so_far,
                           rounding_.multiply({weight}, values_[node.arguments[0]]));
    }
    if (node.op == Op::past_time)
      return {history ? history->times[pass] : T(point.origin + elapsed * math::ratio<T>(3, 7))};
    const Jet* const known =
        history ? std::find(history->jets.begin(), history->jets.end(), node.jet()) : nullptr;
    if (!history || known == history->jets.end())
      return {point[node.jet()].value +
              Random(node.arguments[2]).positive<T>() * point.scale(node.jet()) / T(64)};
    return {history->values[pass * history->jets.size() + (known - history->jets.begin())]};
  }

  Vector<int> of_past_;  // The integrals, and what changes from one node of the past to the next.
  Vector<Node> nodes_;   // Their operands are places in `values_`. A call's third is its place in `calls_`.
  Vector<Call> calls_;
  Vector<Noisy<T>> values_;
  Vector<int> roots_;
  Vector<int> leaves_;  // These two are for `update`.
  Vector<bool> has_changed_;
  Vector<int> live_;  // These two are for `differentiate`.
  Vector<Noisy<T>> changes_;
  Rounding<T> rounding_;
};

template <Scalar T>
Noisy<T> evaluate(const Graph<T>& graph, NodeId root, const Point<T>& point) {
  if (graph[root].op == Op::constant) return given(graph.value(root));
  Probe<T> probe(graph, {&root, 1});
  probe.evaluate(point);
  return probe[0];
}

/// The derivatives of an expression along each tangent of a point.
template <Scalar T>
Vector<Noisy<T>> tangents_of(const Graph<T>& graph, NodeId root, const Point<T>& point) {
  Vector<Noisy<T>> result(point.tangents.size());
  if (result.empty() || graph[root].dependence == 0) return result;
  Probe<T> probe(graph, {&root, 1});
  probe.evaluate(point);
  for (std::size_t k = 0; k < result.size(); ++k) result[k] = probe.differentiate(point.tangents[k])[0];
  return result;
}

}  // namespace amenable::detail
