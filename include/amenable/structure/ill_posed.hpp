#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/setting.hpp>
#include <amenable/model/system.hpp>
#include <amenable/structure/blocks.hpp>
#include <amenable/structure/signature_matrix.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// The names in their order, each once.
inline std::vector<std::string> distinct(const std::vector<std::string>& names) {
  Map<std::string_view, bool> seen;
  std::vector<std::string> result;
  for (const std::string& name : names) {
    if (!std::exchange(seen[name], true)) result.push_back(name);
  }
  return result;
}

template <Scalar T>
[[gnu::cold]] std::vector<std::string> equation_names(const System<T>& system, const Vector<int>& rows) {
  std::vector<std::string> names;
  names.reserve(rows.size());
  for (const int row : rows) names.push_back(system.equations()[row].name);
  return distinct(names);
}

template <Scalar T>
[[gnu::cold]] std::vector<std::string> variable_names(const System<T>& system, const Vector<int>& columns) {
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const int column : columns) names.push_back(system.graph().name(system.variables()[column].symbol));
  return names;
}

inline std::string least_norm_advice() { return "use --undetermined least-norm, or Options::undetermined"; }

/// Explains a system that has no transversal by its over- and underdetermined parts.
template <Scalar T>
[[gnu::cold]] Error ill_posed(const System<T>& system, const SignatureMatrix& signature,
                              Undetermined undetermined) {
  constexpr std::size_t most_parts = 4;
  const bool is_square = signature.equations() == signature.variables;
  std::string message = system.name() + " has " + format_count(signature.rows.size(), "equation") + " and " +
                        format_count(signature.variables, "unknown") +
                        (is_square ? ", but they cannot be paired." : ".");
  const auto describe = [&](const Vector<DiagonalBlock>& blocks, const std::string& heading,
                            const auto& sentence) {
    for (std::size_t k = 0; k < std::min(blocks.size(), most_parts); ++k) {
      message += "\n  " + heading + ": " +
                 sentence(blocks[k], format_list(equation_names(system, blocks[k].rows)),
                          format_list(variable_names(system, blocks[k].columns)));
    }
    if (blocks.size() <= most_parts) return;
    message += "\n  " + heading + ": " + format_count(blocks.size() - most_parts, "more part") + ".";
  };
  const BlockDecomposition parts = decompose(incidence_of(signature.pattern()));
  describe(
      parts.overdetermined, "Overdetermined",
      [](const DiagonalBlock& block, const std::string& equations, const std::string& unknowns) {
        return (unknowns.empty() ? equations + " holds no unknown" : equations + " hold only " + unknowns) +
               ". Remove " + format_count(block.rows.size() - block.columns.size(), "equation") + " here.";
      });
  describe(parts.underdetermined, "Underdetermined",
           [](const DiagonalBlock& block, const std::string& equations, const std::string& unknowns) {
             return (equations.empty() ? "no equation depends on " + unknowns
                                       : "for " + unknowns + " there is only " + equations) +
                    ". Add " + format_count(block.columns.size() - block.rows.size(), "equation") + " here.";
           });
  if (undetermined == Undetermined::error)
    message += "\n  If equations are only redundant, and leave no state open, " + least_norm_advice() + ".";
  return {is_square ? ErrorKind::structurally_singular : ErrorKind::not_square, message};
}

}  // namespace amenable::detail
