#pragma once

#include <amenable/core/error.hpp>
#include <fstream>
#include <optional>
#include <string>
#include <vector>

namespace driver {

inline std::string error_line(const amenable::Error& error) {
  return "error[" + std::string(to_string(error.kind())) + "]: " + error.what();
}

/// To standard error.
void warn(const std::vector<std::string>& warnings);

/// Where the result goes: a file, or else standard output. The file is not touched until the first call of
/// `stream`, so a run that computes nothing leaves an earlier result in place.
class Output {
 public:
  /// Throws at once if the file's folder is missing, so that no long run is wasted on a typing error.
  explicit Output(std::optional<std::string> path);

  /// Throws if the file cannot be opened, or if an earlier write has failed.
  std::ostream& stream();

  /// These throw unless all that was written has arrived. After `finish`, no more can be written.
  void flush();
  void finish();

 private:
  [[noreturn]] void fail(const std::string& reason) const;

  std::optional<std::string> path_;
  std::ofstream file_;
  std::ostream* stream_ = nullptr;
};

}  // namespace driver
