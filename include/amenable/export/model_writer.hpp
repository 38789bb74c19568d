#pragma once

#include <amenable/modelica/lexer.hpp>
#include <amenable/solve/reduce.hpp>
#include <span>
#include <string>
#include <vector>

namespace amenable::detail {

/// Text between quotes, on one line, as Modelica escapes it.
inline std::string in_quotes(std::string_view text, char quote) {
  std::string result(1, quote);
  for (const char c : text) {
    const std::size_t control = std::string_view("\a\b\f\n\r\t\v").find(c);
    if (c == quote || c == '\\' || control != std::string_view::npos) result += '\\';
    result += control == std::string_view::npos ? c : "abfnrtv"[control];
  }
  return result + quote;
}

inline bool is_identifier(std::string_view name) {
  constexpr std::string_view allowed = "0123456789_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
  return !name.empty() && !is_digit(name[0]) && name.find_first_not_of(allowed) == std::string_view::npos;
}

inline std::string as_name(const std::string& name) {
  return is_identifier(name) && !is_keyword(name) && name != "der" && name != "Real" ? name
                                                                                     : in_quotes(name, '\'');
}

/// What is written must stand by itself, and a function's code is not known.
inline void refuse_calls(const Topology& graph, std::span<const NodeId> roots) {
  if (const CalleeBase* callee = graph.first_callee(roots))
    throw Error(ErrorKind::unsupported,
                "a model that calls the function " + callee->name + " cannot be exported");
}

template <Scalar T>
class ModelWriter {
 public:
  explicit ModelWriter(const Reduction<T>& reduction) : system_(reduction.system) {
    for (int symbol = 0; symbol < system_.graph().symbols(); ++symbol)
      names_.push_back(as_name(system_.graph().name(symbol)));
    if (!reduction.conditions.empty()) text_ += "// Equivalent to its original only while:\n";
    for (const std::string& condition : reduction.conditions)
      text_ += "//   " + in_quotes(condition, '"') + "\n";
    text_ += "model " + as_name(system_.name()) + "\n";
    add_declarations();
    add_initial_equations();
    text_ += "equation\n";
    for (const auto& [residual, name] : system_.equations()) add_equation(residual, name);
    text_ += "  annotation(experiment(StartTime = " + format_number(reduction.start_time) +
             ", StopTime = " + format_number(reduction.stop_time) + "));\nend " + as_name(system_.name()) +
             ";\n";
  }

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  /// Text cannot share a subexpression, so it can be exponentially longer than the graph.
  std::string show(const Expr<T>& e) const {
    const std::size_t room = limits::text_bytes - std::min<std::size_t>(text_.size(), limits::text_bytes);
    const NodeId root = e.node_in(system_.graph());
    refuse_calls(system_.graph(), {&root, 1});
    std::string shown = print(system_.graph(), root, room, &names_);
    if (shown.size() <= room) return shown;
    throw Error(ErrorKind::limit_exceeded, "the text of " + system_.name() + " passes the limit of " +
                                               std::to_string(limits::text_bytes >> 20) +
                                               " MiB; use the regularization 'embedding', or export C++");
  }

  void end_line(const std::string& description) {
    text_ += (description.empty() ? "" : " " + in_quotes(description, '"')) + ";\n";
  }

  void add_declarations() {
    for (const auto& [expression, symbol, value] : system_.parameters()) {
      text_ += "  parameter Real " + names_[symbol] + (value ? " = " + show(*value) : "");
      end_line(system_.description(expression));
    }
    for (const auto& [expression, symbol, nominal, domain] : system_.variables()) {
      const auto start = system_.starts().find({symbol, 0});
      const bool has_start = start != system_.starts().end();
      text_ += "  Real " + names_[symbol] + "(start = " + (has_start ? show(start->second.value) : "0") +
               (has_start && start->second.fixed ? ", fixed = true" : "") +
               (show(nominal) == "1" ? "" : ", nominal = " + show(nominal));
      if (const auto bounds = system_.bounds().find({symbol, 0}); bounds != system_.bounds().end()) {
        if (bounds->second.min) text_ += ", min = " + show(*bounds->second.min);
        if (bounds->second.max) text_ += ", max = " + show(*bounds->second.max);
      }
      text_ += ")";
      end_line(system_.description(expression));
    }
  }

  void add_initial_equations() {
    const std::size_t before = text_.size();
    for (const auto& [jet, start] : system_.starts()) {
      if (jet.order > 0 && start.fixed)
        text_ += "  " + print(system_.graph(), jet, &names_) + " = " + show(start.value) + ";\n";
    }
    for (const auto& equation : system_.initial_equations()) add_equation(equation.residual, "");
    if (text_.size() > before) text_.insert(before, "initial equation\n");
  }

  void add_equation(const Expr<T>& residual, const std::string& origin) {
    const Node node = system_.graph()[residual.id()];
    const bool has_sides = node.op == Op::subtract;
    const NodeId left = has_sides ? node.arguments[0] : residual.id();
    const std::string shown = show(system_.wrap(left));
    text_ += "  " + (system_.graph()[left].op == Op::select ? "(" + shown + ")" : shown) + " = " +
             (has_sides ? show(system_.wrap(node.arguments[1])) : "0");
    end_line(origin.empty() ? "" : "from " + origin);
  }

  const System<T>& system_;
  std::vector<std::string> names_;
  std::string text_;
};

}  // namespace amenable::detail
