// Qin, Yang, Feng, Bachmann and Fritzson, "Index reduction of differential algebraic equations by differential
// algebraic elimination", Example 5.4.
model DoublePendulumGivenForces "The double pendulum as printed, with the rod forces known functions of time"
  parameter Real g;
  parameter Real l1;
  parameter Real l2;
  parameter Real m1;
  parameter Real m2;
  input Real lambda1;
  input Real lambda2;
  Real x1;
  Real y1;
  Real x2;
  Real y2;
equation
  m1*der(der(x1)) - lambda1/l1*x1 - lambda2/l2*(x2 - x1) = 0;
  m1*der(der(y1)) - lambda1/l1*y1 - lambda2/l2*(y2 - y1) - m1*g = 0;
  m2*der(der(x2)) - lambda2/l2*(x2 - x1) = 0;
  m2*der(der(y2)) - lambda2/l2*(y2 - y1) - m2*g = 0;
  x1^2 + y1^2 = l1^2;
  (x2 - x1)^2 + (y2 - y1)^2 = l2^2;
end DoublePendulumGivenForces;
