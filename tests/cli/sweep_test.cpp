#include <cmath>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"

namespace {

struct Sweep : cli::Sandbox {
  const std::string pendula =
      "sweep " AMENABLE_SOURCE_DIR "/examples/models/pendulum.mo --vary L=0.5:2:40 --vary g=1:10:8";
};

}  // namespace

TEST_CASE_METHOD(Sweep, "A sweep writes the run, its values, the time and the columns") {
  write("decay.mo",
        "model M parameter Real k = 1; Real x(start = 1, fixed = true); equation der(x) = -k*x; end M;");
  const cli::Outcome outcome =
      run("sweep decay.mo --vary k=1:2:3 --vary x=1,4 --at 1 --sensitivity k --rtol 1e-10");
  CHECK(outcome.header() == "run,k,start(x),time,x,d(x)/d(k)");
  CHECK(outcome.column(0) == std::vector<double>{0, 1, 2, 3, 4, 5});
  CHECK(outcome.column(1) == std::vector<double>{1, 1, 1.5, 1.5, 2, 2});
  CHECK_THAT(outcome.column(4).at(3), WithinAbs(4 * std::exp(-1.5), 1e-6));
  CHECK_THAT(outcome.column(5).at(3), WithinAbs(-4 * std::exp(-1.5), 1e-6));
  for (const std::string wrong :
       {"", "--vary k", "--vary k=1:2", "--vary k=1:2:0", "--vary k=1:2:2.5", "--vary k=1,,2"}) {
    CAPTURE(wrong);
    CHECK(run("sweep decay.mo " + wrong).status == 2);
  }
  CHECK_THAT(run("sweep decay.mo --vary K=1").err, StartsWith("error[parse]") && ContainsSubstring("K"));
}

// The rod is too short for the start of the first runs.
TEST_CASE_METHOD(Sweep, "A sweep gives the same bytes on any number of threads, also where runs fail",
                 "[slow]") {
  const cli::Outcome one = run(pendula + " --points 3 --threads 1");
  CHECK(one.status == 1);
  CHECK(one.column(0).size() == 3 * 37 * 8);
  CHECK_THAT(one.err, StartsWith("error[inconsistent_initial_values]: run 0, with L = 0.5 and g = 1: ") &&
                          EndsWith("24 of 320 runs failed\n"));
  for (const std::string threads : {"2", "7"}) {
    const cli::Outcome many = run(pendula + " --points 3 --threads " + threads);
    CHECK((many.out == one.out && many.err == one.err));
  }
}

#ifdef AMENABLE_MPI_DRIVER
TEST_CASE_METHOD(Sweep, "Two ranks give the output of one process") {
  const cli::Outcome one = run(pendula);
  const cli::Outcome two = run(pendula + " -o result.csv", AMENABLE_MPI_DRIVER);
  CHECK((two.status == 1 && two.out.empty() && read("result.csv") == one.out));
  CHECK_THAT(two.err, StartsWith(one.err));

  // These take more paths than one rank is handed at a time.
  write("roots.mo",
        "model M Real a, b, c, d; equation a^4 + b^4 + c^4 + d^4 = 4; a^4 + 2*b^3*c - d^4 + c^4 = 1 + a;"
        " a^3*d - b^4 + c^3*a + d^4 = b; a^4 - c^4 + b^3*d + d^3*c + b^4 = 2 + c; end M;");
  const cli::Outcome alone = run("branches roots.mo --json");
  CHECK(alone.status == 0);
  CHECK(run("branches roots.mo --json", AMENABLE_MPI_DRIVER).out == alone.out);
}

TEST_CASE_METHOD(Sweep, "An error on one rank ends all with one message") {
  for (const std::string file : {"missing/result.csv", "/dev/full"}) {
    const cli::Outcome outcome = run(pendula + " --points 500 -o " + file, AMENABLE_MPI_DRIVER);
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.err, ContainsSubstring("error[io]: cannot write " + file));
  }
  const cli::Outcome wrong = run(pendula + " --vary g", AMENABLE_MPI_DRIVER);
  CHECK(wrong.status == 2);
  CHECK(wrong.err.find("error[usage]") == wrong.err.rfind("error["));
}
#endif
