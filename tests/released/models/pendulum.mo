// The introductory example of Tan, Nedialkov and Pryce,
// "Symbolic-Numeric Methods for Improving Structural Analysis of DAEs".
model Pendulum "A unit mass on a rigid rod, in Cartesian coordinates: index 3"
  parameter Real g = 9.81 "gravity";
  parameter Real L = 1 "length of the rod";
  Real x(start = 0.6, fixed = true) "to the right of the pivot";
  Real y(start = -1) "above the pivot; the guess picks the lower half of the circle";
  Real lambda "tension of the rod, divided by its length";
initial equation
  der(x) = 0;
equation
  der(der(x)) + x*lambda = 0;
  der(der(y)) + y*lambda + g = 0;
  x^2 + y^2 = L^2;
  annotation(experiment(StartTime = 0, StopTime = 10));
end Pendulum;
