// From Yang, Wu and Reid, "Implicit Method for Degenerated Differential-Algebraic Equations and Applications".
model Parabola "The derivatives cancel on the constraint, and nowhere else"
  Real x(start = 1.5), y(start = 2.5);
equation
  2*y*der(x) - x*der(y) = x - sin(time) - 2;
  y = x^2;
end Parabola;
