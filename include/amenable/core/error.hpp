#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace amenable {

enum class ErrorKind {
  parse,                        ///< The text is not a model, or a name is unknown or taken.
  unsupported,                  ///< A construct, a request or a combination that the library does not handle.
  not_square,                   ///< The counts of equations and unknowns differ.
  structurally_singular,        ///< The equations cannot be assigned to the unknowns one to one.
  underdetermined,              ///< An equation follows from the others, so something is left free.
  no_solution,                  ///< The equations contradict each other, from any start.
  inconsistent_initial_values,  ///< Solutions exist, but none with these fixed values.
  unspecified,                  ///< An input or a parameter has no value.
  singular_point,               ///< The solution is not determined past some point.
  integration_failed,           ///< The solution blows up, or the step size collapses for another cause.
  limit_exceeded,               ///< A stated limit of size, nesting or steps.
  io,                           ///< A file cannot be read or written.
};

/// The enumerator's name, as the driver prints it in `error[KIND]`.
constexpr std::string_view to_string(ErrorKind kind) {
  switch (kind) {
    // clang-format off
    case ErrorKind::parse: return "parse";
    case ErrorKind::unsupported: return "unsupported";
    case ErrorKind::not_square: return "not_square";
    case ErrorKind::structurally_singular: return "structurally_singular";
    case ErrorKind::underdetermined: return "underdetermined";
    case ErrorKind::no_solution: return "no_solution";
    case ErrorKind::inconsistent_initial_values: return "inconsistent_initial_values";
    case ErrorKind::unspecified: return "unspecified";
    case ErrorKind::singular_point: return "singular_point";
    case ErrorKind::integration_failed: return "integration_failed";
    case ErrorKind::limit_exceeded: return "limit_exceeded";
    case ErrorKind::io: return "io";
      // clang-format on
  }
  return "unknown";
}

/// Every failure of the library. `what()` uses the model's names and says what to do.
class Error : public std::runtime_error {
 public:
  /// Being cold, it spares the compiler from optimizing the code that builds each message.
  [[gnu::cold, gnu::noinline]] Error(ErrorKind kind, const std::string& message)
      : std::runtime_error(message), kind_(kind) {}

  [[nodiscard]] ErrorKind kind() const noexcept { return kind_; }

 private:
  ErrorKind kind_;
};

}  // namespace amenable
