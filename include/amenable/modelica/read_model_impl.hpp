#pragma once

#include <amenable/modelica/flatten.hpp>
#include <amenable/modelica/lowering.hpp>
#include <amenable/modelica/read_model.hpp>
#include <amenable/text/number.hpp>
#include <amenable/text/text_file.hpp>

#ifndef AMENABLE_PRECOMPILED
#include <amenable/modelica/flatten_impl.hpp>
#endif

namespace amenable {
namespace detail {

template <Scalar T>
std::optional<flat::Symbol> outside_symbol(const System<T>& system, const std::string& name) {
  const std::optional<Expr<T>> found = system.find(name);
  if (!found) return std::nullopt;
  const Node node = system.graph()[found->id()];
  flat::Symbol symbol{.name = name, .type = flat::Type::untyped, .is_fixed = true};
  if (node.op == Op::variable) {
    const Domain domain = system.variables()[system.column(node.symbol())].domain;
    if (domain != Domain::boolean)
      symbol.type = domain == Domain::real ? flat::Type::real : flat::Type::integer;
  } else if (node.op == Op::parameter) {
    symbol.role = flat::Role::parameter;
    if (!system.behaviour().frozen_parameters.contains(node.symbol())) return symbol;
    const auto& value =
        std::ranges::lower_bound(system.parameters(), node.symbol(), {}, &System<T>::Parameter::symbol)
            ->value;
    if (const auto whole = value ? system.graph().integer(value->id()) : std::nullopt)
      symbol.value = flat::integer(*whole);
  }
  return symbol;
}

/// By way of its shortest decimal, so that 0.1 is the same as in the text. Nothing if it is out of range.
template <Scalar T>
std::optional<T> range_end(const std::optional<double>& end) {
  if (!end || !math::is_finite(*end)) return std::nullopt;
  const std::optional<T> size = number_value<T>(format_number(std::abs(*end)));
  return size && *end < 0 ? std::optional<T>(-*size) : size;
}

}  // namespace detail

template <Scalar T>
Model<T> parse_model(std::string_view text, const std::string& source_name,
                     const std::vector<Override>& overrides) {
  return parse_model<T>(text, source_name, overrides, {});
}

template <Scalar T>
Model<T> parse_model(std::string_view text, const std::string& source_name,
                     const std::vector<Override>& overrides, const std::vector<Function<T>>& externals) {
  std::vector<detail::flat::Bound> bound;
  std::vector<detail::Counted<const detail::Callee<T>>> callees;
  for (const Function<T>& external : externals) {
    bound.push_back({external.name(), external.arguments()});
    callees.push_back(external.callee());
  }
  const detail::flat::Model flat = detail::flat::flatten_model(text, source_name, overrides, bound);
  Model<T> model{System<T>(flat.name)};
  detail::ModelLowering<T> lowering(flat, model.system, std::move(callees));
  model.warnings = flat.warnings;
  if (flat.start_time) model.start_time = lowering.number(*flat.start_time, "time");
  model.stop_time = flat.stop_time ? lowering.number(*flat.stop_time, "time") : T(model.start_time + T(1));
  model.states_stop_time = flat.stop_time.has_value();
  model.interval = lowering.positive_number(flat.interval, "time");
  model.tolerance = lowering.positive_number(flat.tolerance, "tolerance");
  for (const auto& [name, min, max] : flat.parameter_ranges)
    model.parameter_ranges[name] = {detail::range_end<T>(min), detail::range_end<T>(max)};
  for (const detail::flat::Symbol& symbol : flat.symbols) {
    if (symbol.role != detail::flat::Role::input || (flat[symbol.node].traits & detail::flat::discrete) == 0)
      continue;
    model.discrete_inputs[symbol.name] = symbol.type == detail::flat::Type::real      ? Domain::real
                                         : symbol.type == detail::flat::Type::integer ? Domain::integer
                                                                                      : Domain::boolean;
  }
  return model;
}

template <Scalar T>
Model<T> read_model(const std::filesystem::path& path, const std::vector<Override>& overrides) {
  return read_model<T>(path, overrides, {});
}

template <Scalar T>
Model<T> read_model(const std::filesystem::path& path, const std::vector<Override>& overrides,
                    const std::vector<Function<T>>& externals) {
  return parse_model<T>(detail::read_bytes(path), path.string(), overrides, externals);
}

template <Scalar T>
Expr<T> parse_expression(const System<T>& system, std::string_view text, const std::string& source_name) {
  const auto find = [&](const std::string& name) { return detail::outside_symbol(system, name); };
  const auto names = [&] {
    std::vector<std::string_view> known(system.graph().symbols());
    for (int symbol = 0; symbol < std::ssize(known); ++symbol) known[symbol] = system.graph().name(symbol);
    return known;
  };
  const detail::flat::Model flat = detail::flat::flatten_expression(text, source_name, {find, names});
  return detail::ExpressionLowering<T>(flat, system)(flat.root);
}

}  // namespace amenable
