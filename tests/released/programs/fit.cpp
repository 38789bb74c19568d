// Fits the parameters of a damped pendulum to measurements, with Eigen's Levenberg–Marquardt and
// sensitivities.

#include <amenable/amenable.hpp>
#include <cmath>
#include <iostream>
#include <random>
#include <unsupported/Eigen/LevenbergMarquardt>
#include <utility>
#include <vector>

namespace {

using amenable::Expr;

/// The misfits of an output at some times, as a function of the parameters.
class Misfit : public Eigen::DenseFunctor<double> {
 public:
  Eigen::VectorXd measured;

  Misfit(const amenable::System<double>& dae, const std::vector<Expr<double>>& parameters,
         Expr<double> output, std::vector<double> times)
      : DenseFunctor(static_cast<int>(parameters.size()), static_cast<int>(times.size())),
        measured(Eigen::VectorXd::Zero(values())),
        solver_(dae, {.rtol = 1e-9, .atol = 1e-9, .sensitivities = parameters}),
        parameters_(parameters),
        output_(std::move(output)),
        times_(std::move(times)) {}

  int operator()(const Eigen::VectorXd& guess, Eigen::VectorXd& misfits) {
    const auto solution = solve(guess);
    for (int i = 0; i < values(); ++i) misfits[i] = solution(output_, times_[i]) - measured[i];
    return 0;
  }

  int df(const Eigen::VectorXd& guess, Eigen::MatrixXd& jacobian) {
    const auto solution = solve(guess);
    for (int i = 0; i < values(); ++i) {
      for (int j = 0; j < inputs(); ++j)
        jacobian(i, j) = solution.sensitivity(output_, parameters_[j], times_[i]);
    }
    return 0;
  }

 private:
  amenable::Solution<double> solve(const Eigen::VectorXd& guess) {
    for (int j = 0; j < inputs(); ++j) solver_.set(parameters_[j], guess[j]);
    return solver_.solve(0, times_.back());
  }

  amenable::Solver<double> solver_;
  std::vector<Expr<double>> parameters_;
  Expr<double> output_;
  std::vector<double> times_;
};

}  // namespace

int main() {
  amenable::System<double> dae("Pendulum");
  const auto x = dae.variable("x"), y = dae.variable("y"), lambda = dae.variable("lambda");
  const auto length = dae.parameter("length", 1), damping = dae.parameter("damping", 0);
  dae.equation(der(x, 2) + damping * der(x) + x * lambda == 0);
  dae.equation(der(y, 2) + damping * der(y) + y * lambda + 9.81 == 0);
  dae.equation(x * x + y * y == length * length);
  dae.fix(x, 0.6);
  dae.fix(der(x), 0);
  dae.guess(y, -1);

  std::vector<double> times(40);
  for (std::size_t i = 0; i < times.size(); ++i) times[i] = 0.1 * static_cast<double>(i + 1);
  Misfit misfit(dae, {length, damping}, x, times);

  // The measurements are simulated, with an error of up to a millimetre.
  const Eigen::Vector2d truth(1.2, 0.3);
  misfit(truth, misfit.measured);
  std::minstd_rand random(1);
  for (double& value : misfit.measured) value += std::uniform_real_distribution(-1e-3, 1e-3)(random);

  Eigen::VectorXd guess = Eigen::Vector2d(1, 0);
  Eigen::LevenbergMarquardt<Misfit> fit(misfit);
  fit.minimize(guess);
  std::cout << "length " << guess[0] << " and damping " << guess[1] << " after " << fit.iterations()
            << " iterations\n";
  return (guess - truth).norm() < 2e-3 ? 0 : 1;
}
