// The program `amenable-mpi`, which is `amenable` on many ranks. Rank 0 speaks for all.

#include <amenable/mpi.hpp>
#include <exception>
#include <iostream>
#include <streambuf>

#include "command_line.hpp"
#include "program.hpp"

namespace {

class Silence final : public std::streambuf {
  int overflow(int character) override { return traits_type::not_eof(character); }
};

void take_part(amenable::MpiTeam& team, int argc, char** argv) {
  static Silence silence;
  if (!team.leads()) {
    std::cout.rdbuf(&silence);
    std::cerr.rdbuf(&silence);
  }
  std::exception_ptr wrong_usage;
  const auto work = [&] {
    try {
      std::optional<driver::Request> request = driver::parse_command_line(argc, argv);
      if (!request) return;
      if (request->model == "-")
        throw driver::UsageError("only one rank has a standard input; name the model's file");
      request->team = &team;
      if (!team.leads()) request->file.reset();
      driver::carry_out(*request);
    } catch (const driver::UsageError&) {
      wrong_usage = std::current_exception();
      throw;
    }
  };
  try {
    team.supervise(work);
  } catch (const amenable::Error&) {
    if (wrong_usage) std::rethrow_exception(wrong_usage);
    throw;
  }
}

}  // namespace

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const int status = driver::exit_status_of([&] {
    amenable::MpiTeam team;
    take_part(team, argc, argv);
  });
  MPI_Barrier(
      MPI_COMM_WORLD);  // The launcher ends all ranks once one has failed, so none leaves before the message.
  MPI_Finalize();
  return status;
}
