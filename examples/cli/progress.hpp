#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>
#include <ostream>
#include <streambuf>
#include <string>
#include <thread>

namespace driver {

/// While it lives, long work shows as a bar on standard error, if that is a terminal. The bar makes way for
/// whatever else is written there.
class Progress {
 public:
  explicit Progress(bool is_wanted);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// Begins work of unknown length.
  void begin(const char* activity) { show(activity, -1); }

  /// Any thread may call this. The text must last.
  void show(const char* activity, double fraction) {
    activity_.store(activity, std::memory_order_relaxed);
    fraction_.store(fraction, std::memory_order_relaxed);
  }

 private:
  /// Stands between a stream and its buffer.
  class Filter final : public std::streambuf {
   public:
    Filter(Progress& owner, std::ostream& stream)
        : owner_(owner), stream_(stream), buffer_(stream.rdbuf(this)) {}
    Filter(const Filter&) = delete;
    Filter& operator=(const Filter&) = delete;
    ~Filter() override { stream_.rdbuf(buffer_); }

    void flush() { buffer_->pubsync(); }

   private:
    std::streamsize xsputn(const char* text, std::streamsize count) override;
    int overflow(int character) override;
    int sync() override;

    Progress& owner_;
    std::ostream& stream_;
    std::streambuf* buffer_;
  };

  void keep_drawing();
  void erase();

  std::atomic<const char*> activity_ = "working";
  std::atomic<double> fraction_ = -1;
  std::mutex mutex_;
  std::condition_variable ended_;
  bool has_ended_ = false, is_drawn_ = false, is_line_empty_ = true;
  std::list<Filter> filters_;
  std::thread painter_;
};

}  // namespace driver
