#pragma once

// What an expression of model text is written out to.

#include <amenable/core/counted.hpp>
#include <amenable/modelica/flat_model.hpp>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

using Shape = std::vector<int>;

/// A scalar or an array, with the place in the text that a message about it points to.
struct Value {
  struct Array {
    Shape shape;
    std::vector<Id> elements;  ///< The last subscript varies fastest.
  };

  Type type = Type::real;
  Span span;
  Id scalar = zero;
  detail::Counted<const Array> array{};
  int enumeration = -1;
  bool is_reference = false;  ///< In an algorithm, it names places and is not yet their content.
  Span label{};               ///< The name under which it is passed to a function.

  [[nodiscard]] const Shape& shape() const {
    static const Shape none;
    return array ? array->shape : none;
  }
  [[nodiscard]] int rank() const { return static_cast<int>(shape().size()); }
  [[nodiscard]] int size() const { return array ? static_cast<int>(array->elements.size()) : 1; }

  /// A scalar stands for every element.
  [[nodiscard]] Id operator[](int k) const { return array ? array->elements[k] : scalar; }

  /// The same, with `image(id)` for each element.
  template <std::invocable<Id> Image>
  [[nodiscard]] Value mapped(Image image) const {
    Value result = *this;
    if (!array) return result.scalar = image(scalar), result;
    Array images = *array;
    for (Id& element : images.elements) element = image(element);
    result.array = detail::make_counted<const Array>(std::move(images));
    return result;
  }
};

using Values = std::span<const Value>;

/// A record; or a function or an external object, with the arguments that it has been given.
struct Object {
  std::string type;
  std::vector<std::pair<std::string, Value>> fields;

  [[nodiscard]] const Value* find(std::string_view name) const {
    for (const auto& [key, value] : fields) {
      if (key == name) return &value;
    }
    return nullptr;
  }
};

/// The assertions that were met on the way to a value.
struct Checks {
  Id failed = zero;          ///< The number of the first error that fails; or else of a warning, or 0.
  std::set<int> possible{};  ///< The numbers that it can take.

  static constexpr int first_error = 1 << 22;  ///< The warnings are below this.
};

/// What the call of a function gives.
struct Outcome {
  std::vector<Value> results;
  Checks checks{};
};

/// "[2,3]", as it follows the name of an element.
inline std::string bracketed(const std::vector<int>& numbers) {
  std::string text;
  for (const int number : numbers) text += (text.empty() ? "[" : ",") + std::to_string(number);
  return text + "]";
}

/// The name of an array's element number k, counted from 0.
inline std::string element_name(const std::string& name, Shape shape, int k) {
  for (auto extent = shape.rbegin(); extent != shape.rend(); ++extent)
    k /= std::exchange(*extent, k % *extent + 1);
  return shape.empty() ? name : name + bracketed(shape);
}

}  // namespace amenable::detail::flat
