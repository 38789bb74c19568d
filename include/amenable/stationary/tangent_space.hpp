#pragma once

// The linear model of a solution at one time.
//
// The linearized prolongation, with one more equation for each state, determines all jets from the changes of
// the states and of the inputs' derivatives. The matrices are the changes of the states' derivatives and of
// the outputs.

#include <amenable/sensitivity/tangents.hpp>
#include <amenable/stationary/perturbed_mode.hpp>

namespace amenable::detail {

/// The changes of the derivatives of the states, and then of the outputs, for a unit change of one thing.
template <Scalar T>
using Response = Vector<T>;

template <Scalar T>
struct Responses {
  std::vector<std::string> states{};
  Vector<T> values{};                       ///< Of the states, and then of the outputs.
  Vector<Response<T>> to_states{};          ///< By state.
  Vector<Vector<Response<T>>> to_inputs{};  ///< By order and input.
};

template <Scalar T>
class TangentSpace {
 public:
  /// Without `states`, it chooses them.
  static Responses<T> at(const DenseOutput<T>& output, const T& time, const Vector<int>& inputs,
                         const std::vector<Expr<T>>& outputs, const std::vector<Expr<T>>& states) {
    // The structure shows how often the inputs are differentiated. This degree serves up to index 3.
    for (int degree = 5;;) {
      TangentSpace space(output, time, inputs, outputs, states, degree);
      const int highest = space.highest_order();
      if (highest <= degree || inputs.empty()) return space.responses(highest);
      degree = highest;
    }
  }

 private:
  TangentSpace(const DenseOutput<T>& output, const T& time, const Vector<int>& inputs,
               std::vector<Expr<T>> outputs, const std::vector<Expr<T>>& states, int degree)
      : user_(output.origin().user_system),
        outputs_(outputs.size()),
        perturbed_(output, time, inputs, joined(std::move(outputs), states), degree) {
    Setting<T> setting = output.origin().setting;
    setting.directions.clear();
    for (const Vector<int>& symbols : perturbed_.additions) setting.varied.append(symbols);
    sort(setting.varied);
    Expected<Round<T>*> round = enter(setting);
    if (!round && setting.undetermined == Undetermined::error) {  // Switches may have left variables open.
      setting.undetermined = Undetermined::least_norm;
      setting.keeps_open_values = true;
      if (Expected<Round<T>*> other = enter(setting)) round = other;
    }
    round_ = round.value();
    if (round_->structure.dof() > limits::dense_states) {
      throw Error(ErrorKind::limit_exceeded,
                  user_.name() + " has " + format_count(round_->structure.dof(), "state") +
                      ", and a linear model at most " + std::to_string(limits::dense_states));
    }
    states.empty() ? choose_states() : take_states(states);
    for (const NodeId state : states_) responding_.push_back(total_derivative(graph(), state));
    for (std::size_t k = 0; k < outputs_; ++k) responding_.push_back(perturbed_.observed[k]);
    prolongation_ = &mode_->reaching(*round_, jets_in(graph(), responding_));
    if (const Failure failure = settle(*prolongation_, point_, {})) throw no_solution(failure, time);
    for (const NodeId id : user_.graph().reachable(residuals_of<T>(user_.equations()))) note_input(id);
    for (const Expr<T>& e : observed_) {
      const NodeId root = e.graph() ? e.id() : Graph<T>::zero;
      for (const NodeId id : user_.graph().reachable({&root, 1})) note_input(id);
    }
  }

  const std::vector<Expr<T>>& joined(std::vector<Expr<T>> outputs, const std::vector<Expr<T>>& states) {
    outputs.insert(outputs.end(), states.begin(), states.end());
    return observed_ = std::move(outputs);
  }

  [[nodiscard]] Graph<T>& graph() const { return mode_->repairer.root().prolongation.graph(); }

  void note_input(NodeId id) {
    if (user_.graph()[id].op == Op::input)
      written_order_ = std::max(written_order_, user_.graph()[id].jet().order);
  }

  Expected<Round<T>*> enter(const Setting<T>& setting) {
    try {
      mode_ = make_counted<Mode<T>>(perturbed_.system, setting, Regularization::automatic);
    } catch (const Error& error) {
      return Status::of(error);
    }
    return mode_->settle_anew(point_ = perturbed_.point);
  }

  /// A bound on the order of the inputs' derivatives.
  [[nodiscard]] int highest_order() const {
    int lowest_level = 0;
    for (const Constraint& constraint : prolongation_->constraints())
      lowest_level = std::min(lowest_level, constraint.level);
    return written_order_ + 1 - lowest_level + (round_->steps.empty() ? 0 : round_->steps.back().round);
  }

  /// The constraints are solved for their largest entries, and for the highest derivatives first. The written
  /// states that are left are free. What the user has fixed is likely to be a good state, so it counts as
  /// smaller.
  void choose_states() {
    constexpr int preference = 8;
    const Prolongation<T>& prolongation = round_->prolongation;
    Vector<const Constraint*> rows = prolongation.rows();
    erase_if(rows, [](const Constraint* row) { return row->level >= 0; });
    Vector<Jet> jets = prolongation.jets();
    erase_if(jets, [&](Jet jet) { return prolongation.level(jet) >= 0; });
    Vector<int> tiers;
    Vector<T> sizes;
    for (const Jet jet : jets) {
      tiers.push_back(place_in(mode_->states, jet) < 0 ? 0 : -prolongation.level(jet));
      const auto start = user_.starts().find({jet.variable, 0});
      const bool is_fixed = start != user_.starts().end() && start->second.fixed;
      sizes.push_back(point_.nominal(jet.variable) / T(is_fixed ? preference : 1));
    }
    NoisyMatrix<T> matrix = SlopeMatrix<T>(graph(), rows, jets).at(point_);
    Scaling scaling = scaling_for_sizes<T>(matrix, sizes);
    const Elimination<T> elimination(std::move(matrix), {std::move(tiers), std::move(scaling), true});
    for (int k = 0; k < std::ssize(jets); ++k) {
      if (elimination.is_pivot_column(k)) continue;
      states_.push_back(graph().variable(jets[k]));
      names_.push_back(print(graph(), jets[k]));
    }
  }

  void take_states(const std::vector<Expr<T>>& states) {
    if (std::ssize(states) != round_->structure.dof()) {
      choose_states();
      throw Error(ErrorKind::unsupported, user_.name() + " has " + format_count(names_.size(), "state") +
                                              " " + at_time(point_.time.value) +
                                              (names_.empty() ? "" : ", such as " + format_list(names_)) +
                                              ", and not " + std::to_string(states.size()));
    }
    for (std::size_t k = 0; k < states.size(); ++k) {
      states_.push_back(perturbed_.observed[outputs_ + k]);
      names_.push_back(to_string(states[k]));
    }
  }

  Responses<T> responses(int highest_order) {
    Vector<int> symbols;
    Vector<Constraint> rows;
    Responses<T> result{names_};
    for (std::size_t k = 0; k < states_.size(); ++k) {
      const int symbol = symbols.push_back(graph().add_symbol(names_[k]));
      point_.at({symbol, 0}) = evaluate(graph(), states_[k], point_);
      result.values.push_back(point_[{symbol, 0}].value);
      rows.push_back(prolongation_->constraint(
          graph().make(Op::subtract, states_[k], graph().parameter(symbol)), names_[k]));
    }
    Linearization<T> linearization(*prolongation_, std::move(rows), point_, [](Jet /*jet*/) { return 0; });
    if (!linearization.is_determined()) {
      throw Error(ErrorKind::singular_point,
                  format_list(names_) + " cannot be the states " + at_time(point_.time.value) +
                      ", for the model does not let them change independently there");
    }
    Probe<T> probe(graph(), responding_);
    probe.evaluate(point_);
    for (std::size_t k = states_.size(); k < responding_.size(); ++k) result.values.push_back(probe[k].value);
    const auto respond = [&](int symbol) {
      Point<T> tangent;
      tangent.at({symbol, 0}) = {T(1)};
      linearization.correct(tangent, graph().name(symbol));
      Response<T> response;
      for (const Noisy<T>& change : probe.differentiate(tangent)) {
        if (!math::is_finite(change.value)) throw not_finite(responding_[response.size()], symbol);
        response.push_back(change.significant() ? change.value : T(0));
      }
      return response;
    };
    for (const int symbol : symbols) result.to_states.push_back(respond(symbol));
    result.to_inputs.resize(highest_order + 1);
    for (const Vector<int>& additions : perturbed_.additions) {
      for (int order = 0; order <= highest_order; ++order)
        result.to_inputs[order].push_back(respond(additions[order]));
    }
    return result;
  }

  [[nodiscard]] Error not_finite(NodeId root, int by) const {
    return {ErrorKind::singular_point, print(graph(), root, 60) + " has no finite derivative by " +
                                           graph().name(by) + " " + at_time(point_.time.value)};
  }

  const System<T>& user_;
  std::size_t outputs_;
  std::vector<Expr<T>> observed_;
  PerturbedMode<T> perturbed_;
  Counted<Mode<T>> mode_;
  Round<T>* round_ = nullptr;
  const Prolongation<T>* prolongation_ = nullptr;
  Point<T> point_;
  Vector<NodeId> states_, responding_;
  std::vector<std::string> names_;
  int written_order_ = 0;  // Of the inputs.
};

}  // namespace amenable::detail
