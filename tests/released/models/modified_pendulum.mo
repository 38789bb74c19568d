// From Yang, Wu and Reid, "Implicit Method for Degenerated Differential-Algebraic Equations and Applications".
model ModifiedPendulum "A pendulum under a nonlinear change of variables"
  parameter Real g = 9.8;
  Real x1(start = 0.5, fixed = true), x2(start = 8.5), x3(start = -3.04), x4(start = 0, fixed = true), x5;
equation
  der(x4) = x1*x2*cos(x3);
  der(x5) = x2^2*cos(x3)*sin(x3) - g;
  x1^2 + (x2*sin(x3))^2 = 1;
  tanh(der(x1) - x4) = 0;
  der(x2*sin(x3)) = x5;
  annotation(experiment(StopTime = 5));
end ModifiedPendulum;
