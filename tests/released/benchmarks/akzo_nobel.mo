// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro (University of Bari).
model ChemicalAkzoNobel "A reactor fed with carbon dioxide, with one reaction at equilibrium: index 1"
  parameter Real k1 = 18.7;
  parameter Real k2 = 0.58;
  parameter Real k3 = 0.09;
  parameter Real k4 = 0.42;
  parameter Real K = 34.4 "equilibrium constant of the reversible reaction";
  parameter Real Ks = 115.83 "equilibrium constant of the complex";
  parameter Real klA = 3.3 "mass transfer coefficient";
  parameter Real pCO2 = 0.9 "partial pressure of carbon dioxide";
  parameter Real H = 737 "Henry constant";
  Real FLB(start = 0.444, fixed = true);
  Real CO2(start = 0.00123, fixed = true);
  Real FLBT(start = 0, fixed = true);
  Real ZHU(start = 0.007, fixed = true);
  Real ZLA(start = 0, fixed = true);
  Real FLB_ZHU(start = 0.36) "the complex of FLB and ZHU";
  Real r1 = k1*FLB^4*sqrt(CO2);
  Real r2 = k2*FLBT*ZHU;
  Real r3 = k2/K*FLB*ZLA;
  Real r4 = k3*FLB*ZHU^2;
  Real r5 = k4*FLB_ZHU^2*sqrt(CO2);
  Real inflow = klA*(pCO2/H - CO2) "carbon dioxide taken up from the gas";
equation
  der(FLB) = r2 - r3 - 2*r1 - r4;
  der(CO2) = inflow - r1/2 - r4 - r5/2;
  der(FLBT) = r1 - r2 + r3;
  der(ZHU) = r3 - r2 - 2*r4;
  der(ZLA) = r2 - r3 + r5;
  FLB_ZHU = Ks*FLB*ZHU;
  annotation(experiment(StartTime = 0, StopTime = 180));
end ChemicalAkzoNobel;
