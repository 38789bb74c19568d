#pragma once

#include <amenable/core/error.hpp>
#include <amenable/core/text.hpp>
#include <amenable/regularize/method.hpp>
#include <amenable/structure/signature_matrix.hpp>
#include <memory>
#include <ostream>
#include <string>
#include <vector>

namespace amenable {

struct Analysis {
  std::string name;
  std::vector<std::string> variables;

  // Of the model as written.
  SignatureMatrix signature;
  std::vector<int> c, d;     ///< The smallest offsets.
  int value = 0;             ///< Σ d − Σ c.
  int structural_index = 0;  ///< The greatest c, plus 1 if some d is 0.
  int rank = 0;              ///< Of the system Jacobian, on the branch of the start.
  int formal_dof = 0;        ///< The degrees of freedom that the Σ-method alone would claim.
  Degeneration degeneration = Degeneration::none;

  // After the repairs.
  int dof = 0;
  std::vector<RepairStep> steps;
};

template <class Traits>
std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& out,
                                             const Analysis& analysis) {
  const auto list = [](const std::vector<int>& offsets, const std::vector<std::string>& names) {
    std::vector<std::string> items;
    for (std::size_t k = 0; k < offsets.size(); ++k) {
      items.push_back(std::to_string(offsets[k]) + (names.empty() ? "" : " for " + names[k]));
    }
    return detail::format_list(items, 24);
  };
  std::string text = analysis.name + ": " + detail::format_count(analysis.c.size(), "equation");
  text += "\n  equation offsets c: " + list(analysis.c, {});
  text += "\n  variable offsets d: " + list(analysis.d, analysis.variables);
  text += "\n  structural index:   " + std::to_string(analysis.structural_index);
  text += "\n  system Jacobian:    rank " + std::to_string(analysis.rank);
  text += analysis.degeneration == Degeneration::none       ? ", regular"
          : analysis.degeneration == Degeneration::symbolic ? ", singular everywhere"
                                                            : ", singular on this branch";
  for (const RepairStep& step : analysis.steps) {
    text += "\n  repair:             " + std::string(to_string(step.method)) + " of " +
            detail::format_list(step.equations) + ", giving " + detail::format_count(step.size, "equation");
  }
  text += "\n  degrees of freedom: " + std::to_string(analysis.dof);
  if (analysis.dof != analysis.formal_dof) text += ", not " + std::to_string(analysis.formal_dof);
  return out << text;
}

#ifdef AMENABLE_PRECOMPILED
extern template std::ostream& operator<<(std::ostream&, const Analysis&);
#endif

/// A failed repair. It keeps what is known of the model as written.
class AnalysisError : public Error {
 public:
  AnalysisError(const Error& error, Analysis analysis)
      : Error(error), analysis_(std::make_shared<const Analysis>(std::move(analysis))) {}

  /// `dof` and `steps` have no meaning here.
  [[nodiscard]] const Analysis& analysis() const { return *analysis_; }

 private:
  std::shared_ptr<const Analysis> analysis_;
};

}  // namespace amenable
