#pragma once

// From the graph to the few recurrences of Taylor arithmetic.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/probe.hpp>
#include <amenable/symbolic/calculus.hpp>
#include <amenable/symbolic/series_form.hpp>
#include <utility>

namespace amenable::detail {

/// How a series v follows from its operands a and b.
enum class Recurrence : std::uint8_t {
  given,       ///< From outside.
  sum,         ///< v = a
  derivative,  ///< v = a^(order)
  integral,    ///< v^(order) = a; the first terms are given.
  square,      ///< v = a²
  product,     ///< v = a b
  quotient,    ///< v = a / b
  power,       ///< v = a^exponent, for a > 0
  function,    ///< v = op(a), with v' = b a'
};

template <Scalar T>
struct Series {
  using Term = std::pair<int, T>;  ///< Another series, and its factor.
  using Sum = Vector<Term>;

  Recurrence recurrence = Recurrence::given;
  Sum a{}, b{};
  T exponent = T(0);
  Op op = Op::constant;
  int order = 0;

  friend bool operator<(const Series& p, const Series& q) {
    if (p.recurrence != q.recurrence) return p.recurrence < q.recurrence;
    if (p.op != q.op) return p.op < q.op;
    if (p.order != q.order) return p.order < q.order;
    if (p.a != q.a) return p.a < q.a;
    return p.b != q.b ? p.b < q.b : p.exponent < q.exponent;
  }
};

/// The series of smooth expressions, for the values that the parameters have at one point.
///
/// Only products cost much, so constant factors and signs move out of them, and equal ones are shared. Sums
/// keep the order in which they were written, and with it their rounding errors.
template <Scalar T>
class SeriesGraph {
  using Term = typename Series<T>::Term;
  using Sum = typename Series<T>::Sum;

 public:
  static constexpr int one = 0;
  static constexpr int time = 1;
  static constexpr int variable(int column) { return 2 + column; }

  /// The variables' symbols, by column. A constant that holds one of the `varied` parameters becomes a given
  /// series.
  SeriesGraph(Graph<T>& graph, const Point<T>& point, const Vector<int>& symbols,
              const Vector<int>& varied = {})
      : graph_(graph), point_(point), series_(2 + symbols.size()) {
    for (const int symbol : varied) is_varied_[graph.parameter(symbol)] = 1;
    for (int column = 0; column < std::ssize(symbols); ++column) columns_[symbols[column]] = column;
  }

  [[nodiscard]] const Vector<Series<T>>& series() const { return series_; }

  /// The given series of constants, each with its expression.
  [[nodiscard]] const Vector<std::pair<int, NodeId>>& constants() const { return constants_; }

  /// Whether the value of a varied parameter has gone into the recurrences after all, as that of an exponent
  /// does.
  [[nodiscard]] bool is_rigid() const { return is_rigid_; }

  /// Makes a derivative of a variable equal to an expression.
  void define(Jet jet, NodeId expression) {
    const Sum value = lower(expression);
    series_[variable(columns_.find(jet.variable))] = {
        .recurrence = Recurrence::integral, .a = value, .order = jet.order};
    remember(graph_.variable(jet), value);
  }

  /// A new series that equals an expression.
  int add(NodeId expression) {
    Sum value = lower(expression);
    series_.push_back({Recurrence::sum, std::move(value)});
    return static_cast<int>(series_.size()) - 1;
  }

 private:
  static constexpr std::size_t longest_sum = 16, longest_operand = 4;

  Sum lower(NodeId root) {
    lower_nodes(root);
    while (!slopes_.empty()) {  // The slope of a function may hold the function itself.
      const auto [function, slope] = slopes_.back();
      slopes_.pop_back();
      lower_nodes(slope);
      Sum b = operand(single(value(slope)));
      series_[function].b = std::move(b);
    }
    return value(root);
  }

  void lower_nodes(NodeId root) {
    for (const NodeId id : graph_.reachable({&root, 1}, [&](NodeId at) { return !places_.contains(at); }))
      remember(id, holds_varied(id) ? given_constant(id) : lower_node(id));
  }

  /// For a constant whose operands have been lowered.
  [[nodiscard]] bool holds_varied(NodeId id) const {
    if (is_varied_.contains(id)) return true;
    if (constants_.empty() || graph_[id].varies()) return false;
    return graph_.reachable({&id, 1}, [&](NodeId at) { return at == id || is_varied_.contains(at); }).size() >
           1;
  }

  Sum given_constant(NodeId id) {
    is_varied_[id] = 1;
    constants_.emplace_back(static_cast<int>(series_.size()), id);
    series_.emplace_back();
    return {{constants_.back().first, T(1)}};
  }

  /// The present value of a constant that decides which recurrences there are.
  T number(NodeId id) {
    if (!is_varied_.contains(id)) return value(id)[0].second;
    is_rigid_ = true;
    return evaluate(graph_, id, point_).value;
  }

  void remember(NodeId id, Sum sum) {
    places_[id] = static_cast<int>(values_.size());
    values_.push_back(std::move(sum));
  }

  [[nodiscard]] const Sum& value(NodeId id) const { return values_[places_.find(id)]; }

  Sum lower_node(NodeId id) {
    const Node node = graph_[id];
    if (node.op == Op::callee)
      throw Error(ErrorKind::unsupported,
                  "the function " + graph_.call(id).callee->name + " has no Taylor series");
    if (node.op == Op::time) return {{time, T(1)}};
    if (node.op == Op::constant) return {{one, graph_.value(id)}};
    if (node.op == Op::parameter) return {{one, point_[node.jet()].value}};
    if (node.op == Op::variable) {
      const Term whole{variable(columns_.find(node.symbol())), T(1)};
      const int order = node.jet().order;
      return {order == 0 ? whole : intern({.recurrence = Recurrence::derivative, .a{whole}, .order = order})};
    }
    const auto [i, j, k] = node.arguments;
    const Sum a = value(i);
    const Sum b = value(arity(node.op) > 1 ? j : i);
    if (node.op == Op::select) return value(number(i) == T(0) ? k : j);
    if (!node.varies()) return {{one, apply(node.op, a[0].second, b[0].second, T(0))}};
    switch (node.op) {
      // clang-format off
      case Op::negate: return negated(a);
      case Op::add: return added(a, b);
      case Op::subtract: return added(a, negated(b));
      case Op::multiply: return {product(single(a), single(b))};
      case Op::divide: return {quotient(single(a), single(b))};
      case Op::sqrt: return {power(single(a), math::ratio<T>(1, 2))};
      default: break;
        // clang-format on
    }
    if (node.op == Op::power && !graph_[j].varies()) return {power(single(a), number(j))};
    if (const NodeId form = series_form(graph_, id); form != id) return rewritten(form);
    const Term v = intern({.recurrence = Recurrence::function, .a = operand(single(a)), .op = node.op});
    slopes_.emplace_back(v.first, chain(graph_, id, 0, Graph<T>::one));
    return {v};
  }

  Sum rewritten(NodeId id) {
    lower_nodes(id);
    return value(id);
  }

  static Sum negated(Sum sum) {
    for (Term& term : sum) term.second = -term.second;
    return sum;
  }

  Sum added(Sum a, Sum b) {
    if (a.size() < b.size()) std::swap(a, b);
    if (a.size() == longest_sum) a = {single(a)};
    a.push_back(single(b));
    return a;
  }

  /// The same series serves x − y and y − x.
  [[gnu::noinline]] Term single(Sum sum) {
    if (sum.size() == 1) return sum[0];
    if (sum[1].first < sum[0].first) std::swap(sum[0], sum[1]);
    const bool flips = sum[0].second < T(0);
    return {intern({Recurrence::sum, flips ? negated(sum) : sum}).first, T(flips ? -1 : 1)};
  }

  /// A short sum is cheaper to repeat than to store.
  [[nodiscard, gnu::noinline]] Sum operand(const Term& term) const {
    const Series<T>& series = series_[term.first];
    if (series.recurrence != Recurrence::sum || series.a.size() > longest_operand ||
        !(math::abs(term.second) == T(1)))
      return {term};
    return term.second < T(0) ? negated(series.a) : series.a;
  }
  [[nodiscard, gnu::noinline]] Sum operand(int series) const { return operand({series, T(1)}); }

  /// Whether a series is a whole power of a square root. Such powers of one base combine.
  [[nodiscard]] bool is_root(int series) const {
    return series_[series].recurrence == Recurrence::power &&
           math::as_small_integer<T>(T(2) * series_[series].exponent);
  }

  int root_like(int root, const T& exponent) {
    return intern({Recurrence::power, series_[root].a, {}, exponent}).first;
  }

  Term product(const Term& a, const Term& b) {
    const T factor = a.second * b.second;
    const auto [p, q] = std::minmax(a.first, b.first);
    if (p == one) return {q, factor};
    if (is_root(q) && is_root(p) && series_[p].a == series_[q].a)
      return {root_like(q, series_[p].exponent + series_[q].exponent), factor};
    if (is_root(q) && operand(p) == series_[q].a) return {root_like(q, series_[q].exponent + T(1)), factor};
    if (p == q) return {intern({Recurrence::square, operand(p)}).first, factor};
    return {intern({Recurrence::product, operand(p), operand(q)}).first, factor};
  }

  Term quotient(const Term& a, const Term& b) {
    const T factor = a.second / b.second;
    if (b.first == one) return {a.first, factor};
    if (is_root(b.first))
      return product({a.first, factor}, {root_like(b.first, -series_[b.first].exponent), T(1)});
    return {intern({Recurrence::quotient, operand(a.first), operand(b.first)}).first, factor};
  }

  Term power(const Term& base, const T& exponent) {
    const std::optional<int> whole = math::as_small_integer(exponent);
    if (!whole) return intern({Recurrence::power, operand(base), {}, exponent});
    if (*whole == 0) return {one, T(1)};
    if (*whole < 0) return quotient({one, T(1)}, power(base, -exponent));
    const int halved = *whole / 2;
    const Term half = power(base, T(halved));
    return *whole % 2 == 0 ? product(half, half) : product(product(half, half), base);
  }

  [[gnu::noinline]] Term intern(Series<T> series) {
    bool is_ordered = math::is_finite(series.exponent);  // A NaN would upset the map.
    for (const Sum* sum : {&series.a, &series.b}) {
      for (const Term& term : *sum) is_ordered = is_ordered && math::is_finite(term.second);
    }
    const int next = static_cast<int>(series_.size());
    const int id = is_ordered ? known_.try_emplace(series, next).first->second : next;
    if (id == next) series_.push_back(std::move(series));
    return {id, T(1)};
  }

  Graph<T>& graph_;
  const Point<T>& point_;
  Vector<Series<T>> series_;
  Map<Series<T>, int> known_;
  NodeMap columns_;  // By symbol.
  NodeMap places_;   // Of the nodes, in `values_`.
  Vector<Sum> values_;
  NodeMap is_varied_;
  Vector<std::pair<int, NodeId>> constants_;
  bool is_rigid_ = false;
  Vector<std::pair<int, NodeId>> slopes_;  // Of the functions that have none yet.
};

}  // namespace amenable::detail
