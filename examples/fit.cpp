// Finds the length and the damping of a pendulum, and where it was let go, from its positions in a video.

#include <amenable/amenable.hpp>
#include <cmath>
#include <iostream>

// Simulated with a length of 1.2, a damping of 0.3 and a start at 0.65, and rounded to the millimetre. In
// some frames, only one coordinate could be read.
constexpr const char* frames = R"(time,x,y
0.25,0.514,-1.085
0.50,0.143,
0.75,,-1.167
1.00,-0.528,-1.078
1.25,-0.523,-1.080
1.50,-0.287,-1.165
1.75,0.079,
2.00,0.377,-1.139
2.25,,-1.102
2.50,0.356,-1.146
2.75,0.075,-1.198
3.00,-0.224,-1.179
)";

int main() {
  amenable::System<double> dae("Pendulum");
  const auto x = dae.variable("x"), y = dae.variable("y"), lambda = dae.variable("lambda");
  const auto length = dae.parameter("length", 1), damping = dae.parameter("damping", 0);
  dae.equation(der(x, 2) + damping * der(x) + x * lambda == 0);
  dae.equation(der(y, 2) + damping * der(y) + y * lambda + 9.81 == 0);
  dae.equation(x * x + y * y == length * length);
  dae.fix(x, 0.5);
  dae.fix(der(x), 0);
  dae.guess(y, -1);

  const auto video = amenable::parse_experiment(dae, frames);
  const auto fit = amenable::fit(video, {{length}, {.target = damping, .min = 0}, {x}});
  std::cout << fit;

  const auto is_near = [&](int k, double truth) { return std::abs(fit.estimates[k].value - truth) < 1e-3; };
  return is_near(0, 1.2) && is_near(1, 0.3) && is_near(2, 0.65) ? 0 : 1;
}
