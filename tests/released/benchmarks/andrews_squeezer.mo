// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro (University of Bari).
model AndrewsSqueezer "Seven rigid bodies in three closed loops, driven by a motor against a spring: index 3"
  // Masses, and moments of inertia about the centres of mass
  parameter Real m1 = 0.04325;
  parameter Real m2 = 0.00365;
  parameter Real m3 = 0.02373;
  parameter Real m4 = 0.00706;
  parameter Real m5 = 0.0705;
  parameter Real m6 = 0.00706;
  parameter Real m7 = 0.05498;
  parameter Real I1 = 2.194e-6;
  parameter Real I2 = 4.41e-7;
  parameter Real I3 = 5.255e-6;
  parameter Real I4 = 5.667e-7;
  parameter Real I5 = 1.169e-5;
  parameter Real I6 = 5.667e-7;
  parameter Real I7 = 1.912e-5;
  // Pivots A and B, and the anchor C of the spring; the motor is at the origin
  parameter Real xa = -0.06934;
  parameter Real ya = -0.00227;
  parameter Real xb = -0.03635;
  parameter Real yb = 0.03273;
  parameter Real xc = 0.014;
  parameter Real yc = 0.072;
  // Dimensions of the bodies, in their order
  parameter Real rr = 0.007;
  parameter Real ra = 0.00092;
  parameter Real d = 0.028;
  parameter Real da = 0.0115;
  parameter Real ss = 0.035;
  parameter Real sa = 0.01874;
  parameter Real sb = 0.01043;
  parameter Real sc = 0.018;
  parameter Real sd = 0.02;
  parameter Real e = 0.02;
  parameter Real ea = 0.01421;
  parameter Real zt = 0.04;
  parameter Real ta = 0.02308;
  parameter Real tb = 0.00916;
  parameter Real zf = 0.02;
  parameter Real fa = 0.01421;
  parameter Real u = 0.04;
  parameter Real ua = 0.01228;
  parameter Real ub = 0.00449;
  parameter Real c0 = 4530 "stiffness of the spring";
  parameter Real l0 = 0.07785 "rest length of the spring";
  parameter Real torque = 0.033 "of the motor";
  // Moments of inertia about the joints, and the strengths of the couplings between neighbours
  parameter Real J1 = I1 + m1*ra^2 + m2*rr^2;
  parameter Real J2 = I2 + m2*da^2;
  parameter Real J3 = I3 + m3*(sa^2 + sb^2);
  parameter Real J4 = I4 + m4*(e - ea)^2;
  parameter Real J5 = I5 + m5*(ta^2 + tb^2) + m4*zt^2;
  parameter Real J6 = I6 + m6*(zf - fa)^2;
  parameter Real J7 = I7 + m7*(ua^2 + ub^2) + m6*u^2;
  parameter Real K12 = m2*da*rr;
  parameter Real K45 = m4*zt*(e - ea);
  parameter Real K67 = m6*u*(zf - fa);
  Real beta(start = -0.06171389001427644964, fixed = true) "body 1, the crank";
  Real Theta(start = 0) "body 2, relative to body 1";
  Real gamma(start = 0.455) "body 3";
  Real Phi(start = 0.223) "body 4, relative to body 5";
  Real delta(start = 0.487) "body 5";
  Real Omega(start = -0.223) "body 6, relative to body 7";
  Real epsilon(start = 1.231) "body 7";
  Real lambda1 "multipliers of the six closing conditions";
  Real lambda2;
  Real lambda3;
  Real lambda4;
  Real lambda5;
  Real lambda6;
  Real xp(start = -0.021) = rr*cos(beta) - d*cos(beta + Theta) "the joint that bodies 2, 3, 4 and 6 share";
  Real yp(start = 0.001) = rr*sin(beta) - d*sin(beta + Theta);
  Real Rx = lambda1 + lambda3 + lambda5 "reaction in that joint";
  Real Ry = lambda2 + lambda4 + lambda6;
  Real xd(start = -0.01) = xb + sd*cos(gamma) + sc*sin(gamma) "where the spring holds body 3";
  Real yd(start = 0.025) = yb + sd*sin(gamma) - sc*cos(gamma);
  Real length(start = 0.053) = sqrt((xd - xc)^2 + (yd - yc)^2) "of the spring";
  Real Fx = c0*(l0 - length)*(xd - xc)/length "force of the spring";
  Real Fy = c0*(l0 - length)*(yd - yc)/length;
initial equation
  der(beta) = 0;
equation
  // Lagrange's equations, one for each angle
  (J1 + J2 - 2*K12*cos(Theta))*der(der(beta)) + (J2 - K12*cos(Theta))*der(der(Theta))
    + K12*sin(Theta)*der(Theta)*(der(Theta) + 2*der(beta)) + xp*Ry - yp*Rx = torque;
  (J2 - K12*cos(Theta))*der(der(beta)) + J2*der(der(Theta)) - K12*sin(Theta)*der(beta)^2
    + d*(Rx*sin(beta + Theta) - Ry*cos(beta + Theta)) = 0;
  J3*der(der(gamma)) - ss*(lambda1*cos(gamma) + lambda2*sin(gamma)) = (xd - xb)*Fy - (yd - yb)*Fx;
  J4*der(der(Phi)) + (J4 + K45*sin(Phi))*der(der(delta)) - K45*cos(Phi)*der(delta)^2
    - e*(lambda3*cos(Phi + delta) + lambda4*sin(Phi + delta)) = 0;
  (J4 + K45*sin(Phi))*der(der(Phi)) + (J4 + J5 + 2*K45*sin(Phi))*der(der(delta))
    + K45*cos(Phi)*der(Phi)*(der(Phi) + 2*der(delta))
    + lambda3*(zt*sin(delta) - e*cos(Phi + delta)) - lambda4*(zt*cos(delta) + e*sin(Phi + delta)) = 0;
  J6*der(der(Omega)) + (J6 - K67*sin(Omega))*der(der(epsilon)) + K67*cos(Omega)*der(epsilon)^2
    + zf*(lambda5*sin(Omega + epsilon) - lambda6*cos(Omega + epsilon)) = 0;
  (J6 - K67*sin(Omega))*der(der(Omega)) + (J6 + J7 - 2*K67*sin(Omega))*der(der(epsilon))
    - K67*cos(Omega)*der(Omega)*(der(Omega) + 2*der(epsilon))
    + lambda5*(zf*sin(Omega + epsilon) - u*cos(epsilon)) - lambda6*(zf*cos(Omega + epsilon) + u*sin(epsilon)) = 0;
  // The shared joint is also reached from B through body 3, and from A through bodies 5, 4 and through 7, 6
  xp = xb + ss*sin(gamma);
  yp = yb - ss*cos(gamma);
  xp = xa + zt*cos(delta) + e*sin(Phi + delta);
  yp = ya + zt*sin(delta) - e*cos(Phi + delta);
  xp = xa + u*sin(epsilon) + zf*cos(Omega + epsilon);
  yp = ya - u*cos(epsilon) + zf*sin(Omega + epsilon);
  annotation(experiment(StartTime = 0, StopTime = 0.03));
end AndrewsSqueezer;
