#pragma once

// Where the library's own containers get their memory.

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <new>
#include <utility>

namespace amenable::detail {

template <class Value, std::size_t Bytes>
concept AlignedWithin = alignof(Value) <= Bytes;

/// Keeps the memory that is released on its thread while it is `InUse`, and hands it out again. So work that
/// repeats itself, as events do, soon ceases to call the heap.
///
/// Each block comes from `operator new` by itself. It may therefore outlive the recycler, or end in another.
class Recycler {
 public:
  class InUse {
   public:
    /// With null, memory comes from the heap and goes back to it.
    explicit InUse(Recycler* recycler) : outer_(std::exchange(in_use(), recycler)) {}
    InUse(const InUse&) = delete;
    InUse& operator=(const InUse&) = delete;
    ~InUse() {
      if (Recycler* const recycler = std::exchange(in_use(), outer_);
          recycler != nullptr && recycler->has_grown_)
        recycler->stock_up();
    }

   private:
    Recycler* outer_;
  };

  Recycler() = default;
  Recycler(const Recycler&) = delete;
  Recycler& operator=(const Recycler&) = delete;

  [[gnu::noinline]] ~Recycler() {
    for (const bool is_wide : {false, true}) {
      for (FreeList& list : lists_[is_wide ? 1 : 0]) {
        while (list.first != nullptr) to_heap(list.pop(), is_wide);
      }
    }
  }

  static constexpr std::size_t wide_alignment = 64;

  /// Whether a type needs more than the usual alignment, as SIMD registers do.
  template <AlignedWithin<wide_alignment> Value>
  static constexpr bool is_wide_type = alignof(Value) > alignof(std::max_align_t);

  /// The size of the blocks that are kept for a request.
  static constexpr std::size_t block_size(std::size_t bytes) {
    return bytes < smallest_block ? smallest_block : std::bit_ceil(bytes);
  }

  /// Raises `bytes` to the size of the block.
  [[gnu::noinline]] static void* allocate(std::size_t& bytes, bool is_wide) {
    Recycler* const recycler = in_use();
    if (recycler == nullptr) return from_heap(bytes, is_wide);
    bytes = block_size(bytes);
    FreeList& list = recycler->list_for(bytes, is_wide);
    if (list.first != nullptr) return list.pop();
    recycler->has_grown_ = list.has_run_out = true;
    ++list.stock;
    return from_heap(bytes, is_wide);
  }

  /// Says that the work at hand is of a new kind, so that this is the time to go to the heap.
  static void expect_growth() {
    if (in_use() != nullptr) in_use()->has_grown_ = true;
  }

  [[gnu::noinline]] static void release(void* block, std::size_t bytes, bool is_wide) noexcept {
    if (block == nullptr) return;
    Recycler* const recycler = in_use();
    if (recycler == nullptr || bytes != block_size(bytes)) return to_heap(block, is_wide);
    FreeList& list = recycler->list_for(bytes, is_wide);
    list.length < list.stock ? list.push(block) : to_heap(block, is_wide);
  }

  /// For an owner that knows only the size that it asked for.
  [[gnu::noinline]] static void* allocate_block(std::size_t bytes, bool is_wide) {
    return allocate(bytes = block_size(bytes), is_wide);
  }
  [[gnu::noinline]] static void release_block(void* block, std::size_t bytes, bool is_wide) noexcept {
    release(block, block_size(bytes), is_wide);
  }

 private:
  static constexpr std::size_t smallest_block = 64;

  /// The bytes that are held in reserve in blocks of one size.
  static constexpr std::size_t least_reserve = 1U << 14U, most_reserve = 1U << 20U;

  /// Each free block begins with the address of the next.
  struct FreeList {
    void* first = nullptr;
    std::size_t length = 0;
    std::size_t stock = 0;  // How many it has taken from the heap. It keeps no more than that.
    bool has_run_out = false;

    void push(void* block) {
      first = new (block) void*(first);
      ++length;
    }
    void* pop() {
      --length;
      return std::exchange(first, *static_cast<void**>(first));
    }
  };

  /// Lays in twice as much as is in use, or was where that ran out, so that later work which needs more finds
  /// it.
  [[gnu::noinline]] void stock_up() noexcept {
    has_grown_ = false;
    for (const bool is_wide : {false, true}) {
      for (std::size_t bytes = smallest_block; bytes <= most_reserve; bytes *= 2) {
        FreeList& list = list_for(bytes, is_wide);
        const std::size_t used = list.stock - (std::exchange(list.has_run_out, false) ? 0 : list.length);
        const std::size_t reserve = std::clamp(2 * used * bytes, least_reserve, most_reserve);
        try {
          for (; list.length < reserve / bytes; ++list.stock) list.push(from_heap(bytes, is_wide));
        } catch (const std::bad_alloc&) {
          return;
        }
      }
    }
  }

  static Recycler*& in_use() {
    static thread_local Recycler* recycler = nullptr;
    return recycler;
  }

  static void* from_heap(std::size_t bytes, bool is_wide) {
    if (is_wide) return ::operator new(bytes, std::align_val_t(wide_alignment));
    return ::operator new(bytes);
  }

  static void to_heap(void* block, bool is_wide) {
    // Of a conditional expression, clang 14 would make both calls.
    if (is_wide) return ::operator delete(block, std::align_val_t(wide_alignment));
    ::operator delete(block);
  }

  FreeList& list_for(std::size_t bytes, bool is_wide) {
    return lists_[is_wide ? 1 : 0][std::countr_zero(bytes)];
  }

  std::array<std::array<FreeList, 64>, 2> lists_{};  // By alignment, and by the logarithm of the size.
  bool has_grown_ = false;
};

/// A base that makes `new` and `delete` use the recycler.
struct Recycled {
  static void* operator new(std::size_t bytes) { return Recycler::allocate_block(bytes, false); }
  static void* operator new(std::size_t bytes, std::align_val_t) {
    return Recycler::allocate_block(bytes, true);
  }
  static void operator delete(void* block, std::size_t bytes) {
    Recycler::release_block(block, bytes, false);
  }
  static void operator delete(void* block, std::size_t bytes, std::align_val_t) {
    Recycler::release_block(block, bytes, true);
  }
};

}  // namespace amenable::detail
