#pragma once

// Common zeros of polynomials modulo a prime, by Buchberger's algorithm with the criteria of Gebauer and
// Möller, "On an Installation of Buchberger's Algorithm". It serves only to find points, or to prove that
// there are none, once most symbols have values.

#include <amenable/eliminate/modular.hpp>
#include <map>
#include <numeric>
#include <optional>
#include <vector>

namespace amenable::detail::exact {

/// An ideal modulo a prime, with a Gröbner basis in the graded reverse lexicographic order.
class ModularIdeal {
 public:
  using Element = flint::ModularMultivariate;
  using Monomial = std::vector<ulong>;

  ModularIdeal(int symbols, nmod_t field, Work& work)
      : symbols_(std::max(symbols, 1)),
        field_(field),
        context_(symbols_, ORD_DEGREVLEX, field.n),
        work_(work) {}

  /// The image of `p` with the symbols in `open` as the first of this ring, and the point's values for the
  /// rest.
  [[nodiscard]] Element image(const Polynomial& p, const std::vector<int>& open, const ModularPoint& point) {
    work_.read(p);
    std::vector<int> given = p.symbols();
    std::erase_if(given, [&](int symbol) { return std::ranges::count(open, symbol) > 0; });
    Element result(context_);
    Monomial monomial(symbols_);
    p.for_each_term([&](const fmpz* coefficient, Polynomial::Exponents exponents) {
      for (std::size_t k = 0; k < open.size(); ++k) monomial[k] = exponents[open[k]];
      nmod_mpoly_push_term_ui_ui(result, point.term(coefficient, exponents, given), monomial.data(),
                                 context_);
    });
    nmod_mpoly_sort_terms(result, context_);
    nmod_mpoly_combine_like_terms(result, context_);
    return result;
  }

  void add(Element p) {
    if (p->length > 0) tasks_.push_back({leading(p), -1, -1, std::move(p)});
  }

  /// Adds that `symbol` is the reciprocal of p, and so that p is not zero.
  void add_reciprocal(int symbol, Element p) {
    nmod_mpoly_mul(p, p, generator(symbol), context_);
    nmod_mpoly_sub_ui(p, p, 1, context_);
    add(std::move(p));
  }

  /// Whether there is a common zero, perhaps in a larger field.
  bool has_zeros() {
    while (!tasks_.empty() && !holds_one_) {
      work_.spend(static_cast<double>(tasks_.size()) * (10 + symbols_));
      const auto next =
          std::ranges::min_element(tasks_, {}, [](const Task& t) { return degree(t.monomial); });
      const Task task = std::move(*next);
      tasks_.erase(next);
      Element rest = normal_form(task.first < 0 ? task.given : s_polynomial(task));
      if (rest->length > 0) insert(std::move(rest));
    }
    return !holds_one_;
  }

  /// A random common zero in the prime field, if this attempt meets one. The last symbols are the first to be
  /// left free.
  std::optional<std::vector<ulong>> random_zero(Random& random) {
    std::vector<ulong> values(symbols_);
    for (int symbol = symbols_; symbol-- > 0;) {
      if (!has_zeros()) return std::nullopt;
      while (free_symbols(random)) {
        if (!has_zeros()) return std::nullopt;
      }
      const std::optional<ulong> root = random_root(symbol, random);
      if (!root) return std::nullopt;
      assign(symbol, values[symbol] = *root);
    }
    return has_zeros() ? std::optional(values) : std::nullopt;
  }

 private:
  /// A pair of members with the least common multiple of their leading monomials, or a given polynomial.
  struct Task {
    Monomial monomial;
    int first, second;
    Element given;
  };

  struct Member {
    Monomial leading;
    Element polynomial;
    bool is_needed = true;
  };

  static ulong degree(const Monomial& m) { return std::accumulate(m.begin(), m.end(), ulong{0}); }
  static bool divides(const Monomial& a, const Monomial& b) {
    return std::ranges::equal(a, b, std::less_equal<>());
  }
  static Monomial lcm(Monomial a, const Monomial& b) {
    for (std::size_t k = 0; k < a.size(); ++k) a[k] = std::max(a[k], b[k]);
    return a;
  }

  [[nodiscard]] Monomial monomial_of(const Element& p, slong term) const {
    Monomial monomial(symbols_);
    nmod_mpoly_get_term_exp_ui(monomial.data(), p, term, context_);
    return monomial;
  }
  [[nodiscard]] Monomial leading(const Element& p) const { return monomial_of(p, 0); }

  [[nodiscard]] Element generator(int symbol) const {
    Element result(context_);
    nmod_mpoly_gen(result, symbol, context_);
    return result;
  }

  void assign(int symbol, ulong value) {
    Element p = generator(symbol);
    nmod_mpoly_sub_ui(p, p, value, context_);
    add(std::move(p));
  }

  [[nodiscard]] Element s_polynomial(const Task& task) const {
    const auto raised = [&](const Member& member) {
      Monomial cofactor = task.monomial;
      for (int k = 0; k < symbols_; ++k) cofactor[k] -= member.leading[k];
      Element result(context_);
      nmod_mpoly_push_term_ui_ui(result, 1, cofactor.data(), context_);
      nmod_mpoly_mul(result, result, member.polynomial, context_);
      return result;
    };
    Element result = raised(basis_[task.first]);
    nmod_mpoly_sub(result, result, raised(basis_[task.second]), context_);
    return result;
  }

  Element normal_form(const Element& p) {
    std::vector<nmod_mpoly_struct*> divisors;
    for (Member& member : basis_) {
      if (member.is_needed) divisors.push_back(member.polynomial);
    }
    if (divisors.empty() || p->length == 0) return p;
    std::vector<Element> quotients(divisors.size(), Element(context_));
    std::vector<nmod_mpoly_struct*> places(quotients.begin(), quotients.end());
    Element rest(context_);
    nmod_mpoly_divrem_ideal(places.data(), rest, p, divisors.data(), std::ssize(divisors), context_);
    slong steps = 0;
    for (std::size_t k = 0; k < divisors.size(); ++k)
      steps += 10 + rest->length / 8 + places[k]->length * divisors[k]->length;
    work_.spend(static_cast<double>(steps) * (30 + symbols_));
    return rest;
  }

  void insert(Element p) {
    nmod_mpoly_make_monic(p, p, context_);
    const Monomial lead = leading(p);
    holds_one_ = degree(lead) == 0;
    work_.spend(static_cast<double>(basis_.size() * basis_.size() + 3 * tasks_.size()) * (5 + symbols_));
    std::erase_if(tasks_, [&](const Task& t) {
      return t.first >= 0 && divides(lead, t.monomial) && lcm(lead, basis_[t.first].leading) != t.monomial &&
             lcm(lead, basis_[t.second].leading) != t.monomial;
    });
    // Of the new pairs only those with a minimal multiple count, and none whose monomials are coprime.
    std::multimap<ulong, std::pair<Monomial, int>> pairs;
    for (int k = 0; k < std::ssize(basis_); ++k) {
      if (!basis_[k].is_needed) continue;
      Monomial multiple = lcm(lead, basis_[k].leading);
      const ulong key = degree(multiple);
      pairs.emplace(key, std::pair(std::move(multiple), k));
      basis_[k].is_needed = !divides(lead, basis_[k].leading);
    }
    std::vector<Monomial> minimal;
    for (const auto& [multiple_degree, pair] : pairs) {
      const Monomial& multiple = pair.first;
      if (std::ranges::any_of(minimal, [&](const Monomial& m) { return divides(m, multiple); })) continue;
      minimal.push_back(multiple);
      if (multiple_degree == degree(lead) + degree(basis_[pair.second].leading)) continue;
      tasks_.push_back({multiple, pair.second, static_cast<int>(basis_.size()), Element(context_)});
    }
    basis_.push_back({lead, std::move(p)});
  }

  /// Gives random values to symbols of which no leading monomial is made alone, since the ideal then has no
  /// polynomial in them alone. Tells whether there were any.
  bool free_symbols(Random& random) {
    constexpr ulong any_power = ~ulong{0};
    Monomial free(symbols_);
    for (int symbol = symbols_; symbol-- > 0;) {
      free[symbol] = any_power;
      if (std::ranges::any_of(basis_, [&](const Member& m) { return divides(m.leading, free); })) {
        free[symbol] = 0;
      } else {
        assign(symbol, random.bits() % field_.n);
      }
    }
    return !tasks_.empty();
  }

  /// A root of the symbol's minimal polynomial, which is the first dependence among its powers' normal forms.
  std::optional<ulong> random_root(int symbol, Random& random) {
    Echelon echelon(field_, work_);
    std::map<Monomial, int> columns;
    Element power(context_);
    nmod_mpoly_set_ui(power, 1, context_);
    while (true) {
      ModularRow row;
      for (slong term = 0; term < power->length; ++term) {
        const int unused = -static_cast<int>(columns.size());
        row[columns.try_emplace(monomial_of(power, term), unused).first->second] = power->coeffs[term];
      }
      const Echelon::Remainder rest = echelon.add(std::move(row));
      if (rest.is_zero()) return random_root(rest.combination, random);
      nmod_mpoly_mul(power, power, generator(symbol), context_);
      power = normal_form(power);
    }
  }

  std::optional<ulong> random_root(const ModularRow& coefficients, Random& random) {
    flint::ModularUnivariate polynomial(field_.n);
    for (const auto& [power, value] : coefficients) nmod_poly_set_coeff_ui(polynomial, power, value);
    work_.spend(1000 * std::pow(static_cast<double>(polynomial->length), 2));
    flint::ModularRoots roots;
    nmod_poly_roots(roots, polynomial, 0);
    if (roots->num == 0) return std::nullopt;
    // Each root r comes as x - r.
    return nmod_neg(nmod_poly_get_coeff_ui(roots->p + random.bits() % roots->num, 0), field_);
  }

  int symbols_;
  nmod_t field_;
  flint::ModularContext context_;
  Work& work_;
  std::vector<Member> basis_;
  std::vector<Task> tasks_;
  bool holds_one_ = false;
};

}  // namespace amenable::detail::exact
