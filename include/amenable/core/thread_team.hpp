#pragma once

#include <algorithm>
#include <amenable/core/error.hpp>
#include <amenable/core/team.hpp>
#include <condition_variable>
#include <exception>
#include <map>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace amenable::detail {

/// Threads that each take the next task. The calling thread is one of them.
class ThreadTeam final : public Team {
 public:
  /// 0 means one for each core.
  explicit ThreadTeam(int threads) {
    constexpr std::size_t most_threads = 256;
    if (threads < 0)
      throw Error(ErrorKind::unsupported,
                  "threads is " + std::to_string(threads) + ", but must not be negative");
    size_ =
        std::clamp<std::size_t>(threads > 0 ? threads : std::thread::hardware_concurrency(), 1, most_threads);
  }

  [[nodiscard]] std::size_t size() const { return size_; }

  void carry_out(const Job& job) override {
    taken_ = received_ = 0;
    results_.clear();
    error_ = nullptr;
    std::vector<std::thread> threads;
    threads.reserve(size_);
    try {
      while (threads.size() + 1 < std::min(size_, job.tasks))
        threads.emplace_back([&] { serve(job, false); });
    } catch (const std::system_error&) {  // Fewer will do.
    }
    serve(job, true);
    for (std::thread& thread : threads) thread.join();
    if (error_) std::rethrow_exception(error_);
  }

 private:
  void serve(const Job& job, bool receives) {
    const std::size_t most_waiting = 16 * size_;  // This bounds the memory.
    std::unique_lock lock(mutex_);
    try {
      while (!error_ && (receives ? received_ : taken_) < job.tasks) {
        if (receives && results_.contains(received_)) {
          const std::string result = std::move(results_.extract(received_++).mapped());
          lock.unlock();
          job.receive(result);
          lock.lock();
        } else if (taken_ < std::min(job.tasks, received_ + most_waiting)) {
          const std::size_t task = taken_++;
          lock.unlock();
          std::string result = job.work(task);
          lock.lock();
          results_[task] = std::move(result);
        } else {
          changed_.wait(lock);
          continue;
        }
        changed_.notify_all();
      }
    } catch (...) {
      if (!lock) lock.lock();
      if (!error_) error_ = std::current_exception();
      changed_.notify_all();
    }
  }

  std::size_t size_ = 1, taken_ = 0, received_ = 0;
  std::map<std::size_t, std::string> results_;
  std::exception_ptr error_;
  std::mutex mutex_;
  std::condition_variable changed_;
};

}  // namespace amenable::detail
