#include "process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <amenable/core/error.hpp>
#include <amenable/text/text_file.hpp>
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <system_error>

#include "interruption.hpp"

extern char** environ;

namespace driver {
namespace {

using amenable::Error;
using amenable::ErrorKind;
using amenable::detail::system_reason;

/// While it lives, a signal that would end this program ends its child, so that nothing is left behind.
class SignalRelay {
 public:
  explicit SignalRelay(pid_t child) {
    child_ = child;
    struct sigaction action {};
    action.sa_handler = [](int) {
      has_come = true;
      kill(child_, SIGKILL);
    };
    for (std::size_t k = 0; k < signals.size(); ++k) {
      sigaction(signals[k], nullptr, &earlier_[k]);
      if (earlier_[k].sa_handler != SIG_IGN) sigaction(signals[k], &action, nullptr);
    }
  }
  SignalRelay(const SignalRelay&) = delete;
  SignalRelay& operator=(const SignalRelay&) = delete;
  ~SignalRelay() {
    for (std::size_t k = 0; k < signals.size(); ++k) sigaction(signals[k], &earlier_[k], nullptr);
  }

  static inline std::atomic<bool> has_come = false;

 private:
  static constexpr std::array signals{SIGINT, SIGTERM, SIGHUP};
  static inline std::atomic<pid_t> child_ = 0;

  std::array<struct sigaction, signals.size()> earlier_{};
};

int exit_status_of_child(pid_t child) {
  {
    // The child is not reaped here, so its number stays its own while a signal may be sent to it.
    const SignalRelay relay(child);
    siginfo_t ending{};
    while (waitid(P_PID, static_cast<id_t>(child), &ending, WEXITED | WNOWAIT) != 0 && errno == EINTR)
      continue;
  }
  int status = 0;
  waitpid(child, &status, 0);
  if (SignalRelay::has_come) throw Interrupted();
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

}  // namespace

TemporaryFolder::TemporaryFolder() {
  std::error_code failure;
  const std::filesystem::path parent = std::filesystem::temp_directory_path(failure);
  if (failure) throw Error(ErrorKind::io, "there is no folder for temporary files: " + failure.message());
  std::string name = (std::filesystem::absolute(parent) / "amenable-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr)
    throw Error(ErrorKind::io, "cannot create a folder in " + parent.string() + system_reason());
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::filesystem::path TemporaryFolder::write(const std::string& name, const std::string& text) const {
  std::filesystem::path file = path_ / name;
  errno = 0;
  std::ofstream out(file, std::ios::binary);
  if (!(out << text).flush()) throw Error(ErrorKind::io, "cannot write " + file.string() + system_reason());
  return file;
}

std::optional<int> run_program(std::vector<std::string> words, const std::filesystem::path& log) {
  std::vector<char*> pointers(words.size() + 1, nullptr);
  for (std::size_t k = 0; k < words.size(); ++k) pointers[k] = words[k].data();
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT, S_IRUSR | S_IWUSR);
  posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
  pid_t child = 0;
  const int failure = posix_spawnp(&child, pointers[0], &files, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  if (failure == ENOENT) return std::nullopt;
  if (failure != 0)
    throw Error(ErrorKind::io, "cannot run " + words[0] + ": " + std::generic_category().message(failure));
  return exit_status_of_child(child);
}

}  // namespace driver
