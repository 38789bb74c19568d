// The library's containers go through random operations beside the standard ones.

#include <algorithm>
#include <amenable/core/counted.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "support/allocations.hpp"
#include "support/catch.hpp"

using namespace amenable::detail;

namespace {

/// A string is too long to be kept inside its object, so that a sanitizer sees each slip.
template <class Value>
Value value_for(std::size_t number) {
  if constexpr (std::same_as<Value, std::string>) {
    return std::string(20, 'x') + std::to_string(number);
  } else {
    return static_cast<Value>(number);
  }
}

template <class Value>
void change_both(Vector<Value>& ours, std::vector<Value>& theirs, std::mt19937& random) {
  const std::size_t place = random() % (theirs.size() + 1), count = random() % 40;
  const auto offset = static_cast<std::ptrdiff_t>(place);
  const auto value = value_for<Value>(random() % 16);
  const std::vector<Value> others(count, value);
  const Vector<Value> own_others(others);
  const std::size_t choice = random() % 8;
  if (choice == 0) {
    ours.resize(count, value);
    theirs.resize(count, value);
  } else if (choice == 1) {
    ours = own_others;
    theirs = others;
  } else if (choice == 2) {
    ours.append(own_others);
    theirs.insert(theirs.end(), others.begin(), others.end());
  } else if (choice == 3) {
    ours.insert(ours.begin() + place, value);
    theirs.insert(theirs.begin() + offset, value);
  } else if (choice == 4) {
    CHECK(erase_value(ours, value) == std::erase(theirs, value));
  } else if (choice == 5) {
    ours.erase(ours.begin() + place / 2, ours.begin() + place);
    theirs.erase(theirs.begin() + offset / 2, theirs.begin() + offset);
  } else if (choice == 6) {
    sort(ours);
    std::ranges::sort(theirs);
  } else if (place < theirs.size()) {
    ours.push_back(ours[place]);
    theirs.push_back(theirs[place]);
  }
}

template <class Ours, class Theirs>
bool have_same_items(const Ours& ours, const Theirs& theirs) {
  return ours.size() == theirs.size() &&
         std::equal(ours.begin(), ours.end(), theirs.begin(),
                    [](const auto& a, const auto& b) { return a.first == b.first && a.second == b.second; });
}

}  // namespace

TEMPLATE_TEST_CASE("A vector does what the standard one does", "", int, std::string) {
  std::mt19937 random(1);
  Recycler recycler;
  Vector<TestType> ours;
  std::vector<TestType> theirs;
  for (int k = 0; k < 4000; ++k) {
    const Recycler::InUse use(k % 3 == 0 ? &recycler : nullptr);
    change_both(ours, theirs, random);
    REQUIRE(Vector<TestType>(ours).to_std() == theirs);
  }
}

TEST_CASE("Assigning keeps the memory of an optional's value, and of a vector's elements") {
  const Vector<Vector<int>> source(3, Vector<int>(100, 7));
  Optional<Vector<Vector<int>>> target(Vector<Vector<int>>(4, Vector<int>(200, 1)));
  const std::size_t before = support::allocations();
  target = source;
  const std::size_t after = support::allocations();
  CHECK(after == before);
  CHECK((*target == source));
}

TEST_CASE("Sorting is right at every length") {
  std::mt19937 random(2);
  for (std::size_t length = 0; length < 5000; length += 1 + length / 8) {
    std::vector<int> ours(length);
    for (int& value : ours) value = static_cast<int>(random() % (length + 1));
    std::vector<int> theirs = ours;
    sort_by(ours, [](int value) { return -value; });
    std::ranges::sort(theirs, std::greater());
    REQUIRE(ours == theirs);
  }
}

TEST_CASE("A map does what the standard one does") {
  std::mt19937 random(3);
  Map<int, std::string> ours;
  std::map<int, std::string> theirs;
  for (std::size_t k = 0; k < 10000; ++k) {
    const int key = static_cast<int>(random() % 200);
    const std::size_t choice = random() % 100;
    if (choice < 55) {
      ours[key] = theirs[key] = value_for<std::string>(k);
    } else if (choice < 97) {
      ours.erase(key);
      theirs.erase(key);
    } else if (choice < 99) {
      const Map<int, std::string> copy = ours;
      ours = copy;
    } else {
      const auto goes = [&](const auto& item) { return item.first % 7 == key % 7; };
      erase_if(ours, goes);
      std::erase_if(theirs, goes);
    }
    REQUIRE(have_same_items(ours, theirs));
    const int other = static_cast<int>(random() % 200);
    REQUIRE(ours.contains(other) == theirs.contains(other));
    REQUIRE(std::distance(ours.begin(), ours.lower_bound(other)) ==
            std::distance(theirs.begin(), theirs.lower_bound(other)));
  }
}

TEST_CASE("A set stays balanced under keys that come in order") {
  struct Key {
    int value;
    int* comparisons;

    bool operator<(const Key& other) const { return ++*comparisons, value < other.value; }
  };
  constexpr int bits = 12;
  int comparisons = 0;
  Set<Key> set;
  for (int k = 0; k < 1 << bits; ++k) set.insert({k, &comparisons});
  for (int k = 0; k < 1 << bits; k += 2) set.erase({k, &comparisons});
  for (int k = 0; k < 1 << bits; ++k) {
    comparisons = 0;
    REQUIRE(set.contains({k, &comparisons}) == (k % 2 == 1));
    REQUIRE(comparisons <= 3 * bits / 2);  // The height of an AVL tree is below 1.45 log₂(n + 2).
  }
}

TEST_CASE("A counted value lives as long as its owners, also in an optional") {
  Optional<Counted<const std::string>> held(make_counted<std::string>("text"));
  const Uncounted<const std::string> watcher(*held);
  CHECK(held->is_only_owner());
  Optional<Counted<const std::string>> copy = held;
  CHECK_FALSE(held->is_only_owner());
  held = std::nullopt;
  CHECK_FALSE(held.has_value());
  CHECK(*watcher.lock() == "text");
  copy = held;
  CHECK(watcher.expired());
  CHECK_FALSE(watcher.lock());
}
