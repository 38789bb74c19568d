#include <amenable/amenable.hpp>
#include <amenable/eliminate.hpp>
#include <amenable/mpi.hpp>

int main(int count, char** words) {
  MPI_Init(&count, &words);
  const bool leads = amenable::MpiTeam().leads();
  MPI_Finalize();
  const auto dae =
      amenable::parse_model("model M Real x, v; equation der(x) = v; der(v) = -x; end M;").system;
  const std::string equation = to_latex(eliminate(dae, *dae.find("x")));
  return leads && equation.find("\\ddot{x}") != std::string::npos ? 0 : 1;
}
