// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro (University of Bari),
// which gives Uout = 1.236995868091548 at time 0.2.
model TransistorAmplifier "Two stages joined by capacitors, which make the system Jacobian singular"
  parameter Real Vcc = 6 "supply voltage";
  parameter Real UF = 0.026 "thermal voltage";
  parameter Real Is = 1e-6 "saturation current";
  parameter Real alpha = 0.99 "collector current per emitter current";
  parameter Real R0 = 1000 "resistance of the source";
  parameter Real R = 9000 "every other resistance";
  parameter Real C1 = 1e-6 "couples the input to the first base";
  parameter Real C2 = 2e-6 "bypasses the first emitter";
  parameter Real C3 = 3e-6 "couples the first collector to the second base";
  parameter Real C4 = 4e-6 "bypasses the second emitter";
  parameter Real C5 = 5e-6 "couples the second collector to the output";
  Real Uin(start = 0) "input";
  Real Ub1(start = 3, fixed = true) "first base";
  Real Ue1(start = 3, fixed = true) "first emitter";
  Real Uc1(start = 6) "first collector";
  Real Ub2(start = 3, fixed = true) "second base";
  Real Ue2(start = 3, fixed = true) "second emitter";
  Real Uc2(start = 6) "second collector";
  Real Uout(start = 0, fixed = true) "output";
  Real signal = 0.1*sin(200*Modelica.Constants.pi*time);
  Real Ie1 = Is*(exp((Ub1 - Ue1)/UF) - 1) "first emitter current";
  Real Ie2 = Is*(exp((Ub2 - Ue2)/UF) - 1) "second emitter current";
equation
  // Kirchhoff's current law, node by node.
  C1*der(Uin - Ub1) + (Uin - signal)/R0 = 0;
  C1*der(Ub1 - Uin) + Ub1/R + (Ub1 - Vcc)/R + (1 - alpha)*Ie1 = 0;
  C2*der(Ue1) + Ue1/R - Ie1 = 0;
  C3*der(Uc1 - Ub2) + (Uc1 - Vcc)/R + alpha*Ie1 = 0;
  C3*der(Ub2 - Uc1) + Ub2/R + (Ub2 - Vcc)/R + (1 - alpha)*Ie2 = 0;
  C4*der(Ue2) + Ue2/R - Ie2 = 0;
  C5*der(Uc2 - Uout) + (Uc2 - Vcc)/R + alpha*Ie2 = 0;
  C5*der(Uout - Uc2) + Uout/R = 0;
  annotation(experiment(StartTime = 0, StopTime = 0.2));
end TransistorAmplifier;
