#pragma once

// Expressions, systems, the reader and the writers, compiled once for double.

#include <amenable/export/write_impl.hpp>
#include <amenable/modelica/read_model_impl.hpp>

namespace amenable {

template class detail::Graph<double>;
template detail::NodeId detail::total_derivative(Graph<double>&, NodeId);
template detail::NodeId detail::written_derivative(Graph<double>&, NodeId, int);
template std::string detail::print(const Graph<double>&, NodeId, std::size_t,
                                   const std::vector<std::string>*);
template class Expr<double>;
template class System<double>;
template Model<double> parse_model(std::string_view, const std::string&, const std::vector<Override>&);
template Model<double> read_model(const std::filesystem::path&, const std::vector<Override>&);
template void write_model(std::ostream&, const Reduction<double>&);
template void write_cpp(std::ostream&, const FirstOrderForm<double>&);
template Model<double> parse_model(std::string_view, const std::string&, const std::vector<Override>&,
                                   const std::vector<Function<double>>&);
template Model<double> read_model(const std::filesystem::path&, const std::vector<Override>&,
                                  const std::vector<Function<double>>&);
template Expr<double> parse_expression(const System<double>&, std::string_view, const std::string&);

}  // namespace amenable
