#include <string>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"

TEST_CASE("The driver eliminates, as text, JSON and LaTeX") {
  const cli::Sandbox sandbox;
  sandbox.write("m.mo",
                "model M parameter Real k, c = 0.25; input Real u; Real x, 'y\"';"
                "equation der('y\"') = x; der(x) = u - k*'y\"' - c*x; end M;");
  const std::string command = "eliminate m.mo --keep 'y\"' ";
  CHECK_THAT(sandbox.run(command).out, EndsWith("\n4*der(der('y\"')) + der('y\"') + 4*k*'y\"' - 4*u = 0\n"));
  CHECK_THAT(sandbox.run(command + "--json --set k=1/4 --set c=0").out,
             ContainsSubstring(R"("resultant": "4*der(der('y\"')) + 'y\"' - 4*u",)") &&
                 ContainsSubstring(R"("differentiations": [1,0],)") &&
                 ContainsSubstring(R"("matrix_size": [1,1],)"));
  CHECK(sandbox.run("eliminate m.mo --keep x --latex").out ==
        "4 \\, \\ddot{x} + \\dot{x} + 4 \\, k \\, x - 4 \\, \\dot{u} = 0\n");
  CHECK(sandbox.run(command + "--json --latex").status == 2);
  CHECK(sandbox.run(command + "--determinant guess").status == 2);
  CHECK_THAT(sandbox.run(command + "--max-work 0").err, StartsWith("error[unsupported]: max_work"));
  CHECK_THAT(sandbox.run("eliminate m.mo --keep z").err, ContainsSubstring("unknown name 'z'"));
}

TEST_CASE("The driver keeps numbers of any length exact") {
  const cli::Sandbox sandbox;
  const std::string digits = "1" + std::string(400, '0') + "7";
  sandbox.write("m.mo",
                "model M Real y; equation der(y) = -" + digits + "*y + 1.00000000000000000001e20; end M;");
  CHECK_THAT(sandbox.run("eliminate m.mo --keep y").out,
             EndsWith("\nder(y) + " + digits + "*y - 100000000000000000001 = 0\n"));
}
