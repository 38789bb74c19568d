// The polynomial solver beside the blackbox solver of PHCpack, in processor time on one thread.

#include <sys/resource.h>

#include <algorithm>
#include <amenable/core/text.hpp>
#include <amenable/witness/polynomial_solver.hpp>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "../../tests/support/polynomials.hpp"

namespace {

using PolynomialSystem = std::vector<amenable::RealPolynomial<double>>;

struct Result {
  double seconds = 0;
  long roots = 0, real = 0;
};

double processor_seconds(decltype(RUSAGE_SELF) who) {
  rusage usage{};
  getrusage(who, &usage);
  return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

Result run_amenable(const PolynomialSystem& system) {
  const double before = processor_seconds(RUSAGE_SELF);
  const auto roots = amenable::polynomial_roots(system).roots;
  return {processor_seconds(RUSAGE_SELF) - before, std::ssize(roots),
          std::ranges::count(roots, true, &amenable::Root<double>::is_real)};
}

void write_for_phc(const PolynomialSystem& system, const std::string& path) {
  std::ofstream file(path);
  file << system.size() << '\n';
  for (const auto& polynomial : system) {
    for (const auto& [monomial, coefficient] : polynomial.terms()) {
      file << (coefficient < 0 ? " - " : " + ") << amenable::detail::format_number(std::abs(coefficient));
      for (const int index : monomial) file << "*x" << index;
    }
    file << ";\n";
  }
}

/// `phc -b` appends the solutions that it has found to its input.
Result run_phc(const PolynomialSystem& system, const std::string& path) {
  write_for_phc(system, path);
  const double before = processor_seconds(RUSAGE_CHILDREN);
  if (std::system(("phc -b '" + path + "' '" + path + ".out' </dev/null").c_str()) != 0)
    throw std::runtime_error("phc failed; is the package phcpack installed?");
  Result result{processor_seconds(RUSAGE_CHILDREN) - before};
  std::ifstream file(path);
  bool is_real = true;
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(" x")) is_real = is_real && std::abs(std::stod(line.substr(line.rfind(' ')))) < 1e-8;
    if (!line.starts_with("== err")) continue;
    ++result.roots;
    result.real += is_real ? 1 : 0;
    is_real = true;
  }
  return result;
}

}  // namespace

int main() {
  struct Problem {
    const char* name;
    PolynomialSystem system;
    long roots;
  };
  const std::vector<Problem> problems{{"cyclic-5", polynomials::cyclic(5), 70},
                                      {"cyclic-7", polynomials::cyclic(7), 924},
                                      {"katsura-10", polynomials::katsura(10), 1024}};
  std::string folder = (std::filesystem::temp_directory_path() / "amenable-XXXXXX").string();
  if (mkdtemp(folder.data()) == nullptr) throw std::runtime_error("cannot create " + folder);

  std::puts("| System | PHCpack (s) | Its roots (real) | Amenable (s) | Its roots (real) | Ratio |");
  std::puts("| --- | ---: | ---: | ---: | ---: | ---: |");
  double product = 1;
  bool has_all_roots = true;
  for (const auto& [name, system, roots] : problems) {
    const Result peer = run_phc(system, folder + "/" + name);
    const Result own = run_amenable(system);
    std::printf("| %s | %.3g | %ld (%ld) | %.3g | %ld (%ld) | %.1f |\n", name, peer.seconds, peer.roots,
                peer.real, own.seconds, own.roots, own.real, peer.seconds / own.seconds);
    product *= peer.seconds / own.seconds;
    has_all_roots = has_all_roots && own.roots == roots;
  }
  std::printf("| geometric mean | | | | | %.1f |\n", std::cbrt(product));
  std::filesystem::remove_all(folder);
  return has_all_roots ? 0 : 1;
}
