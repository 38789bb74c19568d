// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro, without the ring's parasitic capacitances.
model RingModulator "The four currents into the ring add up to zero, which the Sigma-method does not see"
  parameter Real C = 1.6e-8, Cp = 1e-8, Lh = 4.45, Ls1 = 2e-3, Ls2 = 5e-4, Is = 40.67286402e-9, k = 17.7493332;
  parameter Real R = 25000, Rp = 50, Rg1 = 36.3, Rg2 = 17.3, Ri = 50, Rc = 600, pi = Modelica.Constants.pi;
  Real U1(fixed = true), U2(fixed = true), U3, U4, U5, U6, U7(fixed = true);
  Real I1(fixed = true), I2(fixed = true), I3(fixed = true), I4(fixed = true), I5(fixed = true), I6;
  Real I7(fixed = true), I8(fixed = true);
  Real bias = U7 + 2*sin(20000*pi*time);
  Real D1 = Is*(exp(k*(U3 - U5 - bias)) - 1), D2 = Is*(exp(k*(U6 - U4 - bias)) - 1);
  Real D3 = Is*(exp(k*(U4 + U5 + bias)) - 1), D4 = Is*(exp(k*(bias - U3 - U6)) - 1);
equation
  I3 = D1 - D4;
  I4 = D2 - D3;
  I5 = D3 - D1;
  I6 = D4 - D2;
  C*der(U1) = I1 + I7 + (I4 - I3)/2 - U1/R;
  C*der(U2) = I2 + I8 + (I6 - I5)/2 - U2/R;
  Cp*der(U7) = D1 + D2 - D3 - D4 - U7/Rp;
  Lh*der(I1) = -U1;
  Lh*der(I2) = -U2;
  Ls2*der(I3) = U1/2 - U3 - Rg2*I3;
  Ls2*der(I4) = U4 - U1/2 - Rg2*I4;
  Ls2*der(I5) = U2/2 - U5 - Rg2*I5;
  Ls2*der(I6) = U6 - U2/2 - Rg2*I6;
  Ls1*der(I7) = 0.5*sin(2000*pi*time) - U1 - (Ri + Rg1)*I7;
  Ls1*der(I8) = -U2 - (Rc + Rg1)*I8;
  annotation(experiment(StopTime = 1e-3));
end RingModulator;
