#pragma once

// A resultant as a system that can be solved.

#include <amenable/eliminate/result.hpp>
#include <amenable/model/system.hpp>
#include <amenable/trajectory/solution.hpp>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

namespace amenable {
namespace detail::exact {

/// Builds the system of one variable, with all the parameters and inputs of the model.
template <Scalar T>
class ResultantSystem {
 public:
  ResultantSystem(const Elimination& result, const System<T>& model)
      : result_(result), model_(model), graph_(model.graph()), system_(model.name()) {
    if (!result.kept) {
      throw Error(ErrorKind::unsupported,
                  "a condition on the parameters has no unknown to solve for; keep a variable");
    }
    const int kept = symbol_of(result.meanings[result.resultant.symbols().front()].jet.variable);
    if (result.model != model.name() || model.column(kept) < 0) refuse();
    const auto& variable = model.variables()[model.column(kept)];
    original_ = variable.expression;
    own_ = symbols_[kept] = system_.variable(graph_.name(kept));
    for (const Expr<T>& input : model.inputs())
      symbols_[graph_[input.id()].symbol()] = system_.input(to_string(input));
    for (const auto& p : model.parameters()) symbols_[p.symbol] = system_.parameter(graph_.name(p.symbol));
    for (const auto& p : model.parameters()) {
      if (p.value) system_.set(symbols_[p.symbol], copy(*p.value));
    }
    system_.nominal(own_, copy(variable.nominal));
    system_.equation(residual(), "the resultant");
  }

  /// Fixes the derivatives below the resultant's order. The next is a guess, which selects the root.
  System<T> starting_on(const Solution<T>& solution, const T& time) && {
    for (int k = 0; k < result_.order; ++k) system_.fix(der(own_, k), solution(der(original_, k), time));
    system_.guess(der(own_, result_.order), solution(der(original_, result_.order), time));
    return std::move(system_);
  }

 private:
  [[noreturn]] void refuse() const {
    throw Error(ErrorKind::unsupported, "this resultant was not made from the system " + model_.name());
  }

  [[nodiscard]] const Expr<T>& symbol(int original) const {
    if (!symbols_.contains(original)) refuse();
    return symbols_.at(original);
  }

  Expr<T> copy(const Expr<T>& e) { return e.graph() ? copy(e.id()) : e; }

  Expr<T> copy(NodeId root) {
    if (root >= graph_.size()) refuse();
    std::map<NodeId, Expr<T>> copies;
    for (const NodeId id : graph_.reachable({&root, 1})) {
      const Node node = graph_[id];
      const auto operand = [&](int k) { return k < arity(node.op) ? copies[node.arguments[k]] : Expr<T>(); };
      copies[id] = node.op == Op::constant ? system_.wrap(system_.graph().constant(graph_.value(id)))
                   : node.op == Op::time   ? system_.time()
                   : arity(node.op) == 0   ? der(symbol(node.symbol()), node.jet().order)
                                           : Expr<T>::make(node.op, operand(0), operand(1), operand(2));
    }
    return copies[root];
  }

  Expr<T> term(const Meaning& meaning) {
    const auto& origin = meaning.quantity.origin;
    if (!origin) return symbol(symbol_of(meaning.jet.variable));
    Expr<T> first = copy(origin->first);
    if (!origin->function) return first;
    if (origin->root > 2) return pow(first, math::ratio<T>(1, origin->root));
    return Expr<T>::make(*origin->function, first, copy(origin->second));
  }

  /// The integer with these digits, divided by 10^shift.
  static T number(const std::string& digits, int shift) {
    const int useful =
        std::min(static_cast<int>(digits.size()), -math::binary_exponent(math::epsilon<T>()) / 3 + 2);
    T value(0);
    for (int k = 0; k < useful; ++k) value = value * T(10) + T(digits[k] - '0');
    return value * math::integer_power(T(10), static_cast<int>(digits.size()) - useful - shift);
  }

  Expr<T> residual() {
    std::vector<Expr<T>> leaves(result_.meanings.size());
    for (const int k : result_.resultant.symbols())
      leaves[k] = der(term(result_.meanings[k]), result_.meanings[k].jet.order);
    // Long coefficients are scaled together, lest they overflow.
    const slong bits = std::abs(fmpz_mpoly_max_bits(result_.resultant.raw()));
    const int shift = bits > 64 ? static_cast<int>(bits * 3 / 10) : 0;
    Expr<T> total;
    result_.resultant.for_each_term([&](const fmpz* coefficient, Polynomial::Exponents exponents) {
      const bool negative = fmpz_sgn(coefficient) < 0;
      Expr<T> monomial = number(flint::decimal(coefficient).substr(negative ? 1 : 0), shift);
      for (std::size_t k = exponents.size(); k-- > 0;) {
        if (exponents[k] > 0) monomial *= pow(leaves[k], T(static_cast<int>(exponents[k])));
      }
      total += negative ? -monomial : monomial;
    });
    return total;
  }

  const Elimination& result_;
  const System<T>& model_;
  const Graph<T>& graph_;
  System<T> system_;
  std::map<int, Expr<T>> symbols_;
  Expr<T> original_, own_;
};

}  // namespace detail::exact

/// The resultant as a system in the kept variable alone, which starts where a solution of the model is at
/// `time`. Parameters that were open in the elimination take their values from `model` now.
template <Scalar T>
System<T> as_system(const Elimination& result, const System<T>& model, const Solution<T>& solution,
                    const std::type_identity_t<T>& time) {
  return detail::exact::ResultantSystem<T>(result, model).starting_on(solution, time);
}

}  // namespace amenable
