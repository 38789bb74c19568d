// From the Test Set for IVP Solvers, by Mazzia, Magherini and Iavernaro (University of Bari).
model CarAxis "An axle on two springs, with the right wheel on a bumpy road: index 3"
  parameter Real L = 1 "length of the axle";
  parameter Real L0 = 0.5 "rest length of a spring";
  parameter Real eps = 0.01 "the springs have stiffness 1/eps^2";
  parameter Real M = 10 "mass, half of it at each end of the axle";
  parameter Real h = 0.1 "height of the bumps";
  parameter Real omega = 10 "angular frequency of the bumps";
  parameter Real g = 1;
  parameter Real m = eps^2*M/2 "mass of one end, over the stiffness";
  Real xl(start = 0) "left end of the axle; the left wheel stays at the origin";
  Real yl(start = 0.5, fixed = true);
  Real xr(start = 1) "right end of the axle";
  Real yr(start = 0.5, fixed = true);
  Real lambda1 "keeps the left spring square to the line between the wheels";
  Real lambda2 "keeps the length of the axle";
  Real yb = h*sin(omega*time) "right wheel";
  Real xb(start = 1) = sqrt(L^2 - yb^2);
  Real Ll(start = 0.5) = sqrt(xl^2 + yl^2) "length of the left spring";
  Real Lr(start = 0.5) = sqrt((xr - xb)^2 + (yr - yb)^2) "length of the right spring";
initial equation
  der(yl) = 0;
  der(yr) = 0;
equation
  m*der(der(xl)) = (L0 - Ll)*xl/Ll + lambda1*xb + 2*lambda2*(xl - xr);
  m*der(der(yl)) = (L0 - Ll)*yl/Ll + lambda1*yb + 2*lambda2*(yl - yr) - m*g;
  m*der(der(xr)) = (L0 - Lr)*(xr - xb)/Lr + 2*lambda2*(xr - xl);
  m*der(der(yr)) = (L0 - Lr)*(yr - yb)/Lr + 2*lambda2*(yr - yl) - m*g;
  xl*xb + yl*yb = 0;
  (xl - xr)^2 + (yl - yr)^2 = L^2;
  annotation(experiment(StartTime = 0, StopTime = 3));
end CarAxis;
