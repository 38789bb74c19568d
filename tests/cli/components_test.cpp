#include <cmath>
#include <tuple>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"

namespace {

struct Components : cli::Sandbox {
  const std::string circuit = "'" AMENABLE_SOURCE_DIR "/examples/components/Circuit.mo'";

  Components() {
    // With an index of no packages, OpenModelica fetches none.
    std::ignore = run("-p .openmodelica/libraries bin temporary", "mkdir");
    write(".openmodelica/libraries/index.json", R"({"libs":{},"mirrors":[]})");
  }

  [[nodiscard]] cli::Outcome drive(const std::string& words, const std::string& path = "$PATH") const {
    return run(words, R"(HOME="$PWD" TMPDIR="$PWD/temporary" PATH=")" + path + "\" '" AMENABLE_DRIVER "'");
  }

  /// An omc that keeps its script, and runs some commands in the script's folder.
  void install_stand_in(const std::string& commands) const {
    write("bin/omc", "#!/bin/sh\ncp \"$1\" script.mos\ncd \"$(dirname \"$1\")\"\n" + commands + '\n');
    std::ignore = run("+x bin/omc", "chmod");
  }

  [[nodiscard]] cli::Outcome with_stand_in(const std::string& words) const {
    return drive(words, "$PWD/bin:$PATH");
  }

  [[nodiscard]] bool is_tidy() const { return run("-A temporary", "ls").out.empty(); }
};

}  // namespace

TEST_CASE_METHOD(Components, "Without OpenModelica, each command says how to install it") {
  for (const std::string command : {"solve", "analyze", "sweep --vary a=1", "branches", "reduce", "report"}) {
    const cli::Outcome outcome = drive(command + " " + circuit + " --class Circuit.Example", "$PWD/bin");
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.err, StartsWith("error[unsupported]: --class needs OpenModelica") &&
                                ContainsSubstring("conda-forge omcompiler"));
  }
  CHECK(drive("solve " + circuit + " --library .").status == 2);
  CHECK(drive("solve " + circuit + " --class ''").status == 2);
  CHECK_THAT(drive("solve " + circuit + " --class A --library none").err,
             StartsWith("error[io]: cannot read none"));
  CHECK(is_tidy());
}

TEST_CASE_METHOD(Components, "Names and paths reach OpenModelica as strings") {
  install_stand_in(R"(cat >flat.mo <<'END'
package 'M'
  model 'M'
    parameter Real 'k' = 2.0 "not 'n'";
    parameter Integer 'n' = 3;
    Real 'x';
  equation
    'x' = 'k' * 3.0;
  end 'M';
end 'M';
END
printf 'Notification: quiet\n[a.mo:1:1] Warning: loud\n' >messages.txt)");
  write("a \"b\" $(c)\\.mo", "");
  const std::string model = R"( 'a "b" $(c)\.mo' --class 'M"); quit(); //' --at 1)";
  const cli::Outcome outcome = with_stand_in("solve --set k=5" + model);
  CHECK(outcome.out == "time,x\n1,15\n");
  CHECK(outcome.err == "warning: OpenModelica says: [a.mo:1:1] Warning: loud\n");
  CHECK_THAT(read("script.mos"), ContainsSubstring(R"(/a \"b\" $(c)\\.mo", uses)") &&
                                     ContainsSubstring(R"x(stringTypeName("M\"); quit(); //"))x"));

  CHECK_THAT(with_stand_in("solve --set n=5" + model).err,
             ContainsSubstring("--set would have no effect on n"));
  CHECK(with_stand_in("sweep --vary n=1,2" + model).status == 1);
  CHECK(with_stand_in("solve --sensitivity n" + model).status == 1);
  CHECK(is_tidy());
}

TEST_CASE_METHOD(Components, "What goes wrong in OpenModelica is passed on") {
  const std::string words = "analyze " + circuit + " --class A";
  install_stand_in("echo 'Error: Class A not found' >messages.txt");
  CHECK(with_stand_in(words).err ==
        "error[parse]: OpenModelica cannot flatten A:\nError: Class A not found\n");
  install_stand_in("echo 'model M' >flat.mo; echo 'out of memory' >&2; exit 3");
  CHECK_THAT(with_stand_in(words).err, EndsWith("omc ended with the status 3:\nout of memory\n"));
  CHECK(is_tidy());
}

TEST_CASE_METHOD(Components, "The real OpenModelica flattens a circuit, where it is installed") {
  if (run("-v omc", "command").status != 0) return;
  const std::string rows = " --output large.v --at 0.3 --rtol 1e-9 --atol 1e-9";
  const cli::Outcome outcome =
      drive("solve " + circuit + " --class Circuit.Example --set battery.V=5" + rows);
  INFO(outcome.err);
  CHECK_THAT(outcome.column(1).at(0), WithinAbs(5 * (1 - std::exp(-1.0)), 1e-7));

  write("slow \"one\".mo", "model Slow extends Circuit.Example(resistor(R = 200)); end Slow;");
  for (const std::string& library : {circuit, std::string("'" AMENABLE_SOURCE_DIR "/examples/components'")}) {
    const cli::Outcome slow =
        drive(std::string("solve 'slow \"one\".mo' --class Slow --library ").append(library + rows));
    INFO(slow.err);
    CHECK_THAT(slow.column(1).at(0), WithinAbs(10 * (1 - std::exp(-0.5)), 1e-7));
  }
  CHECK_THAT(drive("analyze " + circuit + " --class Circuit.None").err,
             ContainsSubstring("Circuit.None not found"));
  write("broken.mo", "model Broken\n  Real x\nend Broken;");
  CHECK_THAT(
      drive("analyze broken.mo --class Broken").err,
      StartsWith("error[parse]: OpenModelica cannot flatten Broken") && ContainsSubstring("broken.mo:3"));
  CHECK(is_tidy());
}
