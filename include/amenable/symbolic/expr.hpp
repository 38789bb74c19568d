#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/symbolic/past.hpp>
#include <amenable/symbolic/print.hpp>
#include <ostream>
#include <string>
#include <type_traits>

namespace amenable {

template <Scalar T>
class Expr;

/// What `a == b` gives.
template <Scalar T>
struct Equality {
  Expr<T> left;
  Expr<T> right;
};

/// What `a < b` gives: a truth value that may vary, for `if_else` and `when`.
template <Scalar T>
struct Condition {
  Expr<T> truth;  ///< 1 where the condition holds, else 0.

  friend Equality<T> operator==(const Condition& a, const Condition& b) { return {a.truth, b.truth}; }
  friend Condition operator!(const Condition& a) { return {Expr<T>::make(detail::Op::logical_not, a.truth)}; }
  friend Condition operator&&(const Condition& a, const Condition& b) {
    return {Expr<T>::make(detail::Op::logical_and, a.truth, b.truth)};
  }
  friend Condition operator||(const Condition& a, const Condition& b) {
    return {Expr<T>::make(detail::Op::logical_or, a.truth, b.truth)};
  }
};

namespace detail {
/// A built-in number that T can hold, or an expression template that evaluates to T.
template <class Number, class T>
concept NumberFor = (std::is_arithmetic_v<Number> && std::constructible_from<T, Number>) ||
                    std::same_as<typename Number::result_type, T>;
}  // namespace detail

/// An expression in time, parameters, variables and their derivatives; or a plain number.
///
/// A cheap value that refers into the graph of its `System`, and keeps that graph alive. Building an
/// expression adds to the graph, so the expressions of one system are built on one thread at a time.
template <Scalar T>
class Expr {
  using Op = detail::Op;

 public:
  using Graph = detail::Graph<T>;

  Expr() = default;
  Expr(const T& number) : number_(number) {}  // NOLINT(google-explicit-constructor)
  template <detail::NumberFor<T> Number>
  Expr(const Number& number) : number_(static_cast<T>(number)) {}  // NOLINT(google-explicit-constructor)

  /// The s of a kernel, or a function of it, comes in double whatever the system's type.
  template <std::same_as<double> Double>
  requires(!std::same_as<T, double>) Expr(const Expr<Double>& loose)
      : graph_(detail::make_counted<Graph>()) {  // NOLINT(google-explicit-constructor)
    use_events(graph_->on_use);
    use_integrals(graph_->on_use);
    id_ = loose.graph() ? adopt(*loose.graph(), loose.id(), *graph_) : graph_->constant(from(loose.number()));
  }

  /// The value at the time s of a kernel.
  Expr operator()(const Expr& s) const {
    if (!s.graph_ || (*s.graph_)[s.id_].op != Op::past_time) {
      throw Error(ErrorKind::unsupported,
                  to_string(*this) + " can be taken at the s of a kernel, but not at " + to_string(s));
    }

    return graph_ ? Expr(graph_, detail::in_the_past(*graph_, id_)) : *this;
  }

  friend Expr operator+(const Expr& a) { return a; }
  friend Expr operator-(const Expr& a) { return make(Op::negate, a); }
  friend Expr operator+(const Expr& a, const Expr& b) { return make(Op::add, a, b); }
  friend Expr operator-(const Expr& a, const Expr& b) { return make(Op::subtract, a, b); }
  friend Expr operator*(const Expr& a, const Expr& b) { return make(Op::multiply, a, b); }
  friend Expr operator/(const Expr& a, const Expr& b) { return make(Op::divide, a, b); }
  Expr& operator+=(const Expr& other) { return *this = *this + other; }
  Expr& operator-=(const Expr& other) { return *this = *this - other; }
  Expr& operator*=(const Expr& other) { return *this = *this * other; }
  Expr& operator/=(const Expr& other) { return *this = *this / other; }

  friend Equality<T> operator==(const Expr& a, const Expr& b) { return {a, b}; }
  friend Condition<T> operator<(const Expr& a, const Expr& b) { return {make_switch(Op::less, a, b)}; }
  friend Condition<T> operator<=(const Expr& a, const Expr& b) { return {make_switch(Op::less_equal, a, b)}; }
  friend Condition<T> operator>(const Expr& a, const Expr& b) { return b < a; }
  friend Condition<T> operator>=(const Expr& a, const Expr& b) { return b <= a; }

  // Friends, so that either argument may be a number, and so that min and max win over those of std.
  friend Expr pow(const Expr& base, const Expr& exponent) { return make(Op::power, base, exponent); }
  friend Expr atan2(const Expr& y, const Expr& x) { return make_switch(Op::atan2, y, x); }
  friend Expr hypot(const Expr& a, const Expr& b) { return make(Op::hypot, a, b); }
  friend Expr min(const Expr& a, const Expr& b) { return make_switch(Op::min, a, b); }
  friend Expr max(const Expr& a, const Expr& b) { return make_switch(Op::max, a, b); }

  /// The expression as model text.
  friend std::string to_string(const Expr& e) {
    return e.graph_ ? detail::print(*e.graph_, e.id_) : detail::format_number(e.number_);
  }
  friend std::ostream& operator<<(std::ostream& out, const Expr& e) { return out << to_string(e); }

  // The rest is for the library's own stages, and speaks in types of `detail`.

  Expr(detail::Counted<Graph> graph, detail::NodeId id) : graph_(std::move(graph)), id_(id) {}

  /// Null for a plain number.
  [[nodiscard]] const detail::Counted<Graph>& graph() const { return graph_; }
  [[nodiscard]] detail::NodeId id() const { return id_; }
  [[nodiscard]] const T& number() const { return number_; }

  /// The expression's node in a graph, which must be its own unless it is a plain number.
  [[gnu::noinline]] detail::NodeId node_in(Graph& graph) const {
    if (!graph_) return graph.constant(number_);
    if (graph_.get() == &graph) return id_;
    return adopt(*graph_, id_, graph);
  }

  [[gnu::noinline]] static Expr make(Op op, const Expr& a, const Expr& b = {}, const Expr& c = {}) {
    const auto claim = [](const Expr& e) { return !e.graph_ ? 0 : e.graph_->symbols() == 0 ? 1 : 2; };
    const auto& graph = claim(a) >= std::max(claim(b), claim(c)) ? a.graph_
                        : claim(b) >= claim(c)                   ? b.graph_
                                                                 : c.graph_;
    if (!graph) return detail::apply(op, a.number_, b.number_, c.number_);
    const std::array operands{a.node_in(*graph), b.node_in(*graph), c.node_in(*graph)};
    return {graph, graph->make(op, operands[0], operands[1], operands[2])};
  }

  /// For an operation that only a run with events can follow.
  static Expr make_switch(Op op, const Expr& a, const Expr& b = {}, const Expr& c = {}) {
    Expr made = make(op, a, b, c);
    if (made.graph_) use_events(made.graph_->on_use);
    return made;
  }

 private:
  template <Scalar Other>
  static T from(const Other& number) {
    if (const auto whole = detail::math::as_small_integer(number)) return T(*whole);
    if constexpr (std::constructible_from<T, Other>) return T(number);
    throw Error(ErrorKind::unsupported,
                "the number " + detail::format_number(number) + " does not convert to the scalar type");
  }

  /// Copies an expression in numbers and s, which belongs to no system.
  template <Scalar Other>
  static detail::NodeId adopt(const detail::Graph<Other>& loose, detail::NodeId root, Graph& graph) {
    if (loose.symbols() > 0 || (loose[root].dependence & (detail::on_past | detail::on_history)) == 0) {
      throw Error(ErrorKind::unsupported, "the expression " + detail::print(loose, root, 60) +
                                              " belongs to another system; systems cannot be mixed");
    }
    if constexpr (std::same_as<Other, T>) {
      graph.on_use.add(loose.on_use);
    } else if (const detail::CalleeBase* callee = loose.first_callee({&root, 1})) {
      throw Error(ErrorKind::unsupported, "the function " + callee->name + " is for another scalar type");
    }
    return detail::rebuild(loose, root, graph, [&](detail::NodeId leaf) {
      return loose[leaf].op == Op::constant ? graph.constant(from(loose.value(leaf)))
             : loose[leaf].op == Op::time   ? Graph::time
                                            : graph.past_time();
    });
  }

  detail::Counted<Graph> graph_;
  detail::NodeId id_ = Graph::zero;
  T number_ = T(0);
};

#ifdef AMENABLE_PRECOMPILED
extern template class Expr<double>;
#endif

}  // namespace amenable
