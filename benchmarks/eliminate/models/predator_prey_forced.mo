// Qin, Yang, Feng, Bachmann and Fritzson, "Index reduction of differential algebraic equations by differential
// algebraic elimination", Example 5.6.
model PredatorPreyForced "A cubic predator-prey model whose coefficients are functions of time"
  input Real a1;
  input Real a2;
  input Real a3;
  input Real a4;
  input Real a5;
  input Real a6;
  input Real b1;
  input Real b2;
  input Real b3;
  input Real b4;
  input Real b5;
  Real y1;
  Real y2;
equation
  a2*y1 + (a1 + a4*y1)*y2 + der(y2) + (a3 + a6*y1)*y2^2 + a5*y2^3 = 0;
  der(y1) + (b1 + b3*y1)*y2 + (b2 + b5*y1)*y2^2 + b4*y2^3 = 0;
end PredatorPreyForced;
