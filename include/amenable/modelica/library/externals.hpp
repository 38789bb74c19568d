#pragma once

// What stands in for external functions. A text never loads code, and never writes a file.

#include <amenable/modelica/library/library_tables.hpp>
#include <cctype>
#include <map>
#include <string>
#include <vector>

namespace amenable::detail::flat {

class Externals {
 public:
  Externals(Scope& scope, const std::vector<Bound>& bound)
      : scope_(scope), source_(*scope.model().sources[0]), bound_(bound), tables_(scope) {}

  ExternalOutcome call(const ExternalCall& call) {
    for (int k = 0; k < std::ssize(bound_); ++k) {
      if (bound_[k].name == call.function || bound_[k].name == call.name)
        return {call_bound(k, call.inputs, call.span)};
    }
    if (std::optional<ExternalOutcome> outcome = tables_.call(call)) return *std::move(outcome);
    if (std::optional<Value> result = string_function(call)) return {result};
    if (call.name == "dgesv") return solve_linear(call);
    if (call.name == "ModelicaError")
      return {.checks =
                  scope_.check(zero, scope_.text_of(call.expand.scalar(call[0], Type::string)), call.span)};
    if (call.name == "ModelicaInternal_print" && call.text(1).empty()) return {};
    return {.refusal = scope_.fault(source_, call.span,
                                    "the external function " + call.name +
                                        " is not supported; a program in C++ can bind a Function to it",
                                    ErrorKind::unsupported)};
  }

  /// An export calls two of the library's functions without defining them. Any text may so call a bound one.
  std::optional<Outcome> call_undeclared(const std::string& name, Values arguments, Span span) {
    for (int k = 0; k < std::ssize(bound_); ++k) {
      if (bound_[k].name == name) return Outcome{{call_bound(k, arguments, span)}};
    }
    if (arguments.empty() || arguments[0].type != Type::string || arguments[0].array) return std::nullopt;
    if (name == "Modelica.Utilities.Streams.error")
      return Outcome{{}, scope_.check(zero, scope_.text_of(arguments[0].scalar), span)};
    const bool is_to_terminal = arguments.size() == 1 || (arguments[1].type == Type::string &&
                                                          scope_.text_of(arguments[1].scalar).empty());
    return name == "Modelica.Utilities.Streams.print" && is_to_terminal ? std::optional(Outcome{})
                                                                        : std::nullopt;
  }

 private:
  /// Arrays and records are passed element by element.
  Value call_bound(int k, Values inputs, Span span) {
    std::vector<Id> numbers;
    for (const Value& input : inputs) {
      scope_.for_each_scalar(input, [&](Id id, Type type) {
        if (type == Type::string) source_.refuse(span, "a string as an argument of " + bound_[k].name);
        numbers.push_back(id);
      });
    }
    if (std::ssize(numbers) != bound_[k].arguments) {
      source_.fail(span, "the Function " + bound_[k].name + " takes " +
                             format_count(bound_[k].arguments, "argument") + ", but is given " +
                             std::to_string(numbers.size()));
    }
    const auto [routine, is_new] = routines_.try_emplace(k, static_cast<int>(scope_.model().routines.size()));
    if (is_new)
      scope_.model().routines.push_back(
          {.name = bound_[k].name, .inputs = bound_[k].arguments, .external = k});
    return {Type::real, span, scope_.result(routine->second, numbers, 0, false)};
  }

  static std::optional<Value> string_function(const ExternalCall& call) {
    const auto whole = [&](std::size_t value) {
      return Value{Type::integer, call.span, integer(static_cast<int>(value))};
    };
    if (call.name == "ModelicaStrings_length") return whole(call.text(0).size());
    if (call.name == "ModelicaStrings_substring") {
      const std::string text = call.text(0);
      const int first = std::max(call.whole(1), 1), last = call.whole(2) < 0 ? first : call.whole(2);
      return call.expand.text(
          first > last || first > std::ssize(text) ? "" : text.substr(first - 1, last - first + 1),
          call.span);
    }
    if (call.name == "ModelicaStrings_skipWhiteSpace") {
      const std::string text = call.text(0);
      return whole(
          std::min(text.find_first_not_of(" \t\n\r\f\v", std::max(call.whole(1), 1) - 1), text.size()) + 1);
    }
    if (call.name != "ModelicaStrings_compare") return std::nullopt;
    std::array texts{call.text(0), call.text(1)};
    if (call.expand.structural(call.expand.scalar(call[2], Type::boolean), call.span, "a choice of case") ==
        0) {
      for (std::string& text : texts)
        std::ranges::transform(text, text.begin(),
                               [](unsigned char c) { return static_cast<char>(std::tolower(c)); });
    }
    return whole(texts[0] < texts[1] ? 1 : texts[0] == texts[1] ? 2 : 3);
  }

  /// LAPACK's dgesv(n, nrhs, A, lda, ipiv, B, ldb, info), for B and info: Gauss's elimination with row
  /// pivots.
  ExternalOutcome solve_linear(const ExternalCall& call) {
    const Value &a = call[2], &b = call[5];
    const int n = call.whole(0), sides = call.whole(1), width = n + sides;
    call.expand.expect(a, Type::real);
    call.expand.expect(b, Type::real);
    call.expand.expect_shape(a, {n, n});
    call.expand.expect_shape(b, b.rank() == 1 && sides == 1 ? Shape{n} : Shape{n, sides});
    std::vector<Formulas> rows(n);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < width; ++j)
        rows[i].emplace_back(scope_, j < n ? a[i * n + j] : b[i * sides + j - n]);
    }
    Formula info = 0;
    for (int k = 0; k < n; ++k) {
      scope_.spend(std::int64_t{4} * n * width, source_, call.span);
      for (int i = k + 1; i < n; ++i) {
        const Formula is_larger = abs(rows[k][k]) < abs(rows[i][k]);
        for (int j = k; j < width; ++j)
          rows[k][j] = choose(is_larger, std::exchange(rows[i][j], choose(is_larger, rows[k][j], rows[i][j])),
                              rows[k][j]);
      }
      info = choose(0 < info, info, choose(0 < abs(rows[k][k]), 0, k + 1));
      for (int i = k + 1; i < n; ++i) {
        for (int j = width; j-- > k + 1;) rows[i][j] = rows[i][j] - rows[i][k] / rows[k][k] * rows[k][j];
      }
    }
    for (int k = n; k-- > 0;) {
      for (int j = n; j < width; ++j) {
        for (int i = k + 1; i < n; ++i) rows[k][j] = rows[k][j] - rows[k][i] * rows[i][j];
        rows[k][j] = rows[k][j] / rows[k][k];
      }
    }
    const Value x = call.expand.generate(Type::real, call.span, b.shape(),
                                         [&](int k) { return rows[k / sides][n + k % sides].id(); });
    (void)call[7];
    return {{}, {{5, x}, {7, {Type::integer, call.span, info.id()}}}};
  }

  Scope& scope_;
  const Source& source_;
  const std::vector<Bound>& bound_;
  LibraryTables tables_;
  std::map<int, int> routines_;  // By bound function.
};

}  // namespace amenable::detail::flat
