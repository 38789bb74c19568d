#include "open_modelica.hpp"

#include <algorithm>
#include <amenable/core/error.hpp>
#include <amenable/text/text_file.hpp>
#include <filesystem>
#include <iostream>
#include <sstream>
#include <string_view>
#include <utility>
#include <vector>

#include "process.hpp"

namespace driver {
namespace {

namespace fs = std::filesystem;
using amenable::Error;
using amenable::ErrorKind;
using amenable::detail::read_bytes;

/// A string in OpenModelica's scripts. Nothing of the user's enters a script in any other way.
std::string literal(std::string_view text) {
  constexpr std::string_view special = "\"\\\a\b\f\n\r\t\v", letters = "\"\\abfnrtv";
  std::string result = "\"";
  for (const char c : text) {
    const std::size_t place = special.find(c);
    place == std::string_view::npos ? result += c : result += {'\\', letters[place]};
  }
  return result + '"';
}

/// What OpenModelica is to load, and where it may look for what that uses.
class Sources {
 public:
  /// A file, a package's folder, or for a library also a folder of such.
  void add(const fs::path& given, bool is_library) {
    std::error_code failure;
    fs::path path = fs::canonical(given, failure);
    if (failure) throw Error(ErrorKind::io, "cannot read " + given.string() + ": " + failure.message());
    if (fs::is_directory(path, failure) && !fs::exists(path / "package.mo", failure)) {
      if (!is_library) throw Error(ErrorKind::io, "the folder " + given.string() + " has no package.mo");
      if (!add_folder(path))
        throw UsageError("--library: OpenModelica cannot search " + path.string() +
                         ", whose name holds a colon");
      return;
    }
    if (fs::is_directory(path, failure)) path /= "package.mo";
    if (is_library) add_folder((path.filename() == "package.mo" ? path.parent_path() : path).parent_path());
    if (std::ranges::count(files_, path) == 0) files_.push_back(path);
  }

  /// It works in a folder, and leaves `messages.txt` there, and `flat.mo`, which is empty after a failure.
  [[nodiscard]] std::string script(const std::string& name, const fs::path& folder) const {
    std::string text = "echo(false);\ncd(" + literal(folder.string()) + ");\n";
    text += "setModelicaPath(" + literal(search_path_) + " + getModelicaPath());\n";
    text +=
        "ok := setCommandLineOptions(\"--baseModelica --frontendInline "
        "--baseModelicaOptions=scalarize,moveBindings\");\n";
    // What a file uses is looked for only in the end, so that those which are named come first.
    for (const fs::path& file : files_)
      text += "ok := if ok then loadFile(" + literal(file.string()) + ", uses = false) else false;\n";
    text += "flat := if ok then instantiateModel(stringTypeName(" + literal(name) + ")) else \"\";\n";
    // As an argument of another call, getErrorString gives nothing.
    return text +
           "messages := getErrorString();\nwriteFile(\"messages.txt\", messages);\nwriteFile(\"flat.mo\", "
           "flat);\n";
  }

 private:
  bool add_folder(const fs::path& folder) {
    if (folder.string().find(':') != std::string::npos) return false;
    search_path_ += folder.string() + ':';
    return true;
  }

  std::vector<fs::path> files_;
  std::string search_path_;
};

std::string text_if_any(const fs::path& file) {
  std::error_code ignored;
  std::string text = fs::exists(file, ignored) ? read_bytes(file) : "";
  text.erase(text.find_last_not_of(" \n") + 1);
  return text;
}

/// A name stands for its parts too: `a` for `a.b` and `a[1]`.
bool is_within(std::string_view part, std::string_view whole) {
  return part.starts_with(whole) &&
         (part.size() == whole.size() || part[whole.size()] == '.' || part[whole.size()] == '[');
}

/// OpenModelica quotes every name, and begins a line with each declaration.
std::set<std::string> idle_parameters(const std::string& text) {
  std::set<std::string> idle, used;
  bool awaits_parameter = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '\n') {
      const std::size_t word = std::min(text.find_first_not_of(' ', at + 1), text.size());
      awaits_parameter = std::string_view(text).substr(word).starts_with("parameter ");
      if (awaits_parameter) at = word + std::string_view("parameter").size();
      // The type may be quoted too.
      if (awaits_parameter && text[at + 1] == '\'') at = std::min(text.find("' ", at + 2), text.size());
    }
    if (c != '\'' && c != '"') continue;
    std::string name;
    for (++at; at < text.size() && text[at] != c; ++at) name += text[at] == '\\' ? text[++at] : text[at];
    if (c == '\'') (std::exchange(awaits_parameter, false) ? idle : used).insert(name);
  }
  std::erase_if(idle, [&](const std::string& name) {
    for (std::size_t end = name.size(); end != std::string::npos && end > 0;
         end = name.find_last_of(".[", end - 1)) {
      if (used.contains(name.substr(0, end))) return true;
    }
    return false;
  });
  return idle;
}

void check_settings(const Request& request, const FlatClass& flat) {
  for (const std::string& setting : request.settings) {
    std::string name = setting.substr(0, setting.find('='));
    std::erase_if(name, [](char c) { return c == ' ' || c == '\''; });
    for (const std::string& idle : flat.idle_parameters) {
      if (!is_within(idle, name)) continue;
      throw Error(
          ErrorKind::unsupported,
          "--set would have no effect on " + idle +
              ": either OpenModelica has put in its value, or nothing uses it. Change it in the model");
    }
  }
}

}  // namespace

FlatClass flatten_class(const Request& request) {
  const std::string& name = *request.class_name;
  const TemporaryFolder folder;
  Sources sources;
  for (const std::string& library : request.libraries) sources.add(library, true);
  sources.add(request.model == "-" ? folder.write("input.mo", read_bytes(std::cin, "standard input"))
                                   : fs::path(request.model),
              false);
  const fs::path script = folder.write("flatten.mos", sources.script(name, folder.path()));
  const std::optional<int> status = run_program({"omc", script.string()}, folder.path() / "log.txt");
  if (!status) {
    throw Error(
        ErrorKind::unsupported,
        "--class needs OpenModelica to flatten " + name +
            ", but there is no omc on the PATH. Install it from https://openmodelica.org/download, or "
            "with 'conda install -c conda-forge omcompiler'");
  }
  FlatClass flat{text_if_any(folder.path() / "flat.mo"), name + " as OpenModelica flattens it", {}};
  std::string messages = text_if_any(folder.path() / "messages.txt");
  if (*status != 0 || flat.text.empty()) {
    if (messages.empty()) messages = text_if_any(folder.path() / "log.txt");
    throw Error(ErrorKind::parse,
                "OpenModelica cannot flatten " + name +
                    (*status == 0 ? "" : "; omc ended with the status " + std::to_string(*status)) +
                    (messages.empty() ? "" : ":\n" + messages));
  }
  std::istringstream lines(messages);
  for (std::string line; std::getline(lines, line);) {
    if (line.find("Warning: ") != std::string::npos || line.find("Error: ") != std::string::npos)
      std::cerr << "warning: OpenModelica says: " << line << '\n';
  }
  flat.idle_parameters = idle_parameters(flat.text);
  check_settings(request, flat);
  return flat;
}

}  // namespace driver
