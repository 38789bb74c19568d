#include <amenable/tables/read_inputs.hpp>

#include <sstream>
#include <string>

#include "support/catch.hpp"
#include "support/expressions.hpp"

using namespace amenable;

namespace {

using Cases = std::map<std::string, std::string>;

/// The tables that a text gives, or its error.
std::string tables(const std::string& text) {
  System<double> system;
  for (const char* name : {"force", "A[1,2]", "Ab", "aB", "on"}) system.input(name);
  std::ostringstream out;
  const std::string error = expressions::error_of([&] {
    parse_inputs(system, text, {.degree = 1, .discrete = {{"on", Domain::boolean}}}, "u.csv");
    for (const auto& [symbol, table] : system.behaviour().tables) {
      out << system.graph().name(symbol) << '^' << *table->degree;
      for (std::size_t k = 0; k < table->times.size(); ++k)
        out << ' ' << table->times[k] << ':' << table->values[k];
      out << ';';
    }
  });
  return error == "no error" ? out.str() : error;
}

}  // namespace

TEST_CASE("A table reads the same however it was saved") {
  std::string wide = "\xFF\xFE";
  for (const char c : std::string("time\tforce\r\n0\t1.5\r\n0.5\t-2\r\n")) wide += {c, '\0'};
  for (const std::string& text : std::vector<std::string>{
           "time,force\n0,1.5\n0.5,-2", "\xEF\xBB\xBFtime,force\r\n0,1.5\r\n0.5,-2\r\n",
           "time,force\r0,1.5\r0.5,-2\r", wide, "Time;FORCE\n0;1,5\n0,5;-2\n",
           "t\tforce\n0\t1,500\n5E-1\t\u22122,0\n", "\"time\",\"force\"\n\"0\",\"1,5\"\n\"0,5\",\"-2\"\n",
           "sep=;\n\"Run 3\n\ntime;force;\n;;\n0;1.5;\n\n0.5;-2;\n",
           "# time, force\n 0 , +1.5\n# a pause\n .5 , -2.\n", "time,force\n0,1.5\n#0.2,7\n#pause\n0.5,-2",
           "note,'force',Time [s],Force\n\"a, \"\"b\"\"\",1.5,0,9\n,-2,0.5\n",
           "time,force\ns,N\n0,1.5\n0.5,-2", "time;force\n\n[s];[m/s2]\n0;1,5\n0,5;-2",
           "time,force\n(sec),1\n0,1.5\n0.5,-2", "force,time\n1/s,\n1.5,0\n-2,0.5",
           "time,force\nS\n0,1.5\n0.5,-2", "time, the second run\ntime,force\n0,1.5\n0.5,-2"}) {
    INFO(text);
    CHECK(tables(text) == "force^1 0:1.5 0.5:-2;");
  }
  CHECK(tables("time,on,A[1,2],aB\n0,TRUE,1,2\n1,0,3,4") == "A[1,2]^1 0:1 1:3;aB^1 0:2 1:4;on^0 0:1 1:0;");
}

TEST_CASE("A table that is wrong or ambiguous is refused with its place and cause") {
  for (const auto& [text, message] :
       Cases{{"", "line 1, column 1: expected a header"},
             {"0,1\n1,2", "line 1, column 1: expected a header"},
             {"time,froce\n0,1", "did you mean 'force'?"},
             {"time,force\n0,1", "has 1 row"},
             {"time,force\n0,1\n1,x", "line 3, column 3: 'x' is not a number"},
             {"time,force\n0,1\n#DIV/0!,5\n1,2", "line 3, column 1: '#DIV/0!' may begin a comment or a row"},
             {"id,time,force\n#1,0,1\nb,1,2\nc,2,3", "'#1' may begin a comment or a row"},
             {"time,force\n0,nan\n1,2", "'nan' is not a number"},
             {"time,force\n0,1e999\n1,2", "out of the scalar type's range"},
             {"time,force\n0,1\n1,", "line 3, column 3: this row has no value for force"},
             {"time,force\n0,1\n0,2", "line 3, column 1: the times must ascend"},
             {"time,force\n0,1,5\n1,2", "with decimal commas, separate the cells by ';'"},
             {"time,force\n0,\"1\n1,2", "line 2, column 3: this quote is not closed"},
             {"time;force\n0;1,5\n0.5;2", "a point on line 3 and a comma on line 2"},
             {"time\tforce\n0\t1,250\n1\t2", "may group thousands"},
             {"time,force,force\n0,1,2", "the columns 2 and 3 both give force"},
             {"time,t,force\n0,1,2", "the columns 1 and 2 both give the time"},
             {"time,AB\n0,1", "may be any of the inputs Ab and aB"},
             {"time (ms),force\n0,1", "the unit 'ms' is not converted"},
             {"time,force\nms,N\n0,1\n1,2", "line 2, column 1: the unit 'ms' is not converted"},
             {"time,force\ns,5\n0,1\n1,2", "line 2, column 1: 's' is not a number"},
             {"time,force\n,1\n0,1\n1,2", "this row has no value for the time"},
             {"time,force\n0,N\n1,1\n2,2", "'N' is not a number"},
             {"time,force\n0,1\ns,N\n1,2", "line 3, column 1: 's' is not a number"},
             {"time,on\n0,2", "a Boolean input is 0, 1"}}) {
    const std::string error = tables(text);
    CHECK_THAT(error, StartsWith("error[parse]: u.csv") && ContainsSubstring(message));
  }
}

TEST_CASE("A header that we have escaped reads back") {
  const std::vector<std::string> names{"-u", "=a,b", "+v'", "@w", "a;-b", "say \"x\"", "u"};
  System<double> system;
  std::vector<std::string> header{"time"};
  std::vector<double> row{0};
  for (const std::string& name : names) {
    header.push_back(to_string(system.input(name)));
    row.push_back(row.back() + 1);
  }
  std::ostringstream text;
  write_csv_header(text, header);
  write_csv_row(text, row);
  row[0] = 1;
  write_csv_row(text, row);
  CHECK(parse_inputs(system, text.str()).size() == names.size());
  for (const auto& [symbol, table] : system.behaviour().tables)
    CHECK(names.at(static_cast<std::size_t>(table->values[0]) - 1) == system.graph().name(symbol));
}
