#include "eliminate.hpp"

#include <amenable/core/error.hpp>

#ifdef AMENABLE_DRIVER_ELIMINATES

#include <amenable/eliminate.hpp>
#include <amenable/modelica/read_model_impl.hpp>
#include <iostream>
#include <nlohmann/json.hpp>

#include "arguments.hpp"
#include "output.hpp"

namespace driver {
namespace {

using Document = nlohmann::ordered_json;

amenable::EliminationOptions elimination_options(const Request& request) {
  using amenable::Determinant;
  amenable::EliminationOptions options;
  if (request.seed) options.seed = *request.seed;
  if (request.max_work) options.max_work = number<double>("--max-work", *request.max_work);
  options.determinant = choice<Determinant>(
      "--determinant", request.determinant,
      {{"auto", Determinant::automatic}, {"minors", Determinant::minors}, {"bareiss", Determinant::bareiss}});
  return options;
}

/// All keys of the JSON object, with those of the resultant still null.
Document document_of(const amenable::DifferentiationCounts& counts) {
  std::vector<std::string> prolonged, eliminated;
  std::ranges::transform(counts.prolonged, std::back_inserter(prolonged),
                         [](const auto& p) { return to_string(p); });
  std::ranges::transform(counts.eliminated, std::back_inserter(eliminated),
                         [&](int symbol) { return counts.prolonged[0].ring().names()[symbol]; });
  Document document;
  for (const char* key : {"resultant", "order", "factors", "verdicts", "matrix_size"})
    document[key] = nullptr;
  document["differentiations"] = counts.differentiations;
  document["used"] = counts.is_used;
  document["weak_index"] = counts.weak_index;
  document["prolonged"] = prolonged;
  document["eliminated"] = eliminated;
  return document;
}

Document document_of(const amenable::Elimination& result) {
  Document document = document_of(result.counts);
  const std::string resultant = to_string(result.resultant);
  document["resultant"] = resultant;
  document["order"] = result.order;
  for (const amenable::Factor& factor : result.factors) {
    document["factors"].push_back(factor.polynomial == result.resultant ? resultant
                                                                        : to_string(factor.polynomial));
    document["verdicts"].push_back(std::string(to_string(factor.verdict)));
  }
  document["matrix_size"] = result.matrix_size;
  return document;
}

void write_document(std::ostream& out, const Document& document) {
  const char* before = "{";
  for (const auto& item : document.items()) {
    out << std::exchange(before, ",") << "\n  \"" << item.key()
        << "\": " << item.value().dump(-1, ' ', false, Document::error_handler_t::replace);
  }
  out << "\n}\n";
}

}  // namespace

void run_eliminate(const Request& request) {
  const amenable::EliminationOptions options = elimination_options(request);
  const auto system = requested_model<amenable::Literal>(request).system;
  Output output(request.file);
  try {
    const amenable::Elimination result =
        request.keep ? amenable::eliminate(system, expression(system, "--keep", *request.keep), options)
                     : amenable::eliminate(system, options);
    if (request.json) {
      write_document(output.stream(), document_of(result));
    } else if (request.latex) {
      output.stream() << to_latex(result) << '\n';
    } else {
      output.stream() << result;
    }
    output.finish();
    for (const std::string& warning : result.warnings) std::cerr << "warning: " << warning << '\n';
  } catch (const amenable::EliminationError& error) {
    if (request.json) write_document(output.stream(), document_of(error.counts()));
    output.finish();
    throw;
  }
}

}  // namespace driver

#else

void driver::run_eliminate(const Request& /*request*/) {
  throw amenable::Error(amenable::ErrorKind::unsupported,
                        "this program was built without FLINT, which eliminate needs; install it (Debian: "
                        "libflint-dev) and build again");
}

#endif
