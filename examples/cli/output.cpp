#include "output.hpp"

#include <amenable/text/text_file.hpp>
#include <filesystem>
#include <iostream>
#include <utility>

namespace driver {

void warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) std::cerr << "warning: " << warning << '\n';
}

Output::Output(std::optional<std::string> path) : path_(std::move(path)) {
  if (path_ == "-") path_.reset();
  if (!path_) return;
  std::error_code ignored;
  const std::filesystem::path folder = std::filesystem::path(*path_).parent_path();
  if (!folder.empty() && !is_directory(folder, ignored)) fail(": there is no folder " + folder.string());
  if (std::filesystem::is_directory(*path_, ignored)) fail(": it is a folder");
}

std::ostream& Output::stream() {
  if (stream_ == nullptr) {
    errno = 0;
    if (path_) file_.open(*path_, std::ios::binary);
    stream_ = path_ ? &file_ : &std::cout;
  }
  if (!*stream_) fail(amenable::detail::system_reason());
  return *stream_;
}

void Output::flush() {
  if (stream_ != nullptr && !stream().flush()) fail(amenable::detail::system_reason());
}

void Output::finish() {
  flush();
  if (file_.is_open()) file_.close();
  if (stream_ != nullptr && !*stream_) fail(amenable::detail::system_reason());
}

void Output::fail(const std::string& reason) const {
  throw amenable::Error(amenable::ErrorKind::io,
                        "cannot write " + path_.value_or("to standard output") + reason);
}

}  // namespace driver
