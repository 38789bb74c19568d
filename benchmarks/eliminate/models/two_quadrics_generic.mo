// Qin, Yang, Feng, Bachmann and Fritzson, "Index reduction of differential algebraic equations by differential
// algebraic elimination", Example 5.5.
model TwoQuadricsGeneric "Two generic quadratic first-order equations in one unknown"
  parameter Real a1;
  parameter Real a2;
  parameter Real a3;
  parameter Real a4;
  parameter Real a5;
  parameter Real b1;
  parameter Real b2;
  parameter Real b3;
  parameter Real b4;
  parameter Real b5;
  Real y1;
equation
  der(y1)^2 + a1*y1*der(y1) + a2*y1^2 + a3*der(y1) + a4*y1 + a5 = 0;
  der(y1)^2 + b1*y1*der(y1) + b2*y1^2 + b3*der(y1) + b4*y1 + b5 = 0;
end TwoQuadricsGeneric;
