#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/lanes.hpp>
#include <amenable/evaluate/series_schedule.hpp>
#include <array>
#include <utility>

namespace amenable::detail {

/// As many series go side by side as fit in one register, but no more than small models can fill.
template <Scalar T>
inline constexpr int series_width = pack_width<T>(std::min<int>(4, register_bytes / sizeof(T)));

/// Computes Taylor series in θ = (t − t₀) / scale, a term of each at every stage.
///
/// An instruction does one recurrence for some packs of series. It gathers the newest terms of its operands
/// into rows of its own, so that the convolutions, which are most of the work, run over whole registers.
template <Scalar T>
class SeriesMachine {
 public:
  static constexpr int width = series_width<T>;
  using Value = Pack<T, width>;

  SeriesMachine() = default;

  /// Each series has room for `length` terms.
  SeriesMachine(const Vector<Series<T>>& series, const Vector<SeriesGoal>& goals, int length)
      : length_(length), places_(series.size(), absent) {
    const SeriesSchedule<T> schedule(series, goals);
    int size = 0;
    for (const Vector<int>& batch : schedule.batches) {
      for (int k = 0, row = 0; k < std::ssize(batch); ++k) {
        if (k % width == 0) row = heading + std::exchange(size, size + stride(series[batch[0]].recurrence));
        places_[batch[k]] = row * width + k % width;
      }
    }
    table_.assign(size, broadcast<width>(T(0)));
    for (Vector<int> batch : schedule.batches) {
      if (series[batch[0]].recurrence == Recurrence::given) continue;
      while (batch.size() % width != 0) batch.push_back(int{batch.back()});  // Spare lanes repeat the last.
      for (std::size_t k = 0; k < batch.size(); k += width) emit(series, schedule, &batch[k], k == 0);
    }
    term(SeriesGraph<T>::one, 0) = T(1);
    for (int q = 0; q < length; ++q) {
      wholes_.push_back(T(q));
      reciprocals_.push_back(T(1) / T(std::max(q, 1)));
    }
  }

  /// Whether any goal needs a series.
  [[nodiscard]] bool computes(int series) const { return places_[series] != absent; }

  T& term(int series, int q) { return numbers()[places_[series] + q * width]; }

  /// The work of stage k is about `linear` + k · `quadratic` multiplications and additions of packs.
  struct Work {
    int linear = 0, quadratic = 0;
  };
  [[nodiscard]] const Work& work() const { return work_; }

  void begin(const T& time, const T& scale) {
    term(SeriesGraph<T>::time, 0) = time;
    term(SeriesGraph<T>::time, 1) = scale;
    for (auto& [order, factor] : scalings_) factor = math::integer_power(scale, order);
  }

  /// The stages before must have run. With `again`, it is brought up to date after a correction.
  void run(int stage, bool again = false) {
    for (const Instruction& it : instructions_) {
      if (stage < it.first_stage || (again && !it.is_corrected)) continue;
      if (it.recurrence >= Recurrence::square && stage + it.offset == 0) {
        lead(it, stage);
        continue;
      }
      switch (it.recurrence) {
        // clang-format off
        case Recurrence::sum: advance<Recurrence::sum>(it, stage, again); break;
        case Recurrence::square: advance<Recurrence::square>(it, stage, again); break;
        case Recurrence::product: advance<Recurrence::product>(it, stage, again); break;
        case Recurrence::quotient: advance<Recurrence::quotient>(it, stage, again); break;
        case Recurrence::power: advance<Recurrence::power>(it, stage, again); break;
        case Recurrence::function: advance<Recurrence::function>(it, stage, again); break;
        default: advance<Recurrence::integral>(it, stage, again);
          // clang-format on
      }
    }
  }

  /// Whether, for |θ| ≤ `reach`, no divisor or base of a power can vanish, by Rouché's theorem. A pole or a
  /// kink that is weak does not show in the last terms of the solution.
  [[nodiscard]] bool is_regular_within(const T& reach, int stage) const {
    return stay_within(divisors_, reach, stage, T(0));
  }

  /// Whether no exponential can wake from far out, where its series is too small to announce a pulse.
  [[nodiscard]] bool is_tame_within(const T& reach, int stage) const {
    return stay_within(exponents_, reach, stage, T(6));
  }

 private:
  static constexpr int absent = 0;  // A heading lies there.

  /// A term of an operand in each lane, with its place at stage 0.
  struct Source {
    Value factors;
    std::array<int, width> places;
    int sign;  // Of the first factor, if that is ±1.
  };

  /// A pack has three entries of heading, and then the rows of v, a and b.
  enum Heading {
    reciprocal = -1,  // 1 / b₀ of a quotient, and 1 / a₀ of a power.
    older = -2,       // The part of the convolution that is free of this stage's terms.
    exponent = -3,
    heading = 3,
  };

  struct Instruction {
    Recurrence recurrence;
    bool is_corrected;
    int offset, first_stage;
    int row, packs;       // Where the first v begins, and how many there are.
    int source, as, bs;   // The first source, and how many each pack has for a and for b.
    int scaling, leader;  // Its places in `scalings_` and `leaders_`.
  };

  /// How term 0 of a function or a power is computed.
  struct Leader {
    Op op;
    int halves;  // Twice the exponent, if that is whole; or else 0.
  };

  struct Watched {
    int row, offset;
  };

  [[nodiscard]] int stride(Recurrence recurrence) const {
    const bool has_no_b = recurrence == Recurrence::square || recurrence == Recurrence::power;
    return heading + length_ * (recurrence < Recurrence::square ? 1 : has_no_b ? 2 : 3);
  }

  T* numbers() { return &lane(table_[0], 0); }

  void emit(const Vector<Series<T>>& series, const SeriesSchedule<T>& schedule, const int* pack,
            bool is_first) {
    const Recurrence recurrence = series[*pack].recurrence;
    const int offset = schedule.offsets[*pack];
    const int row = places_[*pack] / width;
    const int source = static_cast<int>(sources_.size());
    const int as = emit_sources(series, pack, offset, false);
    const int bs = emit_sources(series, pack, offset, true);
    if (is_first || as != instructions_.back().as || bs != instructions_.back().bs) {
      const int shift = SeriesSchedule<T>::shift(series[*pack], false);
      instructions_.push_back({recurrence, schedule.is_corrected[*pack], offset, std::max(-shift, 0) - offset,
                               row, 0, source, as, bs, scaling_for(-shift),
                               static_cast<int>(leaders_.size())});
    }
    ++instructions_.back().packs;
    bool is_exponential = false;
    for (int l = 0; l < width; ++l) {
      const Series<T>& own = series[pack[l]];
      leaders_.push_back({own.op, math::as_small_integer<T>(T(2) * own.exponent).value_or(0)});
      lane(table_[row + exponent], l) = own.exponent;
      is_exponential = is_exponential || traits(own.op).has_flat_tail;
    }
    if (is_exponential) exponents_.push_back({row + length_, offset});
    if (recurrence == Recurrence::power) divisors_.push_back({row + length_, offset});
    if (recurrence == Recurrence::quotient) divisors_.push_back({row + 2 * length_, offset});
    const int convolution = recurrence < Recurrence::square ? 0 : recurrence == Recurrence::square ? 1 : 2;
    work_.quadratic += convolution;
    work_.linear += (instructions_.back().is_corrected ? 2 : 1) * (2 + convolution + as + bs);
  }

  int emit_sources(const Vector<Series<T>>& series, const int* pack, int offset, bool of_b) {
    const auto sum = [&](int l) -> const auto& { return of_b ? series[pack[l]].b : series[pack[l]].a; };
    const int q = offset + SeriesSchedule<T>::shift(series[*pack], of_b);
    std::size_t count = 0;
    for (int l = 0; l < width; ++l) count = std::max(count, sum(l).size());
    for (std::size_t k = 0; k < count; ++k) {
      Source& source = sources_.emplace_back();
      for (int l = 0; l < width; ++l) {
        const bool has_term = k < sum(l).size();
        lane(source.factors, l) = has_term ? sum(l)[k].second : T(0);
        source.places[l] = places_[has_term ? sum(l)[k].first : SeriesGraph<T>::one] + q * width;
      }
      source.sign = lane(source.factors, 0) == T(1) ? 1 : lane(source.factors, 0) == T(-1) ? -1 : 0;
    }
    return static_cast<int>(count);
  }

  /// Term q of an m-fold integral is term q − m of the integrand, times scale^m (q − m)! / q!. For a
  /// derivative, m is negative.
  int scaling_for(int m) {
    const auto place =
        static_cast<int>(std::ranges::find(scalings_, m, &std::pair<int, T>::first) - scalings_.begin());
    if (place < std::ssize(scalings_)) return place;
    scalings_.emplace_back(m, T(1));
    for (int q = 0; q < length_; ++q) {
      T product(1);
      for (int k = std::min(q, q - m) + 1; k <= std::max(q, q - m); ++k) product *= T(std::max(k, 1));
      weights_.push_back(m > 0 ? T(T(1) / product) : product);
    }
    return place;
  }

  template <int... Lanes>
  [[gnu::always_inline]] static Value load(const Source& source, const T* terms,
                                           std::integer_sequence<int, Lanes...>) {
    Value result;
    result.parts[0] = typename Value::Register{terms[source.places[Lanes]]...};
    return result * source.factors;
  }

  /// Sums the next sources, and moves past them.
  [[gnu::always_inline]] static Value gather(const Source*& source, int count, const T* terms) {
    const Source* const end = source + count;
    if constexpr (width == 1) {
      T sum(0);
      for (; source != end; ++source) {
        const T& term = terms[source->places[0]];
        sum += source->sign > 0 ? term : source->sign < 0 ? T(-term) : T(source->factors * term);
      }
      return sum;
    } else {
      Value sum = load(*source, terms, std::make_integer_sequence<int, width>());
      while (++source != end) sum += load(*source, terms, std::make_integer_sequence<int, width>());
      return sum;
    }
  }

  /// Σ a_j b_(q − j) for 0 < j < q. The newest terms come last, so that the rest need not wait for them.
  [[gnu::always_inline]] static Value convolution(const Value* a, const Value* b, std::size_t q) {
    Value left = q % 2 == 0 ? Value(a[q / 2] * b[q / 2]) : broadcast<width>(T(0));
    Value right = broadcast<width>(T(0));
    for (std::size_t j = (q - 1) / 2; j > 0; --j) {
      left += a[j] * b[q - j];
      right += a[q - j] * b[j];
    }
    return left + right;
  }

  [[gnu::always_inline]] static Value self_convolution(const Value* a, std::size_t q) {
    Value half = broadcast<width>(T(0));
    for (std::size_t j = (q - 1) / 2; j > 0; --j) half += a[j] * a[q - j];
    return q % 2 == 0 ? Value(half + half + a[q / 2] * a[q / 2]) : Value(half + half);
  }

  /// Σ ((α + 1) j / q − 1) a_j v_(q − j) for 0 < j < q. Terms j and q − j go together, and a sum of partial
  /// sums counts each pair j times.
  [[gnu::always_inline]] Value power_convolution(const Value* a, const Value* v, std::size_t q,
                                                 const Value& alpha) const {
    Value up = broadcast<width>(T(0));
    Value down = up;
    Value moment = up;
    for (std::size_t j = (q - 1) / 2; j > 0; --j) {
      up += a[j] * v[q - j];
      down += a[q - j] * v[j];
      moment += up - down;
    }
    Value sum = alpha * down - up;
    if (q % 2 == 0) sum += a[q / 2] * v[q / 2] * Value((alpha - wholes_[1]) * reciprocals_[2]);
    return sum + moment * Value((alpha + wholes_[1]) * reciprocals_[q]);
  }

  /// A term past the first.
  template <Recurrence Kind>
  [[gnu::always_inline]] void advance(const Instruction& it, int stage, bool again) {
    const T* const terms = numbers() + stage * width;
    const Source* source = &sources_[it.source];
    const std::size_t q = stage + it.offset;
    const std::size_t length = length_;
    const std::size_t step = stride(Kind);
    const int as = it.as;
    const int bs = it.bs;
    Value* pack = &table_[it.row - heading];
    for (const Value* const end = pack + it.packs * step; pack != end; pack += step) {
      Value* const v = pack + heading;
      const Value x = gather(source, as, terms);
      if constexpr (Kind == Recurrence::sum) {
        v[q] = x;
      } else if constexpr (Kind == Recurrence::integral) {
        v[q] = x * T(weights_[it.scaling * length + q] * scalings_[it.scaling].second);
      } else if constexpr (Kind == Recurrence::square) {
        Value* const a = v + length;
        a[q] = x;
        if (!again) v[older] = self_convolution(a, q);
        v[q] = v[older] + x * Value(a[0] + a[0]);
      } else if constexpr (Kind == Recurrence::power) {
        Value* const a = v + length;
        a[q] = x;
        if (!again) v[older] = power_convolution(a, v, q, v[exponent]);
        v[q] = (v[older] + x * Value(v[exponent] * v[0])) * v[reciprocal];
      } else {
        Value* const a = v + length;
        Value* const b = a + length;
        const Value y = b[Kind == Recurrence::function ? q - 1 : q] = gather(source, bs, terms);
        if constexpr (Kind == Recurrence::product) {
          a[q] = x;
          if (!again) v[older] = convolution(a, b, q);
          v[q] = v[older] + x * b[0] + y * a[0];
        } else if constexpr (Kind == Recurrence::quotient) {
          if (!again) v[older] = convolution(v, b, q);
          v[q] = (x - v[older] - y * v[0]) * v[reciprocal];
        } else {  // A function keeps j a_j in place of a_j.
          a[q] = x * wholes_[q];
          if (!again) v[older] = convolution(a, b, q) * reciprocals_[q];
          v[q] = v[older] + x * b[0];
        }
      }
    }
  }

  /// Term 0, which is the value of the operation.
  [[gnu::noinline]] void lead(const Instruction& it, int stage) {
    const T* const terms = numbers() + stage * width;
    for (int p = 0; p < it.packs; ++p) {
      const Source* source = &sources_[it.source + p * (it.as + it.bs)];
      const Leader* const leaders = &leaders_[it.leader + p * width];
      Value* const v = &table_[it.row + p * stride(it.recurrence)];
      const Value a = v[length_] = gather(source, it.as, terms);
      if (it.recurrence == Recurrence::square) {
        v[0] = a * a;
      } else if (it.recurrence == Recurrence::function) {
        for (int l = 0; l < width; ++l) lane(v[0], l) = apply(leaders[l].op, lane(a, l), T(0), T(0));
      } else if (it.recurrence == Recurrence::power) {
        v[reciprocal] = broadcast<width>(T(1)) / a;
        for (int l = 0; l < width; ++l)
          lane(v[0], l) = power(lane(a, l), lane(v[exponent], l), leaders[l].halves);
      } else {
        const Value b = v[2 * length_] = gather(source, it.bs, terms);
        if (it.recurrence == Recurrence::quotient) v[reciprocal] = broadcast<width>(T(1)) / b;
        v[0] = it.recurrence == Recurrence::quotient ? Value(a / b) : Value(a * b);
      }
    }
  }

  /// A whole exponent here has come from roots, so a negative base has no power.
  static T power(const T& base, const T& alpha, int halves) {
    if (base < T(0)) return math::sqrt(base);
    return halves == 0 ? math::pow(base, alpha) : math::integer_power(math::sqrt(base), halves);
  }

  /// Whether each row changes by at most three quarters of its value, and some slack.
  [[nodiscard]] bool stay_within(const Vector<Watched>& rows, const T& reach, int stage,
                                 const T& slack) const {
    return std::ranges::all_of(rows, [&](const Watched& watched) {
      const Value* const row = &table_[watched.row];
      Value sum = broadcast<width>(T(0));
      for (int q = stage + watched.offset; q > 0; --q) sum = sum * reach + lanewise_abs(row[q]);
      return max_of_lanes(Value(sum * reach - lanewise_abs(row[0]) * three_quarters_)) <= slack;
    });
  }

  int length_ = 0;
  Vector<int> places_;  // Of each series' term 0, among the numbers of the table.
  Vector<Value> table_;
  Vector<Instruction> instructions_;
  Vector<Source> sources_;
  Vector<Leader> leaders_;
  Vector<Watched> divisors_, exponents_;
  Vector<std::pair<int, T>> scalings_;  // Powers of the scale, with their exponents.
  Vector<T> weights_, wholes_, reciprocals_;
  Work work_;
  T three_quarters_ = math::ratio<T>(3, 4);
};

}  // namespace amenable::detail
