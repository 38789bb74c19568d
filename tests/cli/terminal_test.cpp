#include <cmath>
#include <string>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"

namespace {

const std::string driver = "'" AMENABLE_DRIVER "'";

struct Terminal : cli::Sandbox {
  Terminal() {
    write("m.mo",
          "model M parameter Real a = 1; Real x(start = 0, fixed = true); equation der(x) = a*cos(time); end "
          "M;");
    // Runs a command, and sends it Ctrl-C once a file holds a text.
    write("interrupt", R"sh(file=$1 text=$2; shift 2
      (for k in $(seq 1200); do grep -qs "$text" "$file" && break; sleep 0.1; done; kill -INT $$) &
      exec env --default-signal=INT "$@")sh");
  }

  const std::string endless = " m.mo --max-steps 1000000000000 --stop 1e9 ";
};

}  // namespace

TEST_CASE_METHOD(Terminal, "Ctrl-C keeps the rows so far, and a pipe gets no bar") {
  const cli::Outcome outcome =
      run("solve" + endless + "--points 10000001", "sh interrupt stdout ^100100, " + driver);
  CHECK(outcome.status == 130);
  CHECK_THAT(outcome.err, StartsWith("terminated at time") && ContainsSubstring("interrupted") &&
                              !ContainsSubstring("\r"));
  CHECK(outcome.out.ends_with('\n'));
  const std::vector<double> times = outcome.column(0);
  REQUIRE(times.size() > 1000);
  CHECK(times.back() - times[times.size() - 2] <= 100);
  CHECK_THAT(outcome.column(1).at(1), WithinAbs(std::sin(100.0), 1e-4));
}

TEST_CASE_METHOD(Terminal, "Ctrl-C keeps the whole runs of a sweep") {
  const cli::Outcome outcome = run("sweep m.mo --vary a=1:2:10000000 --stop 100 --points 3 --threads 2",
                                   "sh interrupt stdout ^500, " + driver);
  CHECK(outcome.status == 130);
  const std::vector<double> runs = outcome.column(0);
  CHECK(static_cast<double>(runs.size()) == 3 * (runs.back() + 1));
}

TEST_CASE_METHOD(Terminal, "A terminal gets a bar, which makes way for other text") {
  write("inner", "exec sh interrupt screen 'solving \\[' " + driver + " solve" + endless + "--points 2");
  const cli::Outcome outcome = run("--quiet --flush --return --command 'sh inner' screen", "script");
  CHECK(outcome.status == 130);
  CHECK_THAT(outcome.out,
             ContainsSubstring("\rsolving [") && ContainsSubstring("% ") && ContainsSubstring("\r\x1b[K"));
  // Of each line, what follows the last erasure stays on the screen.
  for (const std::string& line : cli::split(outcome.out, '\n')) {
    const std::size_t erased = line.rfind("\r\x1b[K");
    CHECK_THAT(erased == std::string::npos ? line : line.substr(erased), !ContainsSubstring("solving"));
  }
}

TEST_CASE_METHOD(Terminal, "Neither the locale nor spaces and accents in paths change a result") {
  const std::string model =
      "model M input Real u; Real x(start = 0.5, fixed = true); equation der(x) = u; end M;";
  write("plain.mo", model);
  write("plain.csv", "time,u\n0,1.5\n1,2.5\n");
  write("mod\u00E8le 1.mo", model);
  write("entr\u00E9e 1.csv", read("plain.csv"));
  const cli::Outcome plain = run("solve plain.mo --input plain.csv --points 3");
  CHECK_THAT(plain.column(1).back(), WithinAbs(2.5, 1e-12));
  CHECK(run("solve 'mod\u00E8le 1.mo' --input 'entr\u00E9e 1.csv' --points 3 -o 'r\u00E9sultat 1.csv'",
            "LC_ALL=de_DE.UTF-8 " + driver)
            .status == 0);
  CHECK(read("r\u00E9sultat 1.csv") == plain.out);
}

TEST_CASE_METHOD(Terminal, "Each command has its help, with an example") {
  for (const std::string command :
       {"analyze", "solve", "sweep", "branches", "reduce", "eliminate", "report", "fit"})
    CHECK_THAT(run(command + " --help").out, ContainsSubstring("Example:\n  amenable " + command));
}

TEST_CASE_METHOD(Terminal, "The driver adds columns with the estimated error") {
  const cli::Outcome outcome = run("solve m.mo --at 20 --rtol 1e-3 --atol 1e-3 --estimate-error");
  CHECK(outcome.header() == "time,x,error(x)");
  CHECK_THAT(outcome.column(2).at(0), WithinRel(outcome.column(1).at(0) - std::sin(20.0), 0.05));
}
