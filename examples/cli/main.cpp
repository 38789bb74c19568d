// The program `amenable`. Its manual is docs/driver.md.

#include "command_line.hpp"
#include "program.hpp"

int main(int argc, char** argv) {
  return driver::exit_status_of([&] {
    if (const auto request = driver::parse_command_line(argc, argv)) driver::carry_out(*request);
  });
}
