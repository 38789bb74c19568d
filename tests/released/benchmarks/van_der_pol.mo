// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro (University of Bari).
model VanDerPol "Relaxation oscillator: a stiff ODE with slow stretches and sudden jumps"
  parameter Real mu = 1000;
  Real x(start = 2, fixed = true);
  Real v(start = 0, fixed = true);
equation
  der(x) = v;
  der(v) + mu*(x^2 - 1)*v + x = 0;
  annotation(experiment(StartTime = 0, StopTime = 2000));
end VanDerPol;
