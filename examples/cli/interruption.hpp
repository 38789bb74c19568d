#pragma once

// Ctrl-C. It ends the program at once while there is nothing to keep, and also the second time.

#include <atomic>
#include <csignal>
#include <stdexcept>

namespace driver {

/// Thrown once all that was computed is written.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted; what was computed so far is kept") {}
};

class Interruption {
 public:
  /// Whether the user wants the work to end. From the first call on, that is left to the caller.
  static bool is_wanted() {
    [[maybe_unused]] static const bool is_caught = catch_signal();
    return has_come;
  }

  static bool has_happened() { return has_come; }

 private:
  static bool catch_signal() {
    struct sigaction action {};
    sigaction(SIGINT, nullptr, &action);
    if (action.sa_handler == SIG_IGN) return false;  // As in a job in the background.
    action.sa_handler = [](int) { has_come = true; };
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
    return sigaction(SIGINT, &action, nullptr) == 0;
  }

  static inline std::atomic<bool> has_come = false;
};

}  // namespace driver
