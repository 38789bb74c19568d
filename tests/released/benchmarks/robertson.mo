// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro (University of Bari).
model Robertson "Autocatalytic kinetics over a very long time, closed by the conservation of mass: index 1, stiff"
  parameter Real k1 = 0.04;
  parameter Real k2 = 3e7;
  parameter Real k3 = 1e4;
  Real A(start = 1, fixed = true);
  Real B(start = 0, fixed = true);
  Real C(start = 0);
  Real r1 = k1*A "A -> B";
  Real r2 = k2*B^2 "2 B -> B + C";
  Real r3 = k3*B*C "B + C -> A + C";
equation
  der(A) = r3 - r1;
  der(B) = r1 - r2 - r3;
  A + B + C = 1;
  annotation(experiment(StartTime = 0, StopTime = 1e11));
end Robertson;
