#pragma once

#include <amenable/hybrid/event_handler.hpp>
#include <amenable/hybrid/events.hpp>
#include <amenable/symbolic/on_use.hpp>

namespace amenable::detail {

template <Scalar T>
class HybridModel final : public EventModel<T> {
 public:
  HybridModel(const System<T>& system, const Setting<T>& setting, const EventOptions<T>& options)
      : hybrid_(system, setting, options.spline_degree, options.is_driven, options.needs_series),
        modes_(hybrid_, setting, options.method),
        fresh_(hybrid_, modes_, options.accuracy) {
    const Graph<T>& graph = system.graph();
    for (const NodeId id : graph.reachable(residuals_of<T>(system.equations()))) {
      if (graph[id].op == Op::input) input_order_ = std::max(input_order_, graph[id].jet().order);
    }
  }

  Beginning<T> begin(const Setting<T>& setting, const Vector<NewValue<T>>& values, const T& slack) override {
    Beginning<T> beginning;
    auto* const handler = fresh_.clone();
    beginning.events = Polymorphic<Events<T>>(handler);
    handler->start(hybrid_.guesses(setting, values), slack, beginning);
    return beginning;
  }

  [[nodiscard]] int spline_degree_for(const Round<T>& round) const override {
    if (hybrid_.inputs.empty()) return 0;
    const Structure<T>& structure = round.structure;
    int most = 0;
    for (std::size_t row = 0; row < structure.offsets.c.size(); ++row) {
      const NodeId residual = structure.system.equations()[row].residual.id();
      if ((structure.system.graph()[residual].dependence & on_time) != 0)
        most = std::max(most, structure.offsets.c[row]);
    }
    const int repairs = round.steps.empty() ? 0 : round.steps.back().round;
    return std::min((input_order_ + most + repairs + 1) | 1, limits::spline_degree);
  }

  void locate(Origin<T>& origin) const override {
    for (const int symbol : hybrid_.discrete) origin.hold(symbol, true);
    for (const int symbol : hybrid_.driven) origin.hold(symbol, true);
    for (const int symbol : hybrid_.switches.symbols) origin.hold(symbol, false);
    for (const TabulatedInput<T>& input : hybrid_.inputs) {
      const int place = input.is_set < 0 ? -1 : static_cast<int>(origin.held.size());
      if (place >= 0) origin.held.append({input.symbol, input.is_set});
      origin.locations[input.symbol] = {Location<T>::Kind::table, place, input.origin + 1, T(1),
                                        input.spline};
    }
  }

  bool vary(const Vector<int>& symbols) override { return modes_.vary(symbols); }

  [[nodiscard]] bool acts_on_past(int symbol) const override {
    return hybrid_.kernel_parameters.contains(symbol);
  }

  [[nodiscard]] Vector<int> held_reals() const override {
    Vector<int> symbols = hybrid_.differentiated;
    const auto is_real = [&](int symbol) { return place_in(hybrid_.differentiated, symbol) >= 0; };
    for (const Update& memory : hybrid_.switches.memories) {
      if (std::ranges::any_of(parameters_in(hybrid_.graph(), {&memory.value, 1}), is_real))
        symbols.push_back(memory.symbol);
    }
    return symbols;
  }

  [[nodiscard]] Vector<int> timing_parameters() const override {
    Vector<NodeId> times;
    for (const Relation& relation : hybrid_.switches.relations) {
      if (relation.is_timed()) times.push_back(relation.instant);
    }
    for (const Clock& clock : hybrid_.switches.clocks) times.append({clock.start, clock.interval});
    return parameters_in(hybrid_.graph(), times);
  }

  System<T> start_mode(const Setting<T>& setting, const T& slack) {
    const Point<T> guesses = EventIteration<T>(fresh_.iteration()).first_guess(hybrid_.guesses(setting, {}));
    try {
      const Point<T> point = begin(setting, {}, slack).phase.point;
      System<T> mode = modes_.system_at(point);
      for (const auto& variable : mode.variables()) {
        for (Jet jet{variable.symbol, 0}; jet.order < point.orders(jet.variable); ++jet.order) {
          if (jet.order == 0 || point[jet].significant())
            mode.guess(der(variable.expression, jet.order), point[jet].value);
        }
      }
      return mode;
    } catch (const Error&) {
      return modes_.system_at(guesses);
    }
  }

 private:
  Hybrid<T> hybrid_;
  Modes<T> modes_;
  EventHandler<T> fresh_;  // Each run begins with a copy.
  int input_order_ = 0;    // The highest that is written.
};

template <Scalar T>
void enter(const EventSupport<T>*& support) {
  static constexpr EventSupport<T> code{
      [](const System<T>& system, const Setting<T>& setting, const EventOptions<T>& options)
          -> EventModel<T>* { return new HybridModel<T>(system, setting, options); },
      [](const System<T>& system, const Setting<T>& setting, const EventOptions<T>& options, const T& slack) {
        return HybridModel<T>(system, setting, options).start_mode(setting, slack);
      }};
  support = &code;
}

}  // namespace amenable::detail
