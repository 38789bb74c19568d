#pragma once

// Takes the slopes of a cost back through a journal, and then through the search for the start.

#include <amenable/sensitivity/adjoint_flow.hpp>
#include <amenable/sensitivity/group_testing.hpp>
#include <amenable/simulate/compiled_model.hpp>

namespace amenable::detail {

template <Scalar T>
class BackwardSweep {
  using Group = typename GroupTesting<T>::Group;
  using Seed = typename GroupTesting<T>::Seed;

 public:
  /// `moving` are the parameters that may have tangents, ascending.
  BackwardSweep(CompiledModel<T>& model, Counted<const Origin<T>> origin, Vector<int> moving,
                std::int64_t most_steps)
      : model_(model),
        origin_(std::move(origin)),
        moving_(std::move(moving)),
        control_{origin_->rtol, most_steps} {
    if (model.events()) held_ = model.events()->held_reals();
    sort(held_);
  }

  [[nodiscard]] const std::optional<T>& unresolved() const { return control_.unresolved; }

  /// Whether some change of the values before an event has no derivative past it. The gradient is right
  /// only if no parameter leads to such a change.
  [[nodiscard]] bool is_doubtful() const { return is_doubtful_; }

  void take_back(Vector<JournalEntry<T>> entries) {
    for (; !entries.empty(); entries.pop_back()) {
      const auto& [leg, event, slopes] = entries.back();
      for (const auto& [jet, slope] : slopes) covector_.at(jet) += slope;
      if (leg) flow_of(*leg).take_back(*leg, control_, covector_);
      if (event) take_back(*event);
    }
  }

  /// The gradient. `values` are those that the run began with, and `mode` is its first.
  Vector<T> finish(const Vector<Direction>& directions, const Vector<NewValue<T>>& values,
                   const Mode<T>& mode, std::vector<std::string>& warnings) {
    const Seed after = slopes_in(covector_, lasting_jets(mode, moving_));
    follow_bindings();
    Vector<Suspect<T>> suspects;
    for (const Direction& direction : directions) {
      const Jet jet{direction.symbol, 0};
      suspects.push_back({jet, T(1) / direction.rate(origin_->start), covector_[jet]});
    }
    bool is_chosen = false;
    const Setting<T>& setting = origin_->setting;
    const auto begin = [&](const Vector<Seed>& seeds) {
      Vector<Vector<NewValue<T>>> changes(seeds.size());
      for (std::size_t k = 0; k < seeds.size(); ++k) {
        for (const auto& [jet, change] : seeds[k]) changes[k].push_back({jet.variable, change});
      }
      Beginning<T> beginning = model_.begin(setting.start, setting.stop, values, std::move(changes));
      for (const std::string& warning : beginning.report.warnings)
        is_chosen = is_chosen || std::ranges::count(warnings, warning) == 0;
      return std::move(beginning.phase.point.tangents);
    };
    const auto blame = [&](Jet jet, const Error& error) {
      throw Error(error.kind(), "the gradient needs the derivative by " + print(mode.system->graph(), jet) +
                                    ", but " + error.what());
    };
    GroupTesting<T>(after, begin, blame).correct({{suspects.data(), suspects.size()}});
    if (is_chosen)
      warnings.emplace_back(
          "the start is not determined, so the gradient depends on which guesses give way; fix as many "
          "values as there are degrees of freedom");
    Vector<T> gradient;
    for (const Suspect<T>& suspect : suspects) gradient.push_back(suspect.slope);
    return gradient;
  }

 private:
  AdjointFlow<T>& flow_of(const Leg<T>& leg) {
    if (const auto known = flows_.find(leg.formulation.get())) return *known;
    return *flows_.add(leg.formulation.get(), make_counted<AdjointFlow<T>>(leg, moving_, origin_->start));
  }

  static bool is_same(const Phase<T>& a, const Phase<T>& b) {
    const auto agrees = [&](int symbol) {
      const T &first = a.point.peek({symbol, 0}).value, &second = b.point.peek({symbol, 0}).value;
      return !(math::abs<T>(first - second) > math::sqrt(math::epsilon<T>()) * (T(1) + math::abs(first)));
    };
    return a.mode == b.mode && std::ranges::all_of(a.mode->parameters, agrees);
  }

  void take_back(const JournalEvent<T>& event) {
    const Point<T>& before = event.before;
    Vector<Suspect<T>> states, held, parameters;
    for (const Jet jet : event.mode->states)
      states.push_back({jet, math::abs(before[jet].value) + before.nominal(jet.variable), covector_[jet]});
    for (const int symbol : moving_) {
      const T size = math::abs(before.peek({symbol, 0}).value);
      (place_in(held_, symbol) >= 0 ? held : parameters)
          .push_back({{symbol, 0},
                      size > T(0) && math::is_finite<T>(size * size) ? size : T(1),
                      covector_[{symbol, 0}]});
    }
    const Vector<Group> kinds{
        {states.data(), states.size()}, {held.data(), held.size()}, {parameters.data(), parameters.size()}};
    const auto pass = [&](const Vector<Seed>& seeds) {
      Point<T> point = before;
      for (const Seed& seed : seeds) {
        Point<T>& tangent = point.tangents.emplace_back();
        for (const auto& [jet, change] : seed) tangent.at(jet) = {change};
      }
      Polymorphic<Events<T>> events = event.events;
      EventReport<T> report;
      const Trajectory<T> past(before.time.value, 0);
      Phase<T> phase = events->handle(*event.mode, past, std::move(point), event.trigger, report);
      // The search for a mode passes over one in which a tangent has no value.
      if (!is_same(phase, event.after))
        throw Error(ErrorKind::singular_point, "the event has another outcome");
      is_doubtful_ = is_doubtful_ || report.has_doubtful_tangents;
      return std::move(phase.point.tangents);
    };
    Seed after = slopes_in(covector_, lasting_jets(*event.after.mode, moving_));
    for (const auto& [jet, slope] : after) covector_.at(jet) = T(0);
    const auto culprit = [&](Jet /*jet*/, const Error& /*error*/) { is_doubtful_ = true; };
    GroupTesting<T>(std::move(after), pass, culprit).correct(kinds);
    for (const Group kind : kinds) {
      for (const Suspect<T>& suspect : kind) covector_.at(suspect.jet) = suspect.slope;
    }
  }

  /// The transpose of `seed_tangents`: it holds where each start and each parameter keeps its given value.
  void follow_bindings() {
    const System<T>& system = model_.simplified().system;
    const auto follow = [&](Jet jet, const Expr<T>& value) {
      const NodeId root = value.node_in(system.graph());
      if (covector_[jet] == T(0) || system.graph()[root].dependence == 0) return;
      Probe<T> probe(system.graph(), {&root, 1});
      probe.evaluate(origin_->start);
      pull_back(probe, {covector_[jet]}, {}, moving_, covector_);
    };
    for (const auto& [jet, start] : system.starts()) follow(jet, start.value);
    const auto order = binding_order(system);
    for (std::size_t k = order.size(); k-- > 0;) {
      if (order[k]->value) follow({order[k]->symbol, 0}, *order[k]->value);
    }
  }

  CompiledModel<T>& model_;
  Counted<const Origin<T>> origin_;
  Vector<int> moving_, held_;
  AdjointControl<T> control_;
  Covector<T> covector_;
  Cache<const void*, AdjointFlow<T>> flows_;
  bool is_doubtful_ = false;
};

}  // namespace amenable::detail
