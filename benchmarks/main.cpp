// Amenable beside SUNDIALS IDA and Boost.Odeint: the time to a number of correct digits, each solver at its
// best.

#include <algorithm>
#include <array>
#include <cstdio>
#include <fstream>
#include <optional>
#include <string>
#include <vector>

#include "races.hpp"

using namespace benchmarks;

namespace {

using Sweeps = std::vector<std::vector<Trial>>;

void print_cell(const char* format, const std::optional<double>& number) {
  if (number) std::printf(format, *number);
  std::printf(" |");
}

/// The solvers take turns, so that other load on the machine falls on all alike.
void print_row(const Race& race, const Sweeps& sweeps, int digits) {
  const std::array<std::string, 4> solvers{race.contenders[0].solver, "auto", "radau", "taylor"};
  std::array<std::optional<Trial>, 4> best;
  for (std::size_t k = 0; k < best.size(); ++k) best[k] = fastest_accurate(sweeps, solvers[k], digits);
  for (int turn = 0; turn < 5; ++turn) {
    for (auto& trial : best) {
      if (trial && trial->seconds < 0.2) trial->time_again();
    }
  }
  const auto& [peer, automatic, radau, taylor] = best;
  std::printf("| %s | %s%s |", race.name.c_str(), solvers[0].c_str(),
              peer ? (", " + peer->contender->settings).c_str() : "");
  for (const auto& trial : best)
    print_cell(" %.3g", trial ? std::optional(1e3 * trial->seconds) : std::nullopt);
  print_cell(" %.1f", peer && automatic ? std::optional(peer->seconds / automatic->seconds) : std::nullopt);
  const auto& better = !taylor || (radau && radau->seconds < taylor->seconds) ? radau : taylor;
  print_cell(" %.2f",
             better && automatic ? std::optional(automatic->seconds / better->seconds) : std::nullopt);
  std::puts("");
}

void write_trials(std::ostream& out, const Race& race, const Sweeps& sweeps) {
  for (const std::vector<Trial>& trials : sweeps) {
    for (const auto& [contender, rtol, digits, steps, seconds, repeats] : trials) {
      out << race.name << '\t' << contender->solver << '\t' << contender->settings << '\t' << rtol << '\t'
          << digits << '\t' << steps << '\t' << seconds << '\n';
    }
  }
}

}  // namespace

int main(int count, char** words) {
  std::vector<Race> races = races_with_ida();
  for (Race& race : races_with_odeint()) races.push_back(std::move(race));
  const std::vector<std::string> chosen(words + std::min(count, 2), words + count);
  const auto is_known = [&](const std::string& name) {
    return std::ranges::count(races, name, &Race::name) > 0;
  };
  if (count < 2 || !std::ranges::all_of(chosen, is_known)) {
    std::fputs("usage: benchmarks/run [PROBLEM...]\n  problems:", stderr);
    for (const Race& race : races) std::fprintf(stderr, " %s", race.name.c_str());
    std::fputs("\n", stderr);
    return 2;
  }
  std::erase_if(
      races, [&](const Race& race) { return !chosen.empty() && std::ranges::count(chosen, race.name) == 0; });

  std::ofstream data(words[1]);
  data << "problem\tsolver\tsettings\trtol\tdigits\tsteps\tseconds\n";
  std::vector<Sweeps> results;
  for (const Race& race : races) {
    std::fprintf(stderr, "Measuring %s\n", race.name.c_str());
    Sweeps& sweeps = results.emplace_back();
    for (const Contender& contender : race.contenders) sweeps.push_back(sweep(race, contender));
    write_trials(data, race, sweeps);
  }
  for (const int digits : {4, 7, 12}) {
    std::printf("\nMilliseconds to %d correct digits; a blank means that no tolerance gave them.\n\n",
                digits);
    std::puts(
        "| Problem | Peer | Its time | `auto` | `radau` | `taylor` | Peer / `auto` | `auto` / better |");
    std::puts("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |");
    for (std::size_t k = 0; k < races.size(); ++k) {
      if (digits <= races[k].sure_digits) print_row(races[k], results[k], digits);
    }
  }
  return data.flush() ? 0 : 1;
}
