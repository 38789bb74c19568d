#include "progress.hpp"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <iostream>
#include <utility>

namespace driver {
namespace {

using namespace std::chrono_literals;

std::string line(const char* activity, double fraction, int ticks, std::chrono::seconds elapsed) {
  constexpr int width = 24;
  std::string bar(width, ' ');
  std::string percent;
  if (fraction < 0) {
    bar.replace(ticks % (width - 2), 3, "<=>");
  } else {
    std::fill_n(bar.begin(), static_cast<int>(std::min(fraction, 1.0) * width), '=');
    percent = std::to_string(static_cast<int>(100 * fraction)) + "% ";
  }
  return std::string(activity) + " [" + bar + "] " + percent + std::to_string(elapsed.count()) + " s";
}

void overwrite(const std::string& text) { std::fputs(("\r" + text + "\x1b[K").c_str(), stderr); }

}  // namespace

Progress::Progress(bool is_wanted) {
  if (!is_wanted || isatty(STDERR_FILENO) == 0) return;
  filters_.emplace_back(*this, std::cerr);
  if (isatty(STDOUT_FILENO) != 0) filters_.emplace_back(*this, std::cout);
  painter_ = std::thread([this] { keep_drawing(); });
}

Progress::~Progress() {
  if (!painter_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    has_ended_ = true;
  }
  ended_.notify_one();
  painter_.join();
}

void Progress::keep_drawing() {
  const auto start = std::chrono::steady_clock::now();
  std::unique_lock lock(mutex_);
  for (int ticks = 0; !ended_.wait_for(lock, ticks == 0 ? 500ms : 100ms, [&] { return has_ended_; });
       ++ticks) {
    if (!is_line_empty_) continue;
    for (Filter& filter : filters_) filter.flush();
    const auto elapsed = std::chrono::steady_clock::now() - start;
    overwrite(line(activity_, fraction_, ticks, std::chrono::duration_cast<std::chrono::seconds>(elapsed)));
    is_drawn_ = true;
  }
  erase();
}

void Progress::erase() {
  if (std::exchange(is_drawn_, false)) overwrite("");
}

std::streamsize Progress::Filter::xsputn(const char* text, std::streamsize count) {
  if (count == 0) return 0;
  const std::lock_guard lock(owner_.mutex_);
  owner_.erase();
  owner_.is_line_empty_ = text[count - 1] == '\n';
  return buffer_->sputn(text, count);
}

int Progress::Filter::overflow(int character) {
  if (character == traits_type::eof()) return 0;
  const char byte = traits_type::to_char_type(character);
  return xsputn(&byte, 1) == 1 ? character : traits_type::eof();
}

int Progress::Filter::sync() {
  const std::lock_guard lock(owner_.mutex_);
  return buffer_->pubsync();
}

}  // namespace driver
