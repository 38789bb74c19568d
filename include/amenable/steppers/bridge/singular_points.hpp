#pragma once

// Where a course passes through a point at which a block of the system Jacobian is singular.
//
// The sign of the determinant does not tell. That of a mechanism is det(G M⁻¹ Gᵀ), which only touches 0, and
// so does that of any block whose rank drops by two. So this looks for narrow minima of its size.

#include <amenable/core/sort.hpp>
#include <amenable/evaluate/machine.hpp>
#include <amenable/steppers/bridge/extrapolation.hpp>
#include <amenable/steppers/monitored_lu.hpp>

namespace amenable::detail {

template <Scalar T>
struct SingularPoint {
  T time;
  const DiagonalBlock* block;
  bool changes_sign;  ///< Whether its determinant does.
};

template <Scalar T>
class SingularPointSearch {
 public:
  /// The formulation is the round's `differentiated` one. The round must outlive this.
  [[gnu::noinline]] SingularPointSearch(const Round<T>& round, const Formulation& formulation)
      : values_(formulation.jets.size(), T(0)) {
    Graph<T>& graph = round.structure.system.graph();
    Vector<NodeId> roots;
    for (const DiagonalBlock& block : round.jacobian.blocks()) {
      Vector<Position> positions;
      Vector<NodeId> slopes;
      for (int row = 0; row < std::ssize(block.rows); ++row) {
        for (const auto& entry : round.jacobian.rows()[block.rows[row]]) {
          const int column = place_in(block.columns, entry.column);
          if (column < 0) continue;
          positions.push_back({row, column});
          slopes.push_back(entry.derivative);
        }
      }
      if (std::ranges::none_of(slopes, [&](NodeId id) { return graph[id].varies(); }) ||
          std::ranges::any_of(slopes, [&](NodeId id) { return (graph[id].dependence & on_history) != 0; }))
        continue;
      blocks_.push_back({&block, MonitoredLu<T>(static_cast<int>(block.rows.size()), std::move(positions)),
                         static_cast<int>(roots.size())});
      roots.append(slopes);
    }
    machine_ = Machine<T, 1>(graph, compile(graph, formulation.jets, {roots}), 1);
    for (const NodeId id : graph.reachable(roots)) {
      if (graph[id].op != Op::variable) continue;
      needed_.push_back({round.structure.system.column(graph[id].jet().variable), graph[id].jet().order});
    }
  }

  /// The jets that a course must set, with columns for variables.
  [[nodiscard]] const Vector<Jet>& needed() const { return needed_; }

  /// Takes the parameters from a point.
  void load(const Point<T>& point) { machine_.load(point); }

  /// The share of a search's interval to which it finds times.
  static T resolution() { return math::sqrt(math::sqrt(math::epsilon<T>())) / T(16); }

  /// The sum of log |det| over the blocks.
  T log_determinant(Course<T> course, const T& time) {
    evaluate(course, time);
    T sum(0);
    for (Watched& block : blocks_) sum += level_of(block);
    return sum;
  }

  /// Those between two times, in their order.
  [[gnu::noinline]] Vector<SingularPoint<T>> between(Course<T> course, const T& from, const T& to,
                                                     int intervals) {
    const T spacing = (to - from) / T(intervals);
    const auto time_of = [&](int sample) { return T(from + spacing * T(sample - 1)); };
    const int samples = intervals + 3;
    Vector<T> levels(blocks_.size() * samples, T(0));
    for (int k = 0; k < samples && !blocks_.empty(); ++k) {
      evaluate(course, time_of(k));
      for (std::size_t b = 0; b < blocks_.size(); ++b) levels[b * samples + k] = level_of(blocks_[b]);
    }
    Vector<SingularPoint<T>> found;
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      const T* const level = &levels[b * samples];
      for (int k = 1; k + 1 < samples; ++k) {
        // The sample next to a zero is at least three times nearer to it than one of its neighbours.
        if (!(level[k] < level[k - 1] && level[k] <= level[k + 1] &&
              math::max(level[k - 1], level[k + 1]) - level[k] > math::log(T(2))))
          continue;
        const auto point = narrow_minimum(course, blocks_[b], time_of(k), spacing);
        if (point && (point->time - from) * (to - point->time) >= T(0)) found.push_back(*point);
      }
    }
    sort_by(found, [&](const SingularPoint<T>& point) { return math::abs<T>(point.time - from); });
    return found;
  }

 private:
  /// A minimum is narrow if it is this much below the values one spacing away. Steps resolve a wider one.
  static constexpr int depth = 16;

  struct Watched {
    const DiagonalBlock* block;
    MonitoredLu<T> matrix;
    int first;  // Among the outputs.
  };

  void evaluate(Course<T> course, const T& time) {
    course(time, values_);
    for (int jet = 0; jet < std::ssize(values_); ++jet) machine_.slots(jet, 0) = values_[jet];
    machine_.slots(machine_.time_slot(), 0) = time;
    machine_.run_time(1);
    machine_.run_group(0, 1);
  }

  T level_of(Watched& block, bool new_pivots = false) {
    T sum(0);
    for (int e = 0; e < std::ssize(block.matrix.values); ++e)
      sum += block.matrix.values[e] = machine_.output(0, block.first + e, 0);
    if (!math::is_finite(sum)) return (std::numeric_limits<T>::max)();
    const bool is_regular = new_pivots ? block.matrix.factor_afresh() : block.matrix.factor();
    return is_regular ? block.matrix.log_determinant() : T(-(std::numeric_limits<T>::max)());
  }

  /// By golden section, within one spacing of a time.
  std::optional<SingularPoint<T>> narrow_minimum(Course<T> course, Watched& block, T best, const T& spacing) {
    const auto level_at = [&](const T& time, bool new_pivots = false) {
      evaluate(course, time);
      return level_of(block, new_pivots);
    };
    const T share = (T(3) - math::sqrt(T(5))) / T(2);
    T near = best - spacing, far = best + spacing, least = level_at(best, true);
    for (T width(1); width > resolution(); width *= T(1) - share) {
      if (math::abs<T>(far - best) < math::abs<T>(near - best)) std::swap(near, far);
      const T trial = best + (far - best) * share;
      if (const T level = level_at(trial); level < least) {
        near = std::exchange(best, trial);
        least = level;
      } else {
        far = trial;
      }
    }
    const T before = level_at(best - spacing, true);
    const int sign = block.matrix.determinant_sign();
    if (!(math::min(before, level_at(best + spacing)) - least > math::log(T(depth)))) return std::nullopt;
    return SingularPoint<T>{best, block.block, block.matrix.determinant_sign() != sign};
  }

  Vector<Watched> blocks_;
  Vector<Jet> needed_;
  Machine<T, 1> machine_;
  Vector<T> values_;
};

}  // namespace amenable::detail
