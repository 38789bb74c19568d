#include <amenable/modelica/read_model_impl.hpp>
#include <amenable/tables/csv.hpp>

#include <boost/multiprecision/cpp_bin_float.hpp>
#include <locale>
#include <sstream>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/minimal_scalar.hpp"

using namespace amenable;
using namespace expressions;
using boost::multiprecision::cpp_bin_float_50;

TEMPLATE_TEST_CASE("Numbers are converted in the scalar type itself", "", float, double, long double,
                   cpp_bin_float_50, MinimalScalar) {
  const auto is = [](const char* text, int numerator, int denominator) {
    return parse_number<TestType>(text) == TestType(numerator) / TestType(denominator);
  };
  CHECK(is("0.1", 1, 10));
  CHECK(is(" -00.0700 ", -7, 100));
  CHECK(is("+.3E-2", 3, 1000));
  CHECK(is("12.e+3", 12'000, 1));
  CHECK(is("1200", 1200, 1));
  CHECK(is("0.0e999999999999999999999", 0, 1));

  for (const char* text : {"", "-", ".", "e5", "1e", "1,5", "1 2", "--1", "0x10", "nan", "inf"}) {
    CHECK_THAT(error_of([&] { parse_number<TestType>(text); }), ContainsSubstring("is not a number"));
  }
  for (const char* text : {"1e999999999999999999999", "1e-999999999999999999999"}) {
    CHECK_THAT(error_of([&] { parse_number<TestType>(text); }),
               ContainsSubstring("out of the scalar type's range"));
  }
}

TEST_CASE("A scalar with no constructor from text reads numbers of any length and size") {
  const auto read = [](const std::string& text) { return reveal(parse_number<MinimalScalar>(text)); };
  CHECK_THAT(read("0." + std::string(1000, '3')), WithinRel(1.0 / 3, 1e-15));
  CHECK_THAT(read("1.234567890123456e-300"), WithinRel(1.234567890123456e-300, 1e-14));
  CHECK_THAT(read("1.7e308"), WithinRel(1.7e308, 1e-14));
  CHECK_THAT(error_of([&] { read("1e309"); }), ContainsSubstring("range"));
}

TEMPLATE_TEST_CASE("The literals of a model have the precision of its scalar type", "", cpp_bin_float_50,
                   MinimalScalar) {
  const auto model = parse_model<TestType>("model M annotation(experiment(StopTime = 0.1)); end M;");
  CHECK(bool(model.stop_time == TestType(1) / TestType(10)));
  const TestType zero =
      value_of(parse_expression(model.system, "sin(Modelica.Constants.pi) + log10(0.001) + 3"));
  CHECK(bool(detail::math::abs(zero) < TestType(10) * detail::math::epsilon<TestType>()));
}

TEMPLATE_TEST_CASE("Numbers in CSV read back as they were", "", float, double, long double,
                   cpp_bin_float_50) {
  for (int k = -30; k <= 30; ++k) {
    const TestType value = detail::math::exp(TestType(k)) / TestType(k % 2 == 0 ? 3 : -7);
    std::ostringstream out;
    write_csv_row<TestType>(out, {value});
    REQUIRE(parse_number<TestType>(out.str().substr(0, out.str().size() - 1)) == value);
  }
}

TEST_CASE("CSV quotes the names that need it, and ignores the locale") {
  struct DecimalComma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    std::string do_grouping() const override { return "\3"; }
  };
  std::ostringstream out;
  out.imbue(std::locale(out.getloc(), new DecimalComma));
  write_csv_header(out, {"time", "atan2(x, y)", "a \"b\""});
  write_csv_row<double>(out, {0.5, -12345.25, 1e-300});
  CHECK(out.str() == "time,\"atan2(x, y)\",\"a \"\"b\"\"\"\n0.5,-12345.25,1e-300\n");
}

TEST_CASE("No name in CSV becomes a spreadsheet's formula") {
  std::ostringstream out;
  write_csv_header(out, {"=1+1", "-x", " +y", "@z", "a;=b", "\t=c", "a - b"});
  CHECK(out.str() == "'=1+1,'-x, '+y,'@z,a;'=b,\t'=c,a - b\n");
}
