#pragma once

// The optional component amenable::mpi: ensembles and homotopy paths over the ranks of a communicator.

#if !__has_include(<mpi.h>)
#error "amenable/mpi.hpp needs MPI (Debian: libopenmpi-dev); link the CMake target amenable::mpi"
#endif
#include <mpi.h>

#include <amenable/core/bytes.hpp>
#include <amenable/core/team.hpp>
#include <array>
#include <cstdint>
#include <deque>
#include <limits>
#include <map>
#include <new>
#include <optional>

namespace amenable {

/// All ranks run the same program, and each takes the next task from a counter in a window of rank 0. So rank
/// 0 works like the others, and collects their results between its own tasks.
///
/// Construction, destruction and each call are collective, between `MPI_Init` and `MPI_Finalize`.
class MpiTeam final : public Team {
 public:
  explicit MpiTeam(MPI_Comm communicator = MPI_COMM_WORLD) {
    MPI_Comm_dup(communicator, &ranks_);
    MPI_Comm_rank(ranks_, &rank_);
    MPI_Comm_size(ranks_, &size_);
    void* memory = nullptr;
    MPI_Win_allocate(sizeof(Count), sizeof(Count), MPI_INFO_NULL, ranks_, &memory, &counter_);
    MPI_Win_lock_all(0, counter_);
  }

  ~MpiTeam() override {
    MPI_Win_unlock_all(counter_);
    MPI_Win_free(&counter_);
    MPI_Comm_free(&ranks_);
  }

  [[nodiscard]] bool leads() const { return rank_ == 0; }

  /// Runs the whole of a program's work. If that throws on any rank, in a job or outside, it throws the same
  /// `Error` on all, and none is left waiting.
  template <std::invocable Work>
  void supervise(Work work) {
    has_agreed_on_error_ = false;
    error_.reset();
    attempt(work);
    if (has_agreed_on_error_) throw Error(*error_);
    agree(no_job);
  }

  void carry_out(const Job& job) override {
    error_.reset();
    if (leads()) count(0, MPI_REPLACE);
    agree(job.tasks);
    detail::Packer all;
    const std::function<void(const std::string&)> keep = [&](const std::string& result) { all << result; };
    leads() ? lead(job, job.is_for_all ? keep : job.receive) : follow(job);
    agree(job.tasks);
    if (!job.is_for_all) return;
    broadcast(all.bytes, 0);
    for (detail::Unpacker results(all.bytes); !results.is_empty();) job.receive(results.next<std::string>());
  }

 private:
  using Count = std::uint64_t;
  static constexpr Count no_job = Count{1} << 62U;
  static constexpr std::size_t longest_message = std::numeric_limits<int>::max();

  /// Returns the counter as it was.
  Count count(Count operand, MPI_Op operation) {
    Count before = 0;
    MPI_Fetch_and_op(&operand, &before, MPI_UINT64_T, 0, 0, operation, counter_);
    MPI_Win_flush(0, counter_);
    return before;
  }

  template <std::invocable Work>
  void attempt(Work work) {
    try {
      work();
    } catch (const Error& error) {
      error_ = error;
    } catch (const std::bad_alloc&) {
      error_ = Error(ErrorKind::limit_exceeded, "the work needs more memory than there is");
    } catch (const std::exception& error) {
      error_ = Error(ErrorKind::unsupported, error.what());
    }
  }

  /// After an error, no rank gets another task.
  std::optional<Count> next_task(const Job& job) {
    const Count task = count(error_ ? job.tasks : 1, MPI_SUM);
    return error_ || task >= job.tasks ? std::nullopt : std::optional(task);
  }

  void lead(const Job& job, const std::function<void(const std::string&)>& receive) {
    std::map<Count, std::string> waiting;
    Count received = 0;
    const auto deliver = [&](Count task, std::string result) {
      waiting[task] = std::move(result);
      while (!error_ && waiting.contains(received))
        attempt([&] { receive(waiting.extract(received++).mapped()); });
    };
    bool is_working = true;
    for (int busy = size_ - 1; is_working || busy > 0;) {
      MPI_Status status;
      int has_mail = 1;
      is_working ? MPI_Iprobe(MPI_ANY_SOURCE, 0, ranks_, &has_mail, &status)
                 : MPI_Probe(MPI_ANY_SOURCE, 0, ranks_, &status);
      if (has_mail != 0) {
        const std::string message = read(status);
        if (message.empty()) --busy;
        detail::Unpacker parts(message);
        if (const auto task = message.empty() ? no_job : parts.next<Count>(); task != no_job)
          deliver(task, parts.next<std::string>());
      } else if (const auto task = next_task(job)) {
        attempt([&] { deliver(*task, job.work(*task)); });
      } else {
        is_working = false;
      }
    }
  }

  std::string read(const MPI_Status& status) {
    int length = 0;
    MPI_Get_count(&status, MPI_BYTE, &length);
    std::string message(length, '\0');
    MPI_Recv(message.data(), length, MPI_BYTE, status.MPI_SOURCE, 0, ranks_, MPI_STATUS_IGNORE);
    return message;
  }

  /// An empty message says that this rank is done.
  void follow(const Job& job) {
    constexpr std::size_t most_waiting = 16;
    std::deque<std::pair<std::string, MPI_Request>> mail;
    const auto send = [&](std::string message) {
      if (message.size() > longest_message)
        throw Error(ErrorKind::limit_exceeded, "the result of one task passes 2 GiB; ask for fewer rows");
      auto& [bytes, request] = mail.emplace_back(std::move(message), MPI_REQUEST_NULL);
      MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, 0, 0, ranks_, &request);
    };
    const auto wait_for_all_but = [&](std::size_t left) {
      for (; mail.size() > left; mail.pop_front()) MPI_Wait(&mail.front().second, MPI_STATUS_IGNORE);
    };
    while (const auto task = next_task(job)) {
      attempt([&] { send(std::move((detail::Packer() << *task << job.work(*task)).bytes)); });
      wait_for_all_but(most_waiting);
    }
    send({});
    wait_for_all_but(0);
  }

  void broadcast(std::string& bytes, int from) {
    Count length = bytes.size();
    MPI_Bcast(&length, 1, MPI_UINT64_T, from, ranks_);
    bytes.resize(length);
    for (std::size_t at = 0; at < length; at += longest_message)
      MPI_Bcast(bytes.data() + at, static_cast<int>(std::min<std::size_t>(length - at, longest_message)),
                MPI_BYTE, from, ranks_);
  }

  /// Where all ranks meet. Throws on all if one has an error, or if they are not at the same job.
  void agree(Count tasks) {
    const auto signed_tasks = static_cast<std::int64_t>(tasks);
    std::array<std::int64_t, 4> least{error_ ? rank_ : size_, error_ ? 1 : 0, signed_tasks, -signed_tasks};
    MPI_Allreduce(MPI_IN_PLACE, least.data(), least.size(), MPI_INT64_T, MPI_MIN, ranks_);
    const auto [culprit, have_all_failed, fewest, negative_most] = least;
    if (culprit < size_) {
      detail::Packer report;
      if (error_) report << error_->kind() << std::string(error_->what());
      broadcast(report.bytes, static_cast<int>(culprit));
      detail::Unpacker parts(report.bytes);
      const auto kind = parts.next<ErrorKind>();
      error_ =
          Error(kind, (have_all_failed != 0 || culprit == 0 ? "" : "rank " + std::to_string(culprit) + ": ") +
                          parts.next<std::string>());
    } else if (fewest != -negative_most) {
      error_ = Error(ErrorKind::unsupported,
                     "the ranks are not doing the same work; give all the same program, files and options");
    }
    has_agreed_on_error_ = error_.has_value();
    if (error_) throw Error(*error_);
  }

  MPI_Comm ranks_{};
  MPI_Win counter_{};
  int rank_ = 0, size_ = 1;
  std::optional<Error> error_;
  bool has_agreed_on_error_ = false;
};

}  // namespace amenable
