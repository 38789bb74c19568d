model Cranks "A coupler that hangs from three parallel cranks, of which two would do"
  parameter Real g = 9.81;
  parameter Real a[3] = {-1, 0, 1} "where the cranks hold it";
  Real x(start = 0.6, fixed = true), y(start = -0.8) "its middle";
  Real tilt;
  Real u[3], v[3] "each crank, from its bearing to the coupler";
  Real tension[3];
initial equation
  der(x) = 0;
equation
  for k in 1:3 loop
    u[k] = x + a[k]*(cos(tilt) - 1);
    v[k] = y + a[k]*sin(tilt);
    u[k]^2 + v[k]^2 = 1;
  end for;
  der(der(x)) = -tension*u;
  der(der(y)) = -tension*v - g;
  der(der(tilt)) = sum(tension[k]*a[k]*(u[k]*sin(tilt) - v[k]*cos(tilt)) for k in 1:3);
  annotation(experiment(StopTime = 2));
end Cranks;
