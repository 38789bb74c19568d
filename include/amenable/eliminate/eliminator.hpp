#pragma once

// Differential elimination, after Qin, Yang, Feng, Bachmann and Fritzson, "Index reduction of differential
// algebraic equations by differential algebraic elimination": differentiate until a relation exists, and
// eliminate the other unknowns and their derivatives as if they were independent.
//
// An equation that is a product is split first, since the derivatives of a product hide its factors.

#include <amenable/eliminate/components.hpp>
#include <amenable/eliminate/polynomial_form.hpp>
#include <deque>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail::exact {

class Eliminator {
 public:
  /// Finds the counts. `kept` is a symbol of the model.
  Eliminator(const Transcript& transcript, std::optional<int> kept, const EliminationOptions& options)
      : method_(options.determinant),
        random_(options.seed),
        work_(options.max_work),
        model_(PolynomialForm(transcript, work_).build()),
        kept_(kept ? std::optional(quantity_of(*kept)) : std::nullopt) {
    // A case that needs special values of the parameters counts only if there is no other.
    const std::vector<std::vector<Polynomial>> all = cases();
    for (const bool generic : {true, false}) {
      if (!cases_.empty() || (generic && (!kept_ || all.size() < 2))) continue;
      for (const std::vector<Polynomial>& equations : all) add_case(equations, generic);
    }
    if (cases_.empty()) {
      throw Error(ErrorKind::no_solution, model_.name + " has no solution: " + format_list(contradiction_) +
                                              " cannot hold" +
                                              (contradiction_.size() > 1 ? " together" : ""));
    }
  }

  DifferentiationCounts counts() {
    const std::size_t size = model_.equations.size();
    DifferentiationCounts result{
        model_.equation_names, std::vector(size, 0), std::vector(size, false), 0, {}, 0, {}};
    for (const Case& one : cases_) {
      for (const Row row : one.circuit.rows) {
        result.is_used[row.equation] = true;
        result.differentiations[row.equation] = std::max(result.differentiations[row.equation], row.order);
        result.weak_index = std::max(result.weak_index, row.order);
      }
    }
    Case& first = cases_.front();
    const std::vector<Polynomial> prolonged = first.model->locus(first.circuit.rows).equations;
    const Subring subring(first.model->space().ring(), symbols_of(prolonged));
    for (const Polynomial& p : prolonged) result.prolonged.push_back(subring.narrow(p));
    for (int k = 0; k < subring.ring().size(); ++k) {
      if (first.model->space().is_unknown(subring.symbols()[k])) ++result.unknowns;
      if (first.model->is_eliminated(subring.symbols()[k], first.circuit.order))
        result.eliminated.push_back(k);
    }
    return result;
  }

  Elimination eliminate() && {
    DifferentiationCounts found = counts();
    try {
      return assemble(found);
    } catch (const Error& error) {
      const std::string message = std::string(error.what()) + ". The differentiations are " +
                                  format_counts(found) + ", which leaves " +
                                  format_count(found.eliminated.size(), "unknown") + " to eliminate from " +
                                  format_count(found.prolonged.size(), "polynomial");
      throw EliminationError(Error(error.kind(), message), std::move(found));
    }
  }

 private:
  struct Case {
    std::unique_ptr<ProlongedModel> model;
    ComponentSearch search;
    Circuit circuit;
  };

  [[nodiscard]] const std::string& kept_name() const {
    return model_.space.quantities()[kept_.value_or(0)].name;
  }

  /// Every choice of one factor from each equation. Factors without unknowns are taken not to vanish, unless
  /// the question is when they do.
  std::vector<std::vector<Polynomial>> cases() {
    std::vector<std::vector<Polynomial>> all(1);
    for (std::size_t k = 0; k < model_.equations.size(); ++k) {
      const Polynomial& equation = model_.equations[k];
      std::vector<Polynomial> choices = factors_of(equation, work_);
      const auto is_known = [&](const Polynomial& p) {
        return !model_.space.is_unknown(p.symbols().front());
      };
      std::erase_if(choices, [&](const Polynomial& p) { return std::ranges::count(model_.nonzero, p) > 0; });
      if (kept_ && !std::ranges::all_of(choices, is_known)) std::erase_if(choices, is_known);
      if (equation.is_zero()) choices = {equation};
      if (choices.empty()) contradiction_ = {model_.equation_names[k]};
      if (std::ssize(all) * std::ssize(choices) > limits::elimination_cases) {
        throw Error(ErrorKind::limit_exceeded, "the equations are products whose factors make more than " +
                                                   std::to_string(limits::elimination_cases) +
                                                   " cases; write the factors that you mean");
      }
      for (const std::vector<Polynomial>& earlier : std::exchange(all, {})) {
        for (const Polynomial& choice : choices) all.emplace_back(earlier).push_back(choice);
      }
    }
    return all;
  }

  /// Jacobi's bound: no relation needs more differentiations than the orders of the other unknowns add up to.
  [[nodiscard]] int most_differentiations() const {
    int sum = 0;
    for (int k = 0; k < std::ssize(model_.space.quantities()); ++k) {
      const Quantity& quantity = model_.space.quantities()[k];
      if (quantity.role == Quantity::Role::unknown && k != kept_) sum += std::max(quantity.top, 0);
    }
    return sum;
  }

  [[nodiscard]] std::vector<Row> all_rows(int depth) const {
    return rows_up_to(std::vector(model_.equations.size(), depth));
  }

  /// A circuit at a random point, which is cheap to find; or else one that exists only on the solutions.
  std::optional<Circuit> bounding_circuit(const std::vector<Polynomial>& equations) {
    const int most = most_differentiations();
    for (int depth = std::min(most, 2);; depth = std::min(most, depth + depth / 2)) {
      ProlongedModel model(model_, equations, kept_, depth, work_);
      if (auto circuit = model.smallest_circuit(all_rows(depth), ModularPoint(model.space().ring(), random_)))
        return circuit;
      if (depth < most) continue;
      if (equations.empty()) return std::nullopt;
      const Locus locus = model.locus(all_rows(depth));
      const auto point = model.sampler(locus, random_, work_).sample();
      return point ? model.smallest_circuit(all_rows(depth), *point) : std::nullopt;
    }
  }

  void blame(const std::vector<Row>& rows) {
    std::set<int> equations;
    for (const Row row : rows) equations.insert(row.equation);
    contradiction_.clear();
    for (const int k : equations) contradiction_.push_back(model_.equation_names[k]);
  }

  /// Whether derivatives up to this depth are seen to contradict each other: for generic parameters, or for
  /// all.
  bool is_contradictory(const std::vector<Polynomial>& equations, int depth, bool generic) {
    const auto search = [&](Work& share) {
      ProlongedModel model(model_, equations, kept_, depth, share);
      const JetSpace& space = model.space();
      std::vector<int> open;
      for (int symbol = 0; symbol < space.ring().size(); ++symbol) {
        if (!generic || space.role(symbol) != Quantity::Role::constant) open.push_back(symbol);
      }
      auto suspects = model.dependent_sets(all_rows(depth), open, ModularPoint(space.ring(), random_));
      // A factor may also contradict another equation only on its own zeros, as x = 0 does x·y = p.
      if (generic) suspects.push_back(all_rows(0));
      for (const std::vector<Row>& rows : suspects) {
        if (Sampler(model.locus(rows), open, {}, random_, share).sample()) continue;
        blame(rows);
        return true;
      }
      return false;
    };
    return work_.attempt(0.05, search).value_or(false);
  }

  void add_case(const std::vector<Polynomial>& equations, bool generic) {
    const std::optional<Circuit> bound = bounding_circuit(equations);
    if (is_contradictory(equations, bound ? bound->weak_index() + 1 : most_differentiations() + 1, generic))
      return;
    if (!bound) refuse(equations);
    // The tests of factors differentiate once more, and take derivatives of the factors.
    const int depth = bound->weak_index() + 1 + (kept_ ? bound->order : bound->weak_index());
    auto model = std::make_unique<ProlongedModel>(model_, equations, kept_, depth, work_);
    ComponentSearch search(*model, *bound, method_, random_, work_);
    const std::optional<Circuit> circuit = search.circuit();
    if (!circuit) return blame(bound->rows);
    deepest_ = std::max(deepest_, depth);
    cases_.push_back({std::move(model), std::move(search), *circuit});
  }

  [[noreturn]] void refuse(const std::vector<Polynomial>& equations) {
    std::vector<std::string> chosen;
    for (std::size_t k = 0; k < equations.size(); ++k) {
      if (factors_of(model_.equations[k], work_).size() > 1)
        chosen.push_back(to_string(equations[k]) + " = 0");
    }
    const std::string where = chosen.empty() ? "" : " on the branch " + format_list(chosen);
    throw Error(ErrorKind::underdetermined,
                kept_ ? "there is no relation: " + model_.name + " leaves " + kept_name() + " free" + where +
                            "; add an equation, or declare as an input what is given"
                      : "there is no relation: " + model_.name +
                            " puts no condition on its parameters and inputs" + where +
                            "; name a variable to keep");
  }

  /// Records a factor. One that is kept in any case is kept.
  static void record(std::vector<Factor>& factors, Factor factor) {
    const auto same = std::ranges::find(factors, factor.polynomial, &Factor::polynomial);
    if (same == factors.end()) return factors.push_back(std::move(factor));
    if (factor.verdict == Verdict::kept || same->verdict == Verdict::extraneous)
      same->verdict = factor.verdict;
  }

  /// Known terms such as sin(p) and cos(p) count as independent up to here, where their identities apply.
  void record_reduced(std::vector<Factor>& factors, Factor factor, const JetSpace& space) {
    const Polynomial reduced = model_.reduced(factor.polynomial, space, work_);
    if (reduced == factor.polynomial) return record(factors, std::move(factor));
    if (reduced.is_zero()) {
      throw Error(ErrorKind::underdetermined, "the resultant vanishes identically, since its factor " +
                                                  to_string(factor.polynomial) +
                                                  " does; simplify the model by that");
    }
    for (const Polynomial& part : factors_of(reduced, work_)) {
      const bool is_coefficient = kept_ && !space.is_unknown(part.symbols().front());
      record(factors, {part, is_coefficient ? Verdict::extraneous : factor.verdict});
    }
  }

  Elimination assemble(const DifferentiationCounts& counts) {
    const JetSpace space = model_.space.deepened(deepest_);
    Findings all;
    for (Case& one : cases_) {
      const Findings own = std::move(one.search).run();
      all.matrix_size = std::max(all.matrix_size, own.matrix_size);
      all.is_thorough = all.is_thorough && own.is_thorough;
      for (const Factor& factor : own.factors) {
        work_.read(factor.polynomial);
        record_reduced(all.factors, {space.import(factor.polynomial, one.model->space()), factor.verdict},
                       space);
      }
    }
    std::ranges::stable_sort(all.factors, {}, &Factor::verdict);
    if (all.factors.empty() || all.factors.front().verdict != Verdict::kept) {
      throw Error(ErrorKind::no_solution,
                  "the resultant is a constant that is not zero, so there is no solution");
    }

    std::set<int> symbols;
    for (const Factor& factor : all.factors) {
      for (const int symbol : factor.polynomial.symbols()) symbols.insert(symbol);
    }
    const Subring subring(space.ring(), {symbols.begin(), symbols.end()});
    Elimination result{model_.name,   {}, Polynomial(subring.ring(), 1), 0, {}, counts, all.matrix_size,
                       warnings(all), {}};
    if (kept_) result.kept = kept_name();
    for (const int symbol : symbols) {
      result.meanings.push_back({space.jet(symbol), space.quantities()[space.jet(symbol).variable]});
    }
    for (const Factor& factor : all.factors) {
      result.factors.push_back({subring.narrow(factor.polynomial), factor.verdict});
      if (factor.verdict == Verdict::kept)
        result.resultant = work_.product(result.resultant, result.factors.back().polynomial);
    }
    const Meaning& leader = result.meanings[result.resultant.symbols().front()];
    result.order = kept_ ? leader.jet.order : 0;
    return result;
  }

  static std::vector<std::string> warnings(const Findings& findings) {
    const auto has = [&](Verdict verdict) {
      return std::ranges::count(findings.factors, verdict, &Factor::verdict) > 0;
    };
    std::vector<std::string> list;
    if (has(Verdict::special)) {
      list.emplace_back(
          "a special factor is left out: it has no solution in general, but may have some under further "
          "conditions");
    }
    if (has(Verdict::undecided) || !findings.is_thorough) {
      list.emplace_back(
          "the search for further branches passed its share of the work, so the resultant may not hold on "
          "all; raise max_work");
    }
    return list;
  }

  Determinant method_;
  Random random_;
  Work work_;
  PolynomialModel model_;
  std::optional<int> kept_;
  std::deque<Case> cases_;
  int deepest_ = 0;
  std::vector<std::string> contradiction_;
};

}  // namespace amenable::detail::exact
