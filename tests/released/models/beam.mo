// From Yang, Wu and Reid, "Implicit Method for Degenerated Differential-Algebraic Equations and Applications".
model Beam "Time stands for the position. The guesses pick the singular branch, y1 = -y2"
  Real y1(start = -0.25), y2(start = 0.24);
equation
  der(der(y1 + y2)) + y1 = (sin(time) - 1)/5;
  y1^2 = y2^2;
end Beam;
