model HeatRod "Cells with the fluxes between them as variables, heated at one end: 2n + 1 equations"
  parameter Integer n = 500;
  parameter Real k = 1, c = 1, dx = 1/n, omega = 20;
  Real T[n](each start = 0, each fixed = true), q[n + 1];
equation
  q[1] = 1 - cos(omega*time);
  for i in 2:n loop
    q[i] = k*(T[i - 1] - T[i])/dx;
  end for;
  q[n + 1] = 2*k*T[n]/dx;
  for i in 1:n loop
    c*dx*der(T[i]) = q[i] - q[i + 1];
  end for;
  annotation(experiment(StopTime = 1));
end HeatRod;
