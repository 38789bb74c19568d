#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/text.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/on_use.hpp>
#include <amenable/symbolic/topology.hpp>
#include <optional>
#include <string>

namespace amenable::detail {

/// The expressions of one model, with their constants in its scalar type.
template <Scalar T>
class Graph final : public Topology {
 public:
  OnUse<T> on_use;

  [[gnu::noinline]] Graph() : values_{T(0), T(1)} {
    for (const NodeId id : {zero, one}) remember(values_[id], id);
  }

  [[gnu::noinline]] NodeId constant(const T& value) {
    if (!math::is_finite(value)) {
      throw Error(ErrorKind::unspecified,
                  "an expression holds the constant " + format_number(value) + "; use a finite number");
    }
    if (const auto known = ids_.find(value); known != ids_.end()) return known->second;
    const NodeId id = add_constant(math::as_small_integer(value));
    values_.push_back(value);
    remember(value, id);
    return id;
  }
  [[nodiscard]] T value(NodeId constant) const { return values_[(*this)[constant].symbol()]; }

  NodeId whole(int number) override { return constant(T(number)); }
  [[nodiscard]] std::optional<int> halves(NodeId id) const override {
    return math::as_small_integer<T>(T(2) * value(id));
  }
  [[nodiscard]] std::string digits(NodeId id) const override { return format_number(value(id)); }

 private:
  NodeId opposite(NodeId id) override { return constant(T(-value(id))); }
  void remember(const T& value, NodeId id) { ids_.try_emplace(value, id); }

  Vector<T> values_;
  Map<T, NodeId> ids_;  // Ordered, because a scalar need not be hashable.
};

// A compiler instantiates whatever it might inline, in spite of this. Hence `noinline` here and in `System`.
#ifdef AMENABLE_PRECOMPILED
extern template class Graph<double>;
#endif

}  // namespace amenable::detail
