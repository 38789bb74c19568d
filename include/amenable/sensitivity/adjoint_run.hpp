#pragma once

// A run for the gradient of a cost: forward with a journal, and back through that.
//
// When the journal is full it is dropped, and a copy of the run is kept in its place. A copy goes on to the
// last bit as the original did, so the way back computes each part again. When there are too many copies,
// every second one is dropped, and the same is done within each part. So the memory and the number of passes
// grow with the logarithm of the length.

#include <amenable/sensitivity/backward_sweep.hpp>
#include <amenable/simulate/simulation.hpp>
#include <amenable/trajectory/solution.hpp>

namespace amenable::detail {

template <Scalar T>
struct AdjointResult {
  T cost = T(0);
  Vector<T> gradient{};
  std::vector<std::string> warnings{};
  Statistics statistics{};
  Vector<T> sizes{};         ///< Of what it is taken by.
  bool is_doubtful = false;  ///< See `BackwardSweep`.
};

template <Scalar T>
class AdjointRun {
 public:
  struct Term {
    T time;
    Expr<T> value;
  };
  struct Plan {
    Vector<Term> terms;  ///< In the order of the run.
    Vector<Direction> directions;
    Vector<NewValue<T>> values;
    std::int64_t most_steps, most_bytes;
    std::function<bool(const Solution<T>&)> observer;
  };

  /// The run must be at its start.
  AdjointRun(Simulation<T>& run, Plan plan)
      : run_(run),
        plan_(std::move(plan)),
        moving_(moving_in(run.model())),
        journal_(has_quiet_clocks(run.model().events())),
        sweep_(run.model(), run.output().shared_origin(), moving_, plan_.most_steps) {}

  AdjointResult<T> solve() && {
    const Counted<Mode<T>> first_mode = run_.last_event().mode;
    run_.forget_past();
    run_.tell(&journal_);
    reverse({run_}, std::numeric_limits<std::int64_t>::max());
    result_.gradient = sweep_.finish(plan_.directions, plan_.values, *first_mode, result_.warnings);
    if (const std::optional<T>& time = sweep_.unresolved())
      result_.warnings.push_back(
          "the gradient may miss the tolerance, for no step of the adjoint was short enough " +
          at_time(*time));
    result_.is_doubtful = sweep_.is_doubtful();
    for (const Direction& direction : plan_.directions)
      result_.sizes.push_back(T(1) / direction.rate(run_.output().origin().start));
    return std::move(result_);
  }

 private:
  static constexpr std::size_t most_checkpoints = 16;
  /// A copy of a run is as large as so many steps, so a shorter journal would save nothing.
  static constexpr std::int64_t least_moves = 16;

  struct Checkpoint {
    Simulation<T> run;
    std::size_t terms = 0;   // Those that are done.
    std::int64_t moves = 0;  // Tries at a step, and terms.
  };

  static Vector<int> moving_in(const CompiledModel<T>& model) {
    const System<T>& system = model.simplified().system;
    Setting<T> setting{.varied = model.varied()};
    for (const int symbol : system.behaviour().unknown_parameters) setting.varied.push_back(symbol);
    Vector<int> moving = moving_parameters(system, setting);
    if (model.events()) moving.append(model.events()->held_reals());
    sort(moving);
    return moving;
  }

  [[nodiscard]] bool has_quiet_clocks(const EventModel<T>* events) const {
    const auto moves = [&](int symbol) { return place_in(moving_, symbol) >= 0; };
    return events == nullptr ||
           (events->held_reals().empty() && std::ranges::none_of(events->timing_parameters(), moves));
  }

  /// Takes the slopes back from a number of moves to a checkpoint.
  void reverse(Checkpoint present, std::int64_t end) {
    Vector<Checkpoint> kept;
    kept.push_back(present);
    std::int64_t journal_start = present.moves, journals = 0, stride = 1;
    while (present.moves < end && present.terms < plan_.terms.size()) {
      const bool is_full =
          journal_.bytes() > plan_.most_bytes && present.moves - journal_start >= least_moves;
      if (is_full) {
        journal_.release();
        journal_start = present.moves;
        if (++journals % stride == 0) kept.push_back(present);
      }
      if (kept.size() > most_checkpoints) {
        erase_if(kept, [k = 0](const Checkpoint& /*each*/) mutable { return k++ % 2 == 1; });
        stride *= 2;
      }
      advance(present);
    }
    if (std::exchange(is_first_pass_, false)) conclude(present.run);
    sweep_.take_back(journal_.release());
    for (; !kept.empty(); kept.pop_back()) {
      const std::int64_t start = kept.back().moves;
      if (start < journal_start) reverse(std::move(kept.back()), std::exchange(journal_start, start));
    }
  }

  void advance(Checkpoint& present) {
    Simulation<T>& run = present.run;
    const Term& term = plan_.terms[present.terms];
    ++present.moves;
    if (run.time() == term.time) {
      ++present.terms;
      return add(term, run);
    }
    if (const auto& text = run.output().termination) {
      throw Error(ErrorKind::unsupported, "the cost is taken " + at_time(term.time) +
                                              ", but the run terminates " + at_time(run.time()) + ": " +
                                              *text);
    }
    const bool has_grown = run.step(term.time);
    journal_.commit(run.time());
    if (is_first_pass_ && has_grown && plan_.observer &&
        !plan_.observer(Solution<T>(run.recording().share())))
      run.output().termination = "the observer ended the run";
  }

  void conclude(const Simulation<T>& run) {
    result_.statistics = run.output().statistics;
    result_.warnings = run.output().warnings;
    for (std::string& warning : run.accuracy_warnings()) result_.warnings.push_back(std::move(warning));
  }

  /// An expression without the variables that were taken out of the system.
  NodeId simplified(Graph<T>& graph, NodeId root) const {
    const Simplified<T>& removed = run_.model().simplified();
    for (const Map<int, NodeId>* values : {&removed.aliases, &removed.outputs}) {
      root = rebuild(graph, root, graph, [&](NodeId leaf) {
        const Node node = graph[leaf];
        const auto found = node.op == Op::variable ? values->find(node.symbol()) : values->end();
        return found == values->end() ? leaf : total_derivative(graph, found->second, node.jet().order);
      });
    }
    return root;
  }

  void add(const Term& term, Simulation<T>& run) {
    run.complete_output();
    const T value = run.output().evaluate({&term.value, 1}, term.time)[0];
    if (is_first_pass_) result_.cost += value;
    Mode<T>& mode = *run.last_event().mode;
    const System<T>& system = mode.repairer.root().structure.system;
    Graph<T>& graph = system.graph();
    const NodeId root = simplified(graph, term.value.id());
    Point<T> point = run.present();
    Vector<Jet> wanted = graph.jets(root);
    erase_if(wanted, [&](Jet jet) { return system.column(jet.variable) < 0; });
    for (const NodeId id : graph.reachable({&root, 1})) {
      if (graph[id].op == Op::input)
        point.at(graph[id].jet()) = {run.output().input(graph[id].jet(), term.time)};
    }
    const Prolongation<T>& prolongation = mode.reaching(*mode.settle_anew(point, wanted).value(), wanted);
    Probe<T> probe(graph, {&root, 1}, Inputs::from_point);
    probe.evaluate(point);
    Covector<T> covector;
    pull_back(probe, {T(1)}, prolongation.jets(), moving_, covector);
    Restriction<T>(mode, prolongation).apply(point, moving_, covector);
    Vector<std::pair<Jet, T>> slopes = slopes_in(covector, lasting_jets(mode, moving_));
    const auto is_finite = [](const auto& entry) { return math::is_finite(entry.second); };
    if (!math::is_finite(value) || !std::ranges::all_of(slopes, is_finite)) {
      throw Error(ErrorKind::singular_point,
                  "the cost " + print(graph, term.value.id(), 60) + " has no finite " +
                      (math::is_finite(value) ? "slope " : "value ") + at_time(term.time));
    }
    journal_.add_slopes(std::move(slopes));
  }

  Simulation<T>& run_;
  Plan plan_;
  Vector<int> moving_;
  Journal<T> journal_;
  BackwardSweep<T> sweep_;
  AdjointResult<T> result_;
  bool is_first_pass_ = true;
};

}  // namespace amenable::detail
