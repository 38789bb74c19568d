#pragma once

// The external functions of the Modelica Standard Library's tables, after its documentation.

#include <amenable/modelica/functions/routine_compiler.hpp>
#include <amenable/modelica/library/external_call.hpp>
#include <amenable/modelica/library/interpolation.hpp>
#include <amenable/modelica/library/table_file.hpp>
#include <deque>
#include <map>
#include <string>

namespace amenable::detail::flat {

/// A table is made once, so the parameters that it is made of are frozen.
class LibraryTables {
 public:
  explicit LibraryTables(Scope& scope) : scope_(scope) {}

  std::optional<ExternalOutcome> call(const ExternalCall& call) {
    constexpr std::string_view prefix = "ModelicaStandardTables_Combi";
    if (!call.name.starts_with(prefix)) return std::nullopt;
    const std::string rest = call.name.substr(prefix.size()), kind = rest.substr(0, rest.find('_'));
    const std::string what = rest.substr(std::min(rest.size(), kind.size() + 1));
    if (!is_among(kind, {"TimeTable", "Table1D", "Table2D"})) return std::nullopt;
    if (what == "init2" || what == "init3") return ExternalOutcome{construct(call, kind, what == "init3")};
    if (!is_among(what, {"getValue", "nextTimeEvent", "minimumTime", "maximumTime", "minimumAbscissa",
                         "maximumAbscissa"}))
      return std::nullopt;
    const Object* const handle = scope_.object_at(scope_.checked(call.expand.scalar(call[0], Type::object)));
    const Value* const place = handle != nullptr && handle->type == kind ? handle->find("#") : nullptr;
    if (place == nullptr || !is_integer(place->scalar))
      call.fail(call.name + " needs a Combi" + kind + " that does not vary");
    Data& table = tables_[integer_value(place->scalar)];
    const auto real = [&](Formula value) { return Value{Type::real, call.span, value.id()}; };
    const auto argument = [&](std::size_t k) { return Formula(scope_, call.number(k)); };
    if (what.starts_with("m")) {
      const auto end = [&](const Axis& axis) {
        return real(what.starts_with("min") ? axis.x[0] : axis.x.back());
      };
      if (!table.surface) return ExternalOutcome{end(table.axis)};
      const std::array ends{end(table.surface->axes[0]), end(table.surface->axes[1])};
      return ExternalOutcome{{}, {{1, call.expand.stacked(ends, {2}, call.span)}}};
    }
    ExternalOutcome outcome;
    if (what == "nextTimeEvent") {
      outcome.result = real(
          enclosed(table, 0, {argument(1)}, [&](const Formulas& at) { return next_event(table, at[0]); }));
    } else if (table.surface) {
      outcome.result = real(enclosed(table, 0, {argument(1), argument(2)},
                                     [&](const Formulas& at) { return (*table.surface)(at[0], at[1]); }));
      const Formula is_inside =
          both(covers(table.surface->axes[0], argument(1)), covers(table.surface->axes[1], argument(2)));
      outcome.checks = check_inside(table, is_inside, call);
    } else {
      const int column = call.whole(1);
      if (column < 1 || column > std::ssize(table.columns))
        call.fail("the table has no output " + std::to_string(column));
      const bool is_timed = table.is_timed;
      const Formulas at = is_timed ? Formulas{argument(2), argument(3)} : Formulas{argument(2)};
      outcome.result = real(enclosed(table, column, at, [&](const Formulas& u) {
        const auto piece = [&](int k, Formula place_on_axis) {
          return table.piece(column - 1, k, place_on_axis);
        };
        return is_timed ? at_time(table, u[0], u[1], piece) : table.axis.search(u[0], piece);
      }));
      const Formula is_early = is_timed ? at[0] < table.start : 0;
      outcome.checks =
          check_inside(table, choose(is_early, 1, covers(table.axis, at[0] - table.shift)), call);
    }
    return outcome;
  }

 private:
  /// Up to this size, all pieces together cost less than a call, and structure and series can see them.
  static constexpr std::size_t inlined_entries = 32;

  struct Data {
    Axis axis;
    std::vector<Formulas> columns{}, slopes{};
    std::optional<Surface> surface{};
    bool is_timed = false;
    Formula start = 0, shift = 0;
    std::size_t entries = 0;
    std::map<int, int> routines{};  // By column.

    [[nodiscard]] Formula piece(int column, int k, Formula u) const {
      return axis.piece(
          k, u, [&](int row) { return columns[column][row]; }, [&](int row) { return slopes[column][row]; });
    }
  };

  Formula fixed(Id id, const ExternalCall& call) {
    call.expand.structural(scope_.checked(id), call.span, "a number of a table");
    return {scope_, id};
  }

  std::vector<Formulas> rows_of(const ExternalCall& call, std::optional<std::size_t> delimiter) {
    std::string name = call.text(0);
    if (name.empty() || name == "NoName") {
      const Value& matrix = call[2];
      call.expand.expect(matrix, Type::real);
      if (matrix.rank() != 2) call.fail("a table is a matrix");
      std::vector<Formulas> rows(matrix.shape()[0]);
      for (int k = 0; k < matrix.size(); ++k) rows[k / matrix.shape()[1]].push_back(fixed(matrix[k], call));
      return rows;
    }
    if (name.starts_with("file://")) name.erase(0, std::string_view("file://").size());
    if (name.starts_with("modelica://") || name.ends_with(".mat"))
      call.expand.source().refuse(call.span, "the table file " + name, "give the path of a text or CSV file");
    std::error_code ignored;
    std::filesystem::path path = std::filesystem::path(call.expand.source().name()).parent_path() / name;
    if (!std::filesystem::is_regular_file(path, ignored)) path = name;
    if (!std::filesystem::is_regular_file(path, ignored)) call.fail("there is no table file " + name);
    TableFile file(scope_, path);
    if (!name.ends_with(".csv") && !name.ends_with(".CSV")) return file.matrix(call.text(1));
    return delimiter ? file.csv(call.text(*delimiter), call.whole(*delimiter + 1)) : file.csv(",", 0);
  }

  /// Only a table in time may repeat a time, which is a jump.
  Axis axis_of(Formulas x, std::size_t smoothness, bool may_jump, const ExternalCall& call) {
    const int smooth = call.whole(smoothness), outside = call.whole(smoothness + 1);
    if (smooth < 1 || smooth > 6 || outside < 1 || outside > 4)
      call.fail("this table has an unknown smoothness or extrapolation");
    Axis axis{std::move(x), {}, Smoothness{smooth}, Extrapolation{outside}};
    for (const Formula& place : axis.x) {
      const double next = scope_.evaluate(place.id()).value_or(NAN),
                   before = axis.numbers.empty() ? -HUGE_VAL : axis.numbers.back();
      if (!(before < next) && !(before == next && may_jump && !axis.is_cubic()))
        call.fail("an axis of this table has " + format_number(next) + " after " + format_number(before) +
                  "; it must ascend");
      axis.numbers.push_back(next);
    }
    if (axis.extrapolation == Extrapolation::periodic && axis.last() > 0 &&
        axis.numbers[0] == axis.numbers.back())
      call.fail("the period of this table is 0");
    return axis;
  }

  Value construct(const ExternalCall& call, const std::string& kind, bool knows_csv) {
    // The places of the arguments after (file, name, matrix, rows, columns).
    const bool is_timed = kind == "TimeTable", is_surface = kind == "Table2D";
    const std::size_t smoothness = is_timed     ? 8
                                   : is_surface ? 5
                                                : 7,
                      delimiter = smoothness + (is_timed ? 5 : 3);
    std::vector<Formulas> rows = rows_of(call, knows_csv ? std::optional(delimiter) : std::nullopt);
    if (rows.size() < (is_surface ? 2U : 1U) || rows[0].size() < 2)
      call.fail("this table has too few rows or columns");
    const auto column_of = [&](std::size_t j) {
      Formulas column;
      for (std::size_t i = is_surface ? 1 : 0; i < rows.size(); ++i) column.push_back(rows[i][j]);
      return column;
    };
    Data table{axis_of(column_of(0), smoothness, is_timed, call)};
    table.entries = rows.size() * (is_surface ? rows[0].size() : 1);
    scope_.spend(std::ssize(rows) * std::ssize(rows[0]), call.expand.source(), call.span);
    if (is_surface) {
      if (table.axis.smoothness > Smoothness::held)
        call.fail("a table over two axes has linear or constant segments, or a continuous derivative");
      for (Formulas& row : rows) row.erase(row.begin());
      table.surface.emplace(table.axis, axis_of(rows[0], smoothness, false, call),
                            std::vector(rows.begin() + 1, rows.end()));
    }
    for (int k = 0; !is_surface && k < call[smoothness - 2].size(); ++k) {
      const int j = call.expand.whole_number(call[smoothness - 2][k], call.span, "a column");
      if (j < 1 || j > std::ssize(rows[0])) call.fail("this table has no column " + std::to_string(j));
      table.columns.push_back(column_of(j - 1));
      table.slopes.push_back(table.axis.is_cubic()
                                 ? spline_slopes(table.axis.x, table.columns.back(), table.axis.smoothness)
                                 : Formulas());
    }
    if (is_timed) {
      table.is_timed = true;
      table.start = Formula(scope_, call.number(5));
      table.shift = Formula(scope_, call.number(10));
    }
    tables_.push_back(std::move(table));
    const Value place{Type::integer, call.span, integer(static_cast<int>(tables_.size()) - 1)};
    return {Type::object, call.span, scope_.object({kind, {{"#", place}}})};
  }

  static Formula covers(const Axis& axis, Formula u) {
    return axis.extrapolation == Extrapolation::none ? both(axis.x[0] <= u, u <= axis.x.back()) : 1;
  }

  Checks check_inside(const Data& table, Formula is_inside, const ExternalCall& call) {
    if (table.axis.extrapolation != Extrapolation::none) return {};
    return scope_.check(is_inside.id(), "a table that allows no extrapolation is read outside its range",
                        call.span);
  }

  using LookUp = FunctionRef<Formula(const Formulas&)>;

  /// A large table is a routine, whose look-up takes logarithmic time.
  Formula enclosed(Data& table, int key, const Formulas& at, LookUp look_up) {
    if (table.entries <= inlined_entries) return look_up(at);
    if (!table.routines.contains(key)) {
      std::vector<int> meshes;
      for (std::size_t k = 0; k < at.size() && !table.is_timed; ++k) {
        const Axis& axis = table.surface ? table.surface->axes[k] : table.axis;
        meshes.push_back(compile(1, [&](const Formulas& u) { return axis.mesh(u[0]); }));
      }
      const int routine = table.routines[key] = compile(at.size(), look_up);
      scope_.model().routines[routine].meshes = std::move(meshes);
    }
    std::vector<Id> arguments = inputs_[table.routines[key]];
    for (std::size_t k = 0; k < at.size(); ++k) arguments[k] = at[k].id();
    return {scope_, scope_.result(table.routines[key], arguments, 0, false)};
  }

  int compile(std::size_t count, LookUp look_up) {
    Formulas places;
    std::vector<Id> inputs;
    while (places.size() < count)
      places.emplace_back(scope_, inputs.emplace_back(scope_.unknown(Node::Kind::placeholder)));
    const Id value = look_up(places).id();
    RoutineCompiler compiler(scope_.model(), inputs, [](Id /*id*/) { return false; });
    const auto number = static_cast<int>(scope_.model().routines.size());
    scope_.model().routines.push_back(compiler.compile("CombiTable", {value}));
    inputs_[number] = compiler.inputs;
    return number;
  }

  /// By so much may two computations of the time of one row differ. Each rounds at most four times.
  Formula slack(const Data& table, Formula time) {
    return 8 * Formula(scope_, scope_.named(Named::epsilon)) *
           (abs(time) + abs(table.shift) + abs(table.axis.x[0]));
  }

  /// Every row is an event, whatever the text asks for: the result is the same, and no step passes a kink.
  Formula next_event(const Data& table, Formula time) {
    const Axis& axis = table.axis;
    const Formula never(scope_, scope_.named(Named::largest)), later = time + slack(table, time);
    const Formula origin = table.shift + axis.whole_periods(later - table.shift), u = later - origin;
    const bool is_periodic = axis.extrapolation == Extrapolation::periodic && axis.last() > 0;
    const Formula next = piecewise(
        is_periodic ? 0 : -1, axis.last() - (is_periodic ? 1 : 0), [&](int k) { return axis.x[k] <= u; },
        [&](int k) { return k == axis.last() ? never : origin + axis.x[k + 1]; });
    return choose(later < table.start, table.start, next);
  }

  /// The piece is that which ends at the next event, so it changes only there.
  Formula at_time(const Data& table, Formula time, Formula next, FunctionRef<Formula(int, Formula)> piece) {
    const Axis& axis = table.axis;
    const Formula earlier = next - slack(table, next);
    const Formula origin = table.shift + axis.whole_periods(earlier - table.shift), u = earlier - origin;
    const bool is_periodic = axis.extrapolation == Extrapolation::periodic && axis.last() > 0;
    const Formula value = piecewise(
        is_periodic ? 0 : -1, axis.last() - (is_periodic ? 1 : 0), [&](int k) { return axis.x[k] <= u; },
        [&](int k) { return piece(k, time - origin); });
    return choose(next <= table.start, 0, value);
  }

  Scope& scope_;
  std::deque<Data> tables_;
  std::map<int, std::vector<Id>> inputs_;  // By routine.
};

}  // namespace amenable::detail::flat
