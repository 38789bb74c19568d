// The time for handing a task to another rank and getting its result. Rank 0 dawdles, so that the other takes
// most.

#include <amenable/mpi.hpp>
#include <cstdio>
#include <string>

int main(int count, char** words) {
  MPI_Init(&count, &words);
  {
    amenable::MpiTeam team;
    for (const std::size_t bytes : {1'000, 100'000, 1'000'000}) {
      const std::size_t tasks = 2'000'000'000 / (bytes + 20'000);
      const double start = MPI_Wtime();
      std::size_t foreign = 0;
      const auto work = [&](std::size_t) {
        for (const double until = MPI_Wtime() + 20e-6; team.leads() && MPI_Wtime() < until;) continue;
        return std::string(team.leads() ? 0 : bytes, 'x');
      };
      team.carry_out({tasks, work, [&](const std::string& result) { foreign += result.empty() ? 0 : 1; }});
      if (team.leads())
        std::printf("A result of %zu bytes takes %.1f µs.\n", bytes,
                    1e6 * (MPI_Wtime() - start) / static_cast<double>(foreign));
    }
  }
  MPI_Finalize();
}
