model Rod "Heat conduction between two ends that are kept at 0, in n inner points"
  parameter Integer n = 20;
  parameter Real dx = 1/(n + 1);
  Real T[n](start = {sin(Modelica.Constants.pi*i*dx) for i in 1:n}, each fixed = true);
  Real heat = sum(T)*dx;
equation
  for i in 1:n loop
    der(T[i]) = ((if i > 1 then T[i - 1] else 0) - 2*T[i] + (if i < n then T[i + 1] else 0))/dx^2;
  end for;
end Rod;
