#pragma once

// Other programs. They are started by name with their words as they are, and never through a shell.

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace driver {

/// A new folder that only the user can read, and that goes with this object.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  /// Returns the file's path.
  [[nodiscard]] std::filesystem::path write(const std::string& name, const std::string& text) const;

 private:
  std::filesystem::path path_;
};

/// Runs a program from the PATH, with no input and all its output in a file. Returns its exit status, which
/// is 128 and more after a signal, or nothing if there is no such program. Ctrl-C ends it, and throws.
std::optional<int> run_program(std::vector<std::string> words, const std::filesystem::path& log);

}  // namespace driver
