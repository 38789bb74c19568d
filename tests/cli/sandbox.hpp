#pragma once

// Runs the driver as a user does: through a shell, in a folder of its own.

#include <sys/wait.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace cli {

inline std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream in(text);
  for (std::string part; std::getline(in, part, separator);) parts.push_back(part);
  return parts;
}

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;

  [[nodiscard]] std::string header() const { return out.substr(0, out.find('\n')); }

  /// One column of the CSV on standard output.
  [[nodiscard]] std::vector<double> column(std::size_t index) const {
    const std::vector<std::string> lines = split(out, '\n');
    std::vector<double> values;
    for (std::size_t row = 1; row < lines.size(); ++row) {
      values.push_back(std::stod(split(lines[row], ',').at(index)));
    }
    return values;
  }
};

class Sandbox {
 public:
  Sandbox() : folder_((std::filesystem::temp_directory_path() / "amenable-XXXXXX").string()) {
    if (mkdtemp(folder_.data()) == nullptr) throw std::runtime_error("cannot create " + folder_);
  }
  Sandbox(const Sandbox&) = delete;
  Sandbox& operator=(const Sandbox&) = delete;
  ~Sandbox() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  [[nodiscard]] std::string path(const std::string& name) const { return folder_ + "/" + name; }

  void write(const std::string& name, const std::string& text) const { std::ofstream(path(name)) << text; }

  [[nodiscard]] std::string read(const std::string& name) const {
    std::ostringstream text;
    text << std::ifstream(path(name)).rdbuf();
    return text.str();
  }

  /// The words are those of a shell, and may hold redirections.
  [[nodiscard]] Outcome run(const std::string& words,
                            const std::string& program = "'" AMENABLE_DRIVER "'") const {
    const std::string command =
        "cd \"" + folder_ + "\" && " + program + " </dev/null >stdout 2>stderr " + words;
    const int status = std::system(command.c_str());
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read("stdout"), read("stderr")};
  }

 private:
  std::string folder_;
};

}  // namespace cli
