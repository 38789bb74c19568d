#pragma once

#include <amenable/core/team.hpp>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace driver {

enum class Command {
  analyze,
  solve,
  sweep,
  branches,
  reduce,
  eliminate,
  report,
  fit,
  steady,
  linearize,
  gradient
};

/// What the command line asks for. Real numbers stay text until the scalar type is known, and what is left
/// out takes the default of the model or of the library.
struct Request {
  Command command = Command::solve;
  std::string model;
  std::optional<std::string> class_name;  ///< If the model has components.
  std::vector<std::string> libraries;
  std::optional<std::string> file;
  std::string scalar = "double";
  std::vector<std::string> settings;
  std::vector<std::string> inputs;
  std::vector<std::string> held;
  std::string interpolation = "auto";

  std::optional<std::string> start;
  std::optional<std::string> stop;
  std::optional<std::string> rtol;
  std::optional<std::string> atol;
  std::optional<std::string> max_step;
  std::optional<std::int64_t> max_steps, max_events;
  std::optional<std::int64_t> max_paths, max_boxes, max_branches;
  std::optional<int> threads;
  amenable::Team* team = nullptr;
  std::optional<std::uint64_t> seed;
  std::string regularize = "auto";
  std::string undetermined = "error";
  std::string integrator = "auto";

  std::vector<std::string> at;  ///< Lists of times, separated by commas.
  std::optional<int> points;
  std::vector<std::string> outputs, sensitivities, varied;
  std::string format = "model";
  std::string branches = "auto";
  bool all = false;
  bool estimate_error = false;
  bool json = false;
  bool stats = false;
  bool events = false;

  std::vector<std::string> data, estimated, bounds, weights, own_settings;
  std::optional<int> max_trials;

  std::vector<std::string> by, states;
  std::optional<std::string> period, time;
  std::string cost;
  bool steady = false;

  std::vector<std::string> keep;
  std::optional<std::string> max_work;
  std::string determinant = "auto";
  bool latex = false;
  bool identifiability = false;
};

/// A mistake in the command line.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace driver
