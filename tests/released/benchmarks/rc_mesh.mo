model RcMesh "A square grid of resistors with a capacitor at each node, fed at one corner: n^2 equations"
  parameter Integer n = 32;
  parameter Real R = 1, C = 1/n^2, omega = 20;
  Real v[n, n](each start = 0, each fixed = true);
equation
  for i in 1:n, j in 1:n loop
    C*der(v[i, j]) = ((if i > 1 then v[i - 1, j] else v[i, j]) + (if j > 1 then v[i, j - 1] else v[i, j])
      + (if i < n then v[i + 1, j] else 0) + (if j < n then v[i, j + 1] else 0) - 4*v[i, j])/R
      + (if i == 1 and j == 1 then 1 - cos(omega*time) else 0);
  end for;
  annotation(experiment(StopTime = 1));
end RcMesh;
