// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro (University of Bari).
model Hires "How phytochrome in a plant responds to high irradiance: a stiff ODE"
  parameter Real k1 = 1.71 "red form to far-red form";
  parameter Real k2 = 0.43 "far-red form to red form";
  parameter Real k3 = 8.32 "binding to the first receptor";
  parameter Real k4 = 0.69 "binding to the second receptor";
  parameter Real k5 = 0.035 "release from the second receptor";
  parameter Real k6 = 8.32 "release from the first receptor";
  parameter Real kOn = 280 "binding to the enzyme";
  parameter Real kOff = 0.69 "release from the enzyme";
  parameter Real kCat = 0.69 "destruction by the enzyme";
  parameter Real supply = 0.0007 "synthesis of the red form";
  Real Pr(start = 1, fixed = true) "red-absorbing form";
  Real Pfr(start = 0, fixed = true) "far-red-absorbing form";
  Real PrX(start = 0, fixed = true) "red form on one receptor";
  Real PfrX(start = 0, fixed = true) "far-red form on one receptor";
  Real PrX2(start = 0, fixed = true) "red form on both receptors";
  Real PfrX2(start = 0, fixed = true) "far-red form on both receptors";
  Real PfrX2E(start = 0, fixed = true) "the same, bound to the enzyme";
  Real E(start = 0.0057, fixed = true) "free enzyme";
  Real capture = kOn*PfrX2*E;
  Real release = (k2 + kOff + kCat)*PfrX2E;
equation
  der(Pr) = supply + k2*Pfr + k6*PrX - k1*Pr;
  der(Pfr) = k1*Pr - (k2 + k3)*Pfr;
  der(PrX) = k2*PfrX + k5*PrX2 - (k1 + k6)*PrX;
  der(PfrX) = k3*Pfr + k1*PrX - (k2 + k4)*PfrX;
  der(PrX2) = k2*(PfrX2 + PfrX2E) - (k1 + k5)*PrX2;
  der(PfrX2) = k4*PfrX + k1*PrX2 + kOff*PfrX2E - k2*PfrX2 - capture;
  der(PfrX2E) = capture - release;
  der(E) = release - capture;
  annotation(experiment(StartTime = 0, StopTime = 321.8122));
end Hires;
