// Qin, Yang, Feng, Bachmann and Fritzson, "Index reduction of differential algebraic equations by differential
// algebraic elimination", Example 5.6.
model PredatorPreyConstant "A cubic predator-prey model with symbolic constant coefficients"
  parameter Real a1;
  parameter Real a2;
  parameter Real a3;
  parameter Real a4;
  parameter Real a5;
  parameter Real a6;
  parameter Real b1;
  parameter Real b2;
  parameter Real b3;
  parameter Real b4;
  parameter Real b5;
  Real y1;
  Real y2;
equation
  a2*y1 + (a1 + a4*y1)*y2 + der(y2) + (a3 + a6*y1)*y2^2 + a5*y2^3 = 0;
  der(y1) + (b1 + b3*y1)*y2 + (b2 + b5*y1)*y2^2 + b4*y2^3 = 0;
end PredatorPreyConstant;
