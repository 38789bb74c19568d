// Qin, Yang, Feng, Bachmann and Fritzson, "Index reduction of differential algebraic equations by differential
// algebraic elimination", Example 5.1.
model PendulumMultiplier "The simple pendulum, keeping the multiplier"
  parameter Real g;
  parameter Real L;
  Real y1;
  Real y2;
  Real lambda;
equation
  der(der(y1)) + y1*lambda = 0;
  der(der(y2)) + y2*lambda - g = 0;
  y1^2 + y2^2 = L^2;
end PendulumMultiplier;
