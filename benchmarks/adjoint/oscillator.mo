model Oscillator "Van der Pol's, with a force that is constant on each of N intervals"
  parameter Integer N = 400;
  parameter Real T = 10, mu = 1;
  parameter Real u[N] = {sin(k) for k in 1:N};
  Real x(start = 1, fixed = true), v(start = 0, fixed = true);
  Real force = u[min(N, integer(time*N/T) + 1)];
equation
  der(x) = v;
  der(v) = mu*(1 - x^2)*v - x + force;
  annotation(experiment(StopTime = 10));
end Oscillator;
