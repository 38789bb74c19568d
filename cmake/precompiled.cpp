// The templates that are slow to compile, once for double.

#include <amenable/amenable.hpp>

namespace amenable {

template class detail::Graph<double>;
template detail::NodeId detail::total_derivative(Graph<double>&, NodeId);
template std::string detail::print(const Graph<double>&, NodeId, std::size_t);
template class Expr<double>;
template class System<double>;
template Model<double> parse_model(std::string_view, const std::string&);
template Expr<double> parse_expression(const System<double>&, std::string_view, const std::string&);
template std::ostream& operator<<(std::ostream&, const Analysis&);
template class Stages<double>;
template class Solver<double>;
template class Solution<double>;
template Analysis analyze(const System<double>&, const double&, const double&, const Options<double>&);

}  // namespace amenable
