model Column "A binary distillation column, whose reflux ratio is constant on each of N intervals"
  parameter Integer N = 400, n = 32, feed = 17;
  parameter Real T = 100, alpha = 1.6, F = 0.4, D = 0.2;
  parameter Real u[N] = {3 + sin(k) for k in 1:N};
  Real x[n](each start = 0.5, each fixed = true) "In the liquid, from the condenser down";
  Real y[n] "In the vapour";
  Real reflux = u[min(N, integer(time*N/T) + 1)];
  Real L = reflux*D, V = L + D;
equation
  for k in 1:n loop
    y[k]*(1 + (alpha - 1)*x[k]) = alpha*x[k];
  end for;
  0.5*der(x[1]) = V*(y[2] - x[1]);
  for k in 2:feed - 1 loop
    0.25*der(x[k]) = L*(x[k - 1] - x[k]) + V*(y[k + 1] - y[k]);
  end for;
  0.25*der(x[feed]) = 0.5*F + L*x[feed - 1] - (L + F)*x[feed] + V*(y[feed + 1] - y[feed]);
  for k in feed + 1:n - 1 loop
    0.25*der(x[k]) = (L + F)*(x[k - 1] - x[k]) + V*(y[k + 1] - y[k]);
  end for;
  der(x[n]) = (L + F)*x[n - 1] - (F - D)*x[n] - V*y[n];
  annotation(experiment(StopTime = 100));
end Column;
