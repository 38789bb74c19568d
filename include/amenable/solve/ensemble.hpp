#pragma once

#include <amenable/core/bytes.hpp>
#include <amenable/core/limits.hpp>
#include <amenable/core/thread_team.hpp>
#include <amenable/solve/directions.hpp>
#include <amenable/solve/solver.hpp>
#include <optional>
#include <string>
#include <vector>

namespace amenable {

/// One run of an ensemble.
template <Scalar T>
struct Member {
  std::size_t run = 0;
  std::vector<T> values{};     ///< Of what is varied, in the order of the calls of `vary`.
  std::vector<Row<T>> rows{};  ///< As far as it came.
  std::vector<std::string> warnings{};
  std::optional<std::string> termination{};
  std::optional<Error> error{};  ///< Its message begins with the run and its values.
};

/// Many runs of one system, with other parameters or starts. No result depends on the threads or the team.
template <Scalar T>
class Ensemble {
 public:
  explicit Ensemble(System<T> system, const Options<T>& options = {})
      : system_(std::move(system)), options_(options) {
    detail::check(options_);
    if (options_.estimate_error)
      throw Error(ErrorKind::unsupported,
                  "an ensemble does not estimate errors; solve single members for that");
  }

  /// Adds an axis to the grid of runs; the last axis varies fastest. The target is a parameter, or else a
  /// variable or a derivative, whose start is meant. That stays fixed or a guess, as it is.
  Ensemble& vary(const Expr<T>& target, const std::vector<T>& values) { return add_axis({target}, values); }

  /// One axis on which several targets vary together. Each set has a value for each.
  Ensemble& vary(const std::vector<Expr<T>>& targets, const std::vector<std::vector<T>>& sets) {
    std::vector<T> values;
    for (const std::vector<T>& set : sets) {
      if (set.size() != targets.size()) {
        throw Error(ErrorKind::unsupported, "a set has " + detail::format_count(set.size(), "value") +
                                                " for " + detail::format_count(targets.size(), "target"));
      }
      values.insert(values.end(), set.begin(), set.end());
    }
    return add_axis(targets, std::move(values));
  }

  [[nodiscard]] std::size_t size() const { return size_; }

  /// Of what is varied. That of a start is like `start(x)`.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

  /// A member that fails has its error, and the others are kept. In a team, only the leader gets any.
  [[nodiscard]] std::vector<Member<T>> solve(const T& start, const T& stop,
                                             const Sampling<T>& sampling) const {
    std::vector<Member<T>> members;
    stream(start, stop, sampling, pack, [&](const std::string& bytes) { members.push_back(unpack(bytes)); });
    return members;
  }

  /// Keeps no member. `digest` sees each on the thread or process that ran it, and `receive` gets what that
  /// makes of them, in order, on the calling thread.
  void stream(const T& start, const T& stop, const Sampling<T>& sampling,
              const std::function<std::string(const Member<T>&)>& digest,
              const std::function<void(const std::string&)>& receive) const {
    detail::setting_of(start, stop, options_);
    detail::check_times(sampling.times, start, stop);
    if (options_.team && options_.threads != 1)
      throw Error(ErrorKind::unsupported,
                  "in a team, each process runs its members on one thread; use more processes");
    // The runs of a block share a preparation, which may leave its mark on their rounding errors. So the
    // blocks must not depend on the workers.
    const std::size_t block = std::clamp<std::size_t>(size_ / 128, 1, 64);
    System<T> whole = system_.detached();
    for (const Axis& axis : axes_) {
      for (const Expr<T>& target : detail::rebound(axis.targets, system_, whole))
        detail::parameter_for(whole, target);
    }
    const auto work = [&](std::size_t task) {
      const System<T> own = whole.detached();
      Options<T> options = options_;
      options.sensitivities = detail::rebound(options.sensitivities, system_, own);
      const Sampling<T> own_sampling{sampling.times, detail::rebound(sampling.outputs, system_, own)};
      Solver<T> solver(own, options);
      detail::Packer digests;
      for (std::size_t run = task * block; run < std::min(size_, (task + 1) * block); ++run)
        digests << digest(solve_member(solver, own, run, start, stop, own_sampling));
      return std::move(digests.bytes);
    };
    const auto receive_block = [&](const std::string& bytes) {
      for (detail::Unpacker digests(bytes); !digests.is_empty();) receive(digests.next<std::string>());
    };
    detail::ThreadTeam threads(options_.threads);
    (options_.team ? *options_.team : threads).carry_out({(size_ + block - 1) / block, work, receive_block});
  }

 private:
  struct Axis {
    std::vector<Expr<T>> targets;
    std::vector<T> values;  // Set by set.
  };

  Ensemble& add_axis(const std::vector<Expr<T>>& targets, std::vector<T> values) {
    if (targets.empty() || values.empty())
      throw Error(ErrorKind::unsupported, "an axis of an ensemble needs a target and a value");
    if (size_ > limits::ensemble_runs / (values.size() / targets.size()))
      throw Error(ErrorKind::limit_exceeded,
                  "the ensemble passes the limit of " + detail::format_count(limits::ensemble_runs, "run"));
    std::vector<std::string> names = names_;
    for (const Expr<T>& target : targets) {
      const std::string name = detail::name_of_varied(system_, target);
      if (std::ranges::count(names, name) > 0) throw Error(ErrorKind::unsupported, name + " is varied twice");
      names.push_back(name);
    }
    names_ = std::move(names);
    size_ *= values.size() / targets.size();
    axes_.push_back({targets, std::move(values)});
    return *this;
  }

  [[nodiscard]] std::vector<T> values_of(std::size_t run) const {
    std::vector<T> values;
    std::size_t stride = size_;
    for (const auto& [targets, all] : axes_) {
      stride /= all.size() / targets.size();
      const auto first = all.begin() + (run / stride * targets.size()) % all.size();
      values.insert(values.end(), first, first + targets.size());
    }
    return values;
  }

  Member<T> solve_member(Solver<T>& solver, const System<T>& own, std::size_t run, const T& start,
                         const T& stop, const Sampling<T>& sampling) const {
    Member<T> member{run, values_of(run)};
    try {
      for (std::size_t k = 0; k < names_.size(); ++k) solver.set(*own.find(names_[k]), member.values[k]);
      const Solution<T> solution =
          solver.stream(start, stop, sampling, [&](const Row<T>& row) { member.rows.push_back(row); });
      member.warnings = solution.warnings();
      member.termination = solution.termination();
    } catch (const Error& error) {
      std::vector<std::string> settings;
      for (std::size_t k = 0; k < names_.size(); ++k)
        settings.push_back(names_[k] + " = " + detail::format_number(member.values[k]));
      member.error.emplace(
          error.kind(),
          "run " + std::to_string(run) +
              (settings.empty() ? "" : ", with " + detail::format_list(settings, settings.size())) + ": " +
              error.what());
    }
    return member;
  }

  static std::string pack(const Member<T>& member) {
    detail::Packer out;
    out << member.run << member.values << member.warnings << member.termination.has_value()
        << member.error.has_value();
    if (member.termination) out << *member.termination;
    if (member.error) out << member.error->kind() << std::string(member.error->what());
    for (const auto& [time, values] : member.rows) out << time << values;
    return std::move(out.bytes);
  }

  static Member<T> unpack(const std::string& bytes) {
    detail::Unpacker in(bytes);
    Member<T> member;
    bool has_terminated = false;
    bool has_failed = false;
    in >> member.run >> member.values >> member.warnings >> has_terminated >> has_failed;
    if (has_terminated) member.termination = in.next<std::string>();
    if (has_failed) {
      const auto kind = in.next<ErrorKind>();
      member.error.emplace(kind, in.next<std::string>());
    }
    while (!in.is_empty()) member.rows.push_back({in.next<T>(), in.next<std::vector<T>>()});
    return member;
  }

  System<T> system_;
  Options<T> options_;
  std::vector<Axis> axes_;
  std::vector<std::string> names_;
  std::size_t size_ = 1;
};

}  // namespace amenable
