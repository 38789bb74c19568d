#pragma once

// Eliminates unknowns from polynomials, along the component of their zeros through a generic point.
//
// Every new polynomial is factored at once, and only the factor that vanishes at the point goes on. So
// extraneous factors are never multiplied together, and what is left at the end is irreducible and holds on
// the whole component. Unknowns that occur linearly go first, by substitution; the others by Dixon
// resultants.

#include <amenable/eliminate/dixon.hpp>
#include <amenable/eliminate/factor.hpp>
#include <amenable/eliminate/fraction.hpp>
#include <array>
#include <map>
#include <optional>
#include <vector>

namespace amenable::detail::exact {

struct Projection {
  std::optional<Polynomial> relation;  ///< Nothing if the resultants vanish identically.
  std::vector<Polynomial> candidates;  ///< The other factors without eliminated symbols.

  /// For each factor with eliminated symbols that was set aside, the system of that moment with it in the
  /// place of the one that went on. Other components lie on these or on the candidates.
  std::vector<std::vector<Polynomial>> side_systems;

  std::array<int, 2> matrix_size{1, 1};  ///< Of the largest Dixon matrix.
};

class Projector {
 public:
  enum class Part { eliminated, kept, coefficient };

  /// `parts` has an entry for each symbol of the ring.
  Projector(std::vector<Part> parts, ModularPoint point, bool wants_sides, Determinant method, Random& random,
            Work& work)
      : parts_(std::move(parts)),
        point_(std::move(point)),
        wants_sides_(wants_sides),
        method_(method),
        random_(random),
        work_(work) {
    for (const Part part : parts_)
      columns_.push_back(part == Part::eliminated ? static_cast<int>(columns_.size()) : -1);
  }

  Projection project(const std::vector<Polynomial>& polynomials) && {
    std::vector<Product> products;
    products.reserve(polynomials.size());
    for (const Polynomial& p : polynomials) products.push_back({p});
    admit(products);
    while (!result_.relation && !equations_.empty()) {
      const std::optional<Pivot> pivot = cheapest_pivot();
      if (!pivot) {
        fix_idle_symbol();
      } else if (pivot->degree == 1 || !eliminate_all()) {
        eliminate(*pivot);
      }
    }
    return std::move(result_);
  }

 private:
  struct Equation {
    Polynomial polynomial;
    std::map<int, std::vector<double>> profile;  ///< For each eliminated symbol, the terms with each power.
    ModularRow slopes;                           ///< By the eliminated symbols, at the point.
  };

  struct Pivot {
    slong degree;
    double cost;
    std::size_t equation;
    int symbol;

    auto operator<=>(const Pivot&) const = default;
  };

  [[nodiscard]] bool holds(const Polynomial& p, Part part) const {
    return std::ranges::any_of(p.symbols(), [&](int symbol) { return parts_[symbol] == part; });
  }

  Equation describe(Polynomial p) {
    Equation equation{std::move(p), {}, {}};
    const Polynomial& own = equation.polynomial;
    for (const int symbol : own.symbols()) {
      if (parts_[symbol] == Part::eliminated) equation.profile[symbol].resize(own.degree(symbol) + 1);
    }
    own.for_each_term([&](const fmpz*, Polynomial::Exponents exponents) {
      for (auto& [symbol, terms] : equation.profile) ++terms[exponents[symbol]];
    });
    equation.slopes = gradient(own, point_, columns_, work_);
    return equation;
  }

  /// Factors that came once tend to come again, and a division is cheaper than finding them anew.
  std::vector<Polynomial> factors(const Product& product) {
    std::vector<Polynomial> found;
    for (Polynomial p : product) {
      const auto remove = [&](const Polynomial& known) {
        if (known.terms() == 1 || known.terms() > p.terms()) return;
        while (auto rest = work_.quotient(p, known)) {
          p = *std::move(rest);
          add_new(found, known);
        }
      };
      std::ranges::for_each(found, remove);
      std::ranges::for_each(set_aside_, remove);
      for (const Polynomial& factor : factors_of(p, work_)) add_new(found, factor);
    }
    return found;
  }

  /// Takes up the factor of each product that vanishes at the point.
  void admit(const std::vector<Product>& products, bool are_factored = false) {
    std::vector<std::pair<Polynomial, Polynomial>> forks;  // The factor that goes on, and another.
    for (const Product& product : products) {
      if (std::ranges::any_of(product, &Polynomial::is_zero)) continue;
      const std::vector<Polynomial> all = are_factored ? product : factors(product);
      const auto own = std::ranges::find_if(all, [&](const Polynomial& p) { return point_.lies_on(p); });
      if (own == all.end()) throw std::logic_error("amenable: a resultant does not vanish at a common zero");
      for (const Polynomial& other : all) {
        if (other == *own || !add_new(set_aside_, other)) continue;
        if (!holds(other, Part::eliminated)) {
          result_.candidates.push_back(other);
        } else if (wants_sides_) {
          forks.emplace_back(*own, other);
        }
      }
      if (holds(*own, Part::eliminated)) {
        if (std::ranges::count(equations_, *own, &Equation::polynomial) == 0)
          equations_.push_back(describe(*own));
      } else if (holds(*own, Part::kept)) {
        result_.relation = *own;
      }
    }
    for (const auto& [own, other] : forks) {
      auto& side = result_.side_systems.emplace_back(1, other);
      for (const Equation& equation : equations_) {
        if (equation.polynomial == own) continue;
        work_.spend(4 * Work::bytes(equation.polynomial));
        side.push_back(equation.polynomial);
      }
    }
  }

  /// A bound on the terms of the resultant of two polynomials with these profiles, exact for a linear first.
  static double resultant_terms(const std::vector<double>& f, const std::vector<double>& g) {
    const auto m = static_cast<double>(f.size() - 1), n = static_cast<double>(g.size() - 1);
    if (f.size() > 2) return std::pow(std::ranges::max(f), n) * std::pow(std::ranges::max(g), m);
    double terms = 0;
    for (std::size_t k = 0; k < g.size(); ++k) {
      terms += g[k] * std::pow(f[0], static_cast<double>(k)) * std::pow(f[1], n - static_cast<double>(k));
    }
    return terms;
  }

  /// The lowest degree, and then the least growth. The slope must not vanish, or the rank would be lost.
  [[nodiscard]] std::optional<Pivot> cheapest_pivot() {
    std::map<int, std::vector<const Equation*>> holders;
    for (const Equation& equation : equations_) {
      for (const auto& entry : equation.profile) holders[entry.first].push_back(&equation);
    }
    std::optional<Pivot> best;
    for (std::size_t k = 0; k < equations_.size(); ++k) {
      const Equation& equation = equations_[k];
      for (const auto& slope : equation.slopes) {
        const std::vector<double>& own = equation.profile.at(slope.first);
        Pivot pivot{std::ssize(own) - 1, 0, k, slope.first};
        work_.spend(100 * static_cast<double>(holders[pivot.symbol].size()));
        for (const Equation* other : holders[pivot.symbol]) {
          pivot.cost -= static_cast<double>(other->polynomial.terms());
          if (other != &equation) pivot.cost += resultant_terms(own, other->profile.at(pivot.symbol));
        }
        if (!best || pivot < *best) best = pivot;
      }
    }
    return best;
  }

  /// Removes the equations that hold a symbol, and gives their coefficients in it.
  std::vector<std::vector<Polynomial>> take_out(int symbol) {
    std::vector<std::vector<Polynomial>> taken;
    const auto has_symbol = [&](const Equation& equation) { return equation.profile.contains(symbol); };
    for (const Equation& equation : equations_) {
      if (has_symbol(equation)) taken.push_back(equation.polynomial.coefficients(symbol));
    }
    std::erase_if(equations_, has_symbol);
    return taken;
  }

  void eliminate(const Pivot& pivot) {
    const std::vector<Polynomial> f = equations_[pivot.equation].polynomial.coefficients(pivot.symbol);
    equations_.erase(equations_.begin() + std::ptrdiff_t(pivot.equation));
    std::vector<Product> resultants;
    for (const std::vector<Polynomial>& g : take_out(pivot.symbol)) {
      if (pivot.degree == 1) {
        resultants.push_back({cleared_value(g, -f[0], f[1], work_)});
        continue;
      }
      PolynomialMatrix matrix =
          f.size() >= g.size() ? bezout_matrix(f, g, work_) : bezout_matrix(g, f, work_);
      note_size(matrix);
      resultants.push_back(cleaned_determinant(std::move(matrix), method_, work_));
    }
    admit(resultants);
  }

  /// All that is left in one Dixon resultant, if that fits in a share of the work and vanishes at the point.
  bool eliminate_all() {
    std::vector<Polynomial> polynomials;
    std::set<int> unknowns;
    for (const Equation& equation : equations_) {
      polynomials.push_back(equation.polynomial);
      for (const auto& entry : equation.profile) unknowns.insert(entry.first);
    }
    if (unknowns.size() < 2 || polynomials.size() != unknowns.size() + 1) return false;
    auto dixon = work_.attempt(0.6, [&](Work& share) {
      return Dixon(polynomials, {unknowns.begin(), unknowns.end()}, share).resultant(method_, random_);
    });
    if (!dixon || dixon->determinant.is_zero()) return false;
    Product product = std::move(dixon->divisors);
    product.push_back(std::move(dixon->determinant));
    product = factors(product);
    if (std::ranges::none_of(product, [&](const Polynomial& p) { return point_.lies_on(p); })) return false;
    note_size(dixon->matrix);
    equations_.clear();
    admit({product}, true);
    return true;
  }

  /// No equation has a slope in this symbol, so the component is a cylinder along it, and any value will do.
  void fix_idle_symbol() {
    const int symbol = equations_.front().profile.begin()->first;
    const Ring ring = equations_.front().polynomial.ring();
    const Polynomial value(ring, static_cast<slong>(2 + random_.bits() % 1000));
    point_.values[symbol] = point_(value);
    std::vector<Product> specialized;
    for (const std::vector<Polynomial>& g : take_out(symbol)) {
      Polynomial p = cleared_value(g, value, Polynomial(ring, 1), work_);
      if (point_.lies_on(p)) specialized.push_back({std::move(p)});
    }
    admit(specialized);
  }

  void note_size(const PolynomialMatrix& matrix) {
    const std::array size{static_cast<int>(matrix.size()), static_cast<int>(matrix[0].size())};
    result_.matrix_size = std::max(result_.matrix_size, size);
  }

  std::vector<Part> parts_;
  std::vector<int> columns_;
  ModularPoint point_;
  bool wants_sides_;
  Determinant method_;
  Random& random_;
  Work& work_;
  std::vector<Equation> equations_;
  std::vector<Polynomial> set_aside_;
  Projection result_;
};

}  // namespace amenable::detail::exact
