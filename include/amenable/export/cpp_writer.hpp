#pragma once

#include <amenable/export/model_writer.hpp>
#include <amenable/symbolic/calculus.hpp>
#include <map>
#include <numeric>
#include <string>
#include <vector>

namespace amenable::detail {

/// A string literal in plain ASCII. Users' text goes nowhere else in generated code, not even into a comment.
inline std::string cpp_literal(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte >= ' ' && byte <= '~' && c != '"' && c != '\\' && c != '?') {
      result += c;
    } else {
      result += {'\\', static_cast<char>('0' + byte / 64), static_cast<char>('0' + byte / 8 % 8),
                 static_cast<char>('0' + byte % 8)};
    }
  }
  return result + "\"";
}

/// An operation as C++, in the operands $0, $1 and $2.
inline std::string cpp_pattern(Op op) {
  const std::string word = traits(op).text;
  if (*traits(op).cpp != '\0') return traits(op).cpp;
  if (traits(op).precedence != Precedence::atom) return arity(op) == 1 ? word + "$0" : "$0" + word + "$1";
  return "std::" + word + (arity(op) == 1 ? "($0)" : arity(op) == 2 ? "($0, $1)" : "($0, $1, $2)");
}

template <Scalar T>
class CppWriter {
  using Strings = std::vector<std::string>;

 public:
  explicit CppWriter(const FirstOrderForm<T>& form)
      : form_(form), system_(form.reduction.system), graph_(system_.graph()) {
    for (int k = 0; k < std::ssize(form.unknowns); ++k) places_[form.unknowns[k].expression.id()] = k;
    for (int k = 0; k < std::ssize(system_.parameters()); ++k)
      places_[system_.parameters()[k].expression.id()] = k;
    std::string name = system_.name();
    for (char& c : name) c = is_identifier(std::string{'_', c}) ? c : '_';
    text_ = "// Written by Amenable: F(t, y, y') = 0, of index at most 1.\n";
    if (!form.reduction.conditions.empty()) text_ += "// It is valid only locally: see `conditions`.\n";
    text_ += "#pragma once\n\n#include <array>\n#include <cmath>\n\nnamespace dae_" + name + " {\n\n";
    add_data();
    add_residual();
    add_jacobian();
    text_ += "}  // namespace dae_" + name + "\n";
  }

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  static std::string number(const T& value) {
    const std::string digits = format_number(value);
    return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
  }

  template <class Range, class Show>
  void add_array(const std::string& type, const std::string& name, const Range& items, Show show) {
    text_ += "inline constexpr std::array<" + type + ", " + std::to_string(items.size()) + "> " + name + "{{";
    for (const auto& item : items) text_ += "\n    " + std::string(show(item)) + ",";
    text_ += "\n}};\n";
  }

  void add_data() {
    const auto name = [](const auto& item) { return cpp_literal(to_string(item.expression)); };
    const auto description = [&](const auto& item) {
      return cpp_literal(system_.description(item.expression));
    };
    text_ += "inline constexpr const char* model_name = " + cpp_literal(system_.name()) + ";\n";
    text_ += "inline constexpr int size = " + std::to_string(form_.unknowns.size()) + ";\n";
    text_ += "inline constexpr double start_time = " + number(form_.reduction.start_time) +
             ", stop_time = " + number(form_.reduction.stop_time) + ";\n";
    text_ += "\n// The equations are equivalent to the model while all these hold.\n";
    add_array("const char*", "conditions", form_.reduction.conditions, cpp_literal);
    text_ += "\n// The unknowns. F holds the derivatives of the states alone.\n";
    add_array("const char*", "names", form_.unknowns, name);
    add_array("const char*", "descriptions", form_.unknowns, description);
    add_array("bool", "is_state", form_.unknowns,
              [](const auto& unknown) { return unknown.is_state ? "true" : "false"; });
    text_ += "\n// Each parameter is independent here, even one that the model binds to others.\n";
    add_array("const char*", "parameter_names", system_.parameters(), name);
    add_array("const char*", "parameter_descriptions", system_.parameters(), description);
    add_array("double", "parameters", form_.parameter_values, number);
    text_ += "\n// A consistent start, for those values of the parameters.\n";
    add_array("double", "y_start", form_.unknowns, [](const auto& unknown) { return number(unknown.start); });
    add_array("double", "yp_start", form_.unknowns,
              [](const auto& unknown) { return number(unknown.start_rate); });
  }

  void add_residual() {
    std::vector<NodeId> roots;
    Strings results;
    for (const Expr<T>& residual : form_.residuals) {
      roots.push_back(residual.id());
      results.push_back(operand(residual.id()));
    }
    for (std::size_t k = 0; k < form_.unknowns.size(); ++k) {
      if (form_.unknowns[k].is_state)
        results.push_back("yp[" + std::to_string(k) + "] - y[" + std::to_string(k + 1) + "]");
    }
    add_function("residual", "[[maybe_unused]] const double* yp", roots, results);
  }

  void add_jacobian() {
    std::map<std::pair<int, int>, std::string> entries;  // By column and row.
    std::vector<NodeId> roots;
    int row = 0;
    for (; row < std::ssize(form_.residuals); ++row) {
      for (const auto [leaf, derivative] : gradient(graph_, form_.residuals[row].id())) {
        roots.push_back(derivative);
        entries[{places_.find(leaf), row}] = operand(derivative);
      }
    }
    for (int k = 0; k < std::ssize(form_.unknowns); ++k) {
      if (!form_.unknowns[k].is_state) continue;
      entries[{k, row}] = "alpha";
      entries[{k + 1, row++}] = "-1.0";
    }
    std::vector<int> starts(form_.unknowns.size() + 1, 0);
    Strings results;
    for (const auto& [position, value] : entries) {
      ++starts[position.first + 1];
      results.push_back(value);
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    text_ += "// dF/dy + alpha dF/dy', in compressed columns.\n";
    add_array("int", "column_starts", starts, [](int start) { return std::to_string(start); });
    add_array("int", "rows", entries, [](const auto& entry) { return std::to_string(entry.first.second); });
    add_function("jacobian", "[[maybe_unused]] double alpha", roots, results);
  }

  void add_function(const std::string& name, const std::string& argument, const std::vector<NodeId>& roots,
                    const Strings& results) {
    refuse_calls(graph_, roots);
    text_ += "\ninline void " + name + "([[maybe_unused]] double t, [[maybe_unused]] const double* y, " +
             argument +
             ",\n                     double* out, [[maybe_unused]] const double* p = parameters.data()) {\n";
    for (const NodeId id : graph_.reachable(roots)) {
      if (arity(graph_[id].op) > 0)
        text_ += "  const double " + operand(id) + " = " + operation(graph_[id]) + ";\n";
    }
    for (std::size_t k = 0; k < results.size(); ++k)
      text_ += "  out[" + std::to_string(k) + "] = " + results[k] + ";\n";
    text_ += "}\n\n";
  }

  [[nodiscard]] std::string operand(NodeId id) const {
    const Op op = graph_[id].op;
    if (op == Op::constant)
      return graph_.value(id) < T(0) ? "(" + number(graph_.value(id)) + ")" : number(graph_.value(id));
    if (op == Op::time) return "t";
    if (arity(op) > 0) return "v" + std::to_string(id);
    return (op == Op::variable ? "y[" : "p[") + std::to_string(places_.find(id)) + "]";
  }

  [[nodiscard]] std::string operation(const Node& node) const {
    const bool is_square = node.op == Op::power && graph_.integer(node.arguments[1]) == 2;
    const std::string pattern = is_square ? "$0*$0" : cpp_pattern(node.op);
    std::string text;
    for (std::size_t k = 0; k < pattern.size(); ++k)
      text += pattern[k] == '$' ? operand(node.arguments[pattern[++k] - '0']) : std::string(1, pattern[k]);
    return text;
  }

  const FirstOrderForm<T>& form_;
  const System<T>& system_;
  Graph<T>& graph_;
  NodeMap places_;
  std::string text_;
};

}  // namespace amenable::detail
