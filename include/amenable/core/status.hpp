#pragma once

// How a search ended. Most failures only send the caller on to its next candidate, so they are not thrown,
// and their messages are put together only on demand.

#include <amenable/core/error.hpp>
#include <amenable/core/polymorphic.hpp>
#include <amenable/core/recycler.hpp>
#include <concepts>
#include <utility>

namespace amenable::detail {

class Status {
 public:
  Status() = default;

  /// There is no solution to be found. `explain` makes the error, and must own what it needs for that.
  template <std::invocable Explain>
  static Status infeasible(Explain explain) {
    Status status;
    status.reason_ = Polymorphic<Reason>(new Deferred<Explain>(std::move(explain)));
    return status;
  }

  /// A failure that is in words already.
  [[gnu::noinline]] static Status of(const Error& error) {
    Status status = infeasible([error] { return error; });
    const ErrorKind kind = error.kind();
    status.is_refusal_ = kind == ErrorKind::not_square || kind == ErrorKind::unspecified ||
                         kind == ErrorKind::unsupported || kind == ErrorKind::limit_exceeded;
    return status;
  }

  [[nodiscard]] bool ok() const { return !reason_; }

  /// Whether the search could not be carried out, so that there may be a solution after all.
  [[nodiscard]] bool is_refusal() const { return is_refusal_; }

  [[nodiscard]] Error error() const { return reason_->error(); }

  [[gnu::noinline]] void throw_unless_ok() const {
    if (!ok()) throw error();
  }

 private:
  struct Reason : Recycled {
    virtual ~Reason() = default;
    [[nodiscard]] virtual Reason* clone() const = 0;
    [[nodiscard]] virtual Error error() const = 0;
  };

  template <class Explain>
  struct Deferred final : Reason {
    Explain explain;

    explicit Deferred(Explain its_explain) : explain(std::move(its_explain)) {}
    [[nodiscard]] Reason* clone() const override { return new Deferred(*this); }
    [[nodiscard]] Error error() const override { return explain(); }
  };

  Polymorphic<Reason> reason_;
  bool is_refusal_ = false;
};

/// What a search has found, or why it has not.
template <class Value>
class Expected {
 public:
  Expected(Value value) : value_(std::move(value)) {}        // NOLINT(google-explicit-constructor)
  Expected(Status failure) : status_(std::move(failure)) {}  // NOLINT(google-explicit-constructor)

  explicit operator bool() const { return status_.ok(); }
  [[nodiscard]] const Status& status() const { return status_; }

  /// Throws the error if there is none.
  Value& value() {
    status_.throw_unless_ok();
    return value_;
  }

 private:
  Value value_{};
  Status status_;
};

}  // namespace amenable::detail
