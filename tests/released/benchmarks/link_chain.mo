model LinkChain "Rigid links that hang from a pivot, which is shaken: index 3, with 3n equations"
  parameter Integer n = 333;
  parameter Real g = 9.81, L = 1;
  Real x[n](each start = 0, each fixed = true), y[n](start = {-i*L for i in 1:n});
  Real f[n] "tension per length and per the mass of the chain";
initial equation
  der(x) = zeros(n);
equation
  (x[1] - 0.1*(1 - cos(time))^2)^2 + y[1]^2 = L^2;
  for i in 2:n loop
    (x[i] - x[i - 1])^2 + (y[i] - y[i - 1])^2 = L^2;
  end for;
  for i in 1:n loop
    der(der(x[i])) = f[i]*((if i > 1 then x[i - 1] else 0.1*(1 - cos(time))^2) - x[i])
      + (if i < n then f[i + 1]*(x[i + 1] - x[i]) else 0);
    der(der(y[i])) = f[i]*((if i > 1 then y[i - 1] else 0) - y[i])
      + (if i < n then f[i + 1]*(y[i + 1] - y[i]) else 0) - g/n;
  end for;
  annotation(experiment(StopTime = 3));
end LinkChain;
