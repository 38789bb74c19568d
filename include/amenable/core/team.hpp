#pragma once

#include <cstddef>
#include <functional>
#include <string>

namespace amenable {

/// Workers that share numbered tasks. `MpiTeam`, in `<amenable/mpi.hpp>`, is one of processes.
class Team {
 public:
  struct Job {
    std::size_t tasks;
    std::function<std::string(std::size_t)> work;
    /// Gets the results in the order of the tasks, on the calling thread of the leading process.
    std::function<void(const std::string&)> receive;
    bool is_for_all = false;  ///< Then every process receives them.
  };

  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  /// Every process calls this with the same job. An exception on any worker ends it on all.
  virtual void carry_out(const Job& job) = 0;
};

}  // namespace amenable
