// From Yang, Wu and Reid, "Implicit Method for Degenerated Differential-Algebraic Equations and Applications".
model BeamRegularBranch "On y1 = y2 the system Jacobian is regular"
  parameter Real lambda = 1;
  Real y1(start = -0.5, fixed = true);
  Real y2(start = -0.45);
initial equation
  der(y1) = -0.3;
equation
  der(der(y1)) + der(der(y2)) + (1 - sin(time))/5 + y1 = 0;
  lambda*y1^2 - y2^2 = 0;
  annotation(experiment(StartTime = 0, StopTime = 2.5));
end BeamRegularBranch;
