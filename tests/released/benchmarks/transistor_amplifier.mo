// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro (University of Bari).
model TransistorAmplifier "Two-stage amplifier by nodal analysis: index 1, with a singular capacitance matrix"
  parameter Real Ub = 6 "supply voltage";
  parameter Real UF = 0.026 "thermal voltage";
  parameter Real alpha = 0.99 "share of the emitter current that comes through the collector";
  parameter Real Is = 1e-6 "saturation current";
  parameter Real R0 = 1000;
  parameter Real R1 = 9000;
  parameter Real R2 = 9000;
  parameter Real R3 = 9000;
  parameter Real R4 = 9000;
  parameter Real R5 = 9000;
  parameter Real R6 = 9000;
  parameter Real R7 = 9000;
  parameter Real R8 = 9000;
  parameter Real R9 = 9000;
  parameter Real C1 = 1e-6;
  parameter Real C2 = 2e-6;
  parameter Real C3 = 3e-6;
  parameter Real C4 = 4e-6;
  parameter Real C5 = 5e-6;
  Real U1(start = 0) "input side of the first coupling capacitor";
  Real U2(start = 3, fixed = true) "base, first stage";
  Real U3(start = 3, fixed = true) "emitter, first stage";
  Real U4(start = 6) "collector, first stage";
  Real U5(start = 3, fixed = true) "base, second stage";
  Real U6(start = 3, fixed = true) "emitter, second stage";
  Real U7(start = 6) "collector, second stage";
  Real U8(start = 0, fixed = true) "output";
  Real Uin = 0.1*sin(200*Modelica.Constants.pi*time) "input signal";
  Real Ie1 = Is*(exp((U2 - U3)/UF) - 1) "emitter current, first stage";
  Real Ie2 = Is*(exp((U5 - U6)/UF) - 1) "emitter current, second stage";
equation
  // The currents that leave each node add up to zero.
  C1*der(U1 - U2) + (U1 - Uin)/R0 = 0;
  C1*der(U2 - U1) + U2/R1 + (U2 - Ub)/R2 + (1 - alpha)*Ie1 = 0;
  C2*der(U3) + U3/R3 - Ie1 = 0;
  C3*der(U4 - U5) + (U4 - Ub)/R4 + alpha*Ie1 = 0;
  C3*der(U5 - U4) + U5/R5 + (U5 - Ub)/R6 + (1 - alpha)*Ie2 = 0;
  C4*der(U6) + U6/R7 - Ie2 = 0;
  C5*der(U7 - U8) + (U7 - Ub)/R8 + alpha*Ie2 = 0;
  C5*der(U8 - U7) + U8/R9 = 0;
  annotation(experiment(StartTime = 0, StopTime = 0.2));
end TransistorAmplifier;
