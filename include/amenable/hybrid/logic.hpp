#pragma once

// Evaluates the discrete part of a model at a point.

#include <algorithm>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/events.hpp>
#include <amenable/hybrid/liveness.hpp>

namespace amenable::detail {

template <Scalar T>
class Logic {
 public:
  /// Relations that have crossed, and have not moved away since. Within the tolerance, their gaps do not
  /// count.
  Vector<bool> is_at_crossing;
  Vector<Jet> gap_jets;
  /// 1 or −1 with time, for the truth just after a time; or 0 while the start is sought, for that at the
  /// time.
  int side = 0;

  Logic(const Hybrid<T>& hybrid, const Accuracy<T>& accuracy)
      : is_at_crossing(hybrid.switches.relations.size(), false),
        hybrid_(&hybrid),
        accuracy_(accuracy),
        liveness_(hybrid) {
    const Graph<T>& graph = hybrid.graph();
    Vector<NodeId> gaps;
    Vector<NodeId> timing;
    for (const Relation& relation : relations()) {
      gaps.push_back(relation.is_timed() ? Graph<T>::zero : relation.gap);
      if (relation.is_timed()) timing.append({relation.instant, relation.slope});
    }
    blurred_gaps_ = gaps_ = Probe<T>(graph, gaps);
    timing_ = Probe<T>(graph, timing);
    gap_jets = jets_in(graph, gaps);
    for (const Update& update : hybrid.updates) updates_.emplace_back(graph, std::span(&update.value, 1));
    for (const Update& update : hybrid.initial_updates)
      initial_updates_.emplace_back(graph, std::span(&update.value, 1));
    Vector<NodeId> memories;
    for (const Update& memory : hybrid.switches.memories) memories.push_back(memory.value);
    memories_ = Probe<T>(graph, memories);
    memories.append(liveness_.conditions());
    collect_constants(std::move(memories));
  }

  [[nodiscard]] const Vector<Relation>& relations() const { return hybrid_->switches.relations; }
  [[nodiscard]] bool holds(int relation, const Point<T>& point) const {
    return point.peek({relations()[relation].symbol, 0}).value != T(0);
  }
  void set(int relation, bool truth, Point<T>& point) const {
    point.at({relations()[relation].symbol, 0}) = {T(truth ? 1 : 0)};
  }
  /// What changes with a relation: its truth, or the value of the `floor` that it bounds.
  [[nodiscard]] Jet value_of(int relation) const {
    const int quantizer = relations()[relation].quantizer;
    return {quantizer < 0 ? relations()[relation].symbol : hybrid_->switches.quantizers[quantizer].symbol, 0};
  }

  /// The truth after a crossing. One that slides takes that which its share is nearer to.
  [[nodiscard]] bool opposite(int relation, const Point<T>& point) const {
    const Relation& own = relations()[relation];
    return slides(own, point) ? T(2) * point[{own.share, 0}].value > T(1) : !holds(relation, point);
  }

  void flip(int relation, Point<T>& point) const {
    const Relation& own = relations()[relation];
    const bool truth = opposite(relation, point);
    if (own.twin >= 0 && slides(own, point)) set(own.twin, !truth, point);
    set(relation, truth, point);
  }

  void let_slide(int relation, Point<T>& point) const {
    const Relation& own = relations()[relation];
    point.declare(own.share, T(1), Hold::guessed);
    for (const int symbol : {own.share, own.symbol}) point.at({symbol, 0}) = {math::ratio<T>(1, 2)};
    if (own.twin >= 0) set(own.twin, false, point);
  }

  [[nodiscard]] Vector<int> sliding(const Point<T>& point) const {
    return sliding_relations(*hybrid_, point);
  }

  /// Brings all that follows from the time, the other relations and the continuous values up to date. True if
  /// anything changed.
  bool sweep(Point<T>& point) {
    const Vector<Update>& updates = side == 0 ? hybrid_->initial_updates : hybrid_->updates;
    for (int pass = 0;; ++pass) {
      int changed = std::max(follow_time(point), follow_quantizers(point));
      for (std::size_t k = 0; k < updates.size(); ++k) {
        Probe<T>& probe = (side == 0 ? initial_updates_ : updates_)[k];
        probe.evaluate(point);
        if (store(updates[k].symbol, probe, 0, changes_of(probe, point), point)) changed = updates[k].symbol;
      }
      if (changed < 0) return pass > 0;
      if (pass == limits::event_iterations) throw no_fixed_point(changed, point);
    }
  }

  /// Gives each `pre` the present value, or only those of continuous values. Returns the symbol of one that
  /// changed, or −1.
  int remember(Point<T>& point, bool only_continuous = false) {
    memories_.update(point);
    const Changes changes = changes_of(memories_, point);
    int changed = -1;
    for (std::size_t k = 0; k < hybrid_->switches.memories.size(); ++k) {
      const auto [symbol, value] = hybrid_->switches.memories[k];
      if (only_continuous && !hybrid_->graph()[value].varies()) continue;
      if (store(symbol, memories_, k, changes, point)) changed = std::max(changed, symbol);
    }
    return changed;
  }

  [[nodiscard]] Error no_fixed_point(int symbol, const Point<T>& point) const {
    return {ErrorKind::limit_exceeded, hybrid_->graph().name(symbol) + " keeps changing " +
                                           at_time(point.time.value) + ", past the limit of " +
                                           format_count(limits::event_iterations, "iteration") +
                                           ". Look for discrete values that depend on each other with no pre "
                                           "between them, or on their own pre outside a when clause"};
  }

  /// Gives the relations in unknowns the truth that their gaps call for. Returns those that changed and
  /// count.
  Vector<int> follow_gaps(Point<T>& point) {
    const Vector<bool> counts = live(point);
    Vector<int> changed = contradicted(point);
    for (const int r : changed) {
      flip(r, point);
      is_at_crossing[r] = false;  // It has been turned back, so it did not stand at its crossing.
    }
    erase_if(changed, [&](int r) { return !counts[r]; });
    return changed;
  }

  /// The same for those that have not been watched. An event may make them count.
  void refresh_idle(Point<T>& point) {
    const Vector<bool> counts = live(point);
    if (std::ranges::count(counts, false) == 0) return;
    for (int r = 0; r < std::ssize(counts); ++r) is_at_crossing[r] = is_at_crossing[r] && counts[r];
    for (const int r : contradicted(point)) {
      if (!counts[r]) flip(r, point);
    }
  }

  /// Positive where a relation has the truth that it should have, or a share between 0 and 1. Timed ones have
  /// 0.
  Vector<Noisy<T>> noisy_margins(const Point<T>& point) {
    gaps_.update(point);
    Vector<Noisy<T>> result;
    result.reserve(relations().size());
    for (int r = 0; r < std::ssize(relations()); ++r)
      result.push_back(holds(r, point) ? gap(gaps_, r, point) : -gaps_[r]);
    return result;
  }

  Vector<T> margins(const Point<T>& point) {
    Vector<T> result;
    result.reserve(relations().size());
    for (const Noisy<T>& margin : noisy_margins(point)) result.push_back(margin.value);
    return result;
  }

  /// Whether these relations clearly have the truths that their gaps call for.
  bool agrees(const Vector<int>& some, const Point<T>& point) {
    if (some.empty()) return true;
    if (!point.has(gap_jets)) return false;
    gaps_.update(point);
    return std::all_of(some.begin(), some.end(), [&](int r) {
      const Noisy<T> own = gap(gaps_, r, point);
      return own.significant() && (own.value > T(0)) == holds(r, point);
    });
  }

  /// Whether some assignments leave all as it was that the discrete part computes from constants alone.
  bool has_same_constants(const Vector<NewValue<T>>& assignments, const Point<T>& before,
                          const Point<T>& after) {
    const auto is_read = [&](const NewValue<T>& made) {
      return place_in(constants_parameters_, made.symbol) >= 0;
    };
    if (std::none_of(assignments.begin(), assignments.end(), is_read)) return true;
    constants_.evaluate(before);
    Vector<T> values;
    for (std::size_t k = 0; k < constants_count_; ++k) values.push_back(constants_[k].value);
    constants_.evaluate(after);
    for (std::size_t k = 0; k < constants_count_; ++k) {
      if (!(values[k] == constants_[k].value)) return false;
    }
    return true;
  }

  /// How far the errors in a point's values can move each gap.
  Vector<T> error_bounds(const Point<T>& point) {
    blurred_gaps_.evaluate(point);
    Vector<T> result;
    for (int r = 0; r < std::ssize(relations()); ++r)
      result.push_back(T(2) * gap(blurred_gaps_, r, point).noise());
    return result;
  }

  /// The same for errors as large as the tolerance.
  Vector<T> tolerances(Point<T> point) {
    Rounding<T> rounding;
    Vector<Jet> jets = gap_jets;
    for (const int r : sliding(point)) jets.push_back({relations()[r].share, 0});
    for (const Jet jet : jets)
      point.at(jet) = uncertain<T>(
          point[jet].value, accuracy_.of(jet, point) + T(Noisy<T>::safety) * point[jet].noise(), rounding);
    point.time = rounding.blur({point.time.value}, T(Noisy<T>::safety) * math::epsilon<T>());
    return error_bounds(point);
  }

  Vector<bool> live(const Point<T>& point) { return liveness_.at(point, side == 0); }

  /// Gives the timed relations the truths at the time itself, and not just after it.
  void stand_still(Point<T>& point) {
    const int direction = std::exchange(side, 0);
    follow_time(point);
    side = direction;
  }

  /// The times ahead at which the timed ones among these relations change.
  Vector<T> instants(const Point<T>& point, const Vector<bool>& counts) {
    timing_.update(point);
    Vector<T> found;
    for (std::size_t r = 0, place = 0; r < relations().size(); ++r) {
      if (!relations()[r].is_timed()) continue;
      const T& instant = timing_[std::exchange(place, place + 2)].value;
      if (counts[r] && (instant - point.time.value) * T(side) > T(0) && !coincide(instant, point.time.value))
        found.push_back(instant);
    }
    return found;
  }

 private:
  /// While a relation slides, α (1 − α) takes the place of its gap.
  [[nodiscard]] Noisy<T> gap(const Probe<T>& gaps, int r, const Point<T>& point) const {
    if (!slides(relations()[r], point)) return gaps[r];
    const Noisy<T> share = point[{relations()[r].share, 0}];
    Rounding<T> rounding;
    return rounding.multiply(share, rounding.subtract({T(1)}, share));
  }

  Vector<int> contradicted(const Point<T>& point) {
    gaps_.update(point);
    Vector<T> bands;
    Vector<int> found;
    for (int r = 0; r < std::ssize(relations()); ++r) {
      const Relation& relation = relations()[r];
      if (relation.is_timed() || (relation.twin >= 0 && slides(relations()[relation.twin], point))) continue;
      const Noisy<T> own = gap(gaps_, r, point);
      if (!(own.value == own.value) || holds(r, point) == (own.value > T(0) && own.significant())) continue;
      if (is_at_crossing[r] && bands.empty()) bands = tolerances(point);
      if (!is_at_crossing[r] || !(math::abs(own.value) <= bands[r])) found.push_back(r);
    }
    return found;
  }

  void collect_constants(Vector<NodeId> roots) {
    const Graph<T>& graph = hybrid_->graph();
    for (const Update& update : hybrid_->updates) roots.push_back(update.value);
    for (const Effect& effect : hybrid_->effects) {
      if (effect.guard == Effect::always) roots.push_back(effect.action.value);
    }
    for (const Relation& relation : relations()) {
      if (relation.is_timed()) roots.append({relation.instant, relation.slope});
    }
    for (const Clock& clock : hybrid_->switches.clocks) roots.append({clock.start, clock.interval});
    erase_if(roots, [&](NodeId id) { return graph[id].varies(); });
    constants_ = Probe<T>(graph, roots);
    constants_count_ = roots.size();
    constants_parameters_ = parameters_in(graph, roots);
    sort(constants_parameters_);
  }

  using Changes = Vector<Vector<Noisy<T>>>;  // By tangent and root.

  static Changes changes_of(Probe<T>& probe, const Point<T>& point) {
    Changes changes;
    changes.reserve(point.tangents.size());
    for (const Point<T>& tangent : point.tangents) changes.push_back(probe.differentiate(tangent));
    return changes;
  }

  /// Gives a symbol the value and the tangents of a root. True if the change is more than rounding error.
  static bool store(int symbol, const Probe<T>& probe, std::size_t root, const Changes& changes,
                    Point<T>& point) {
    const auto replace = [&](Point<T>& where, const Noisy<T>& value, const T& relative) {
      const T old = where.peek({symbol, 0}).value;
      if (old == value.value && where.orders(symbol) > 0) return false;
      where.at({symbol, 0}) = {value.value};
      if (old == value.value || !(math::is_finite(old) || math::is_finite(value.value))) return false;
      return !(math::abs<T>(old - value.value) <= T(4) * (value.noise() + relative * math::abs(old)));
    };
    bool has_changed = replace(point, probe[root], math::epsilon<T>());
    for (std::size_t k = 0; k < changes.size(); ++k)
      has_changed = replace(point.tangents[k], changes[k][root], T(1024) * math::epsilon<T>()) || has_changed;
    return has_changed;
  }

  // These return the symbol of one that changed, or −1.
  int follow_time(Point<T>& point) {
    timing_.update(point);
    const T& time = point.time.value;
    int changed = -1;
    for (int r = 0, place = 0; r < std::ssize(relations()); ++r) {
      if (!relations()[r].is_timed()) continue;
      const T& instant = timing_[place].value;
      const T ahead = coincide(instant, time) ? T(side) : T(time - instant);
      const bool truth =
          (math::is_finite(instant) ? T(math::sign(ahead) * timing_[place + 1].value)
                                    : evaluate(hybrid_->graph(), relations()[r].gap, point).value) > T(0);
      place += 2;
      if (truth == holds(r, point)) continue;
      changed = relations()[r].symbol;
      set(r, truth, point);
    }
    return changed;
  }

  int follow_quantizers(Point<T>& point) {
    int changed = -1;
    for (const auto [symbol, operand, below] : hybrid_->switches.quantizers) {
      if (!holds(below, point) && holds(below + 1, point)) continue;
      const T literal = math::floor(evaluate(hybrid_->graph(), operand, point).value);
      const T n = point[{symbol, 0}].value;
      const T next = holds(below, point) ? math::min<T>(n - T(1), literal) : math::max<T>(n + T(1), literal);
      set(below, false, point);
      set(below + 1, true, point);
      if (!math::is_finite(literal)) continue;  // It may be in a branch that is not taken.
      point.at({changed = symbol, 0}) = {next};
      is_at_crossing[below] = is_at_crossing[below + 1] = is_at_crossing[below] || is_at_crossing[below + 1];
    }
    return changed;
  }

  const Hybrid<T>* hybrid_;
  Accuracy<T> accuracy_;
  Liveness<T> liveness_;
  Probe<T> gaps_, blurred_gaps_, timing_, memories_, constants_;
  std::size_t constants_count_ = 0;
  Vector<int> constants_parameters_;  // Ascending.
  Vector<Probe<T>> updates_, initial_updates_;
};

}  // namespace amenable::detail
