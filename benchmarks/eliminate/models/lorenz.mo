model Lorenz "Convection"
  parameter Real sigma, rho, beta;
  Real x, y, z;
equation
  der(x) = sigma*(y - x);
  der(y) = x*(rho - z) - y;
  der(z) = x*y - beta*z;
end Lorenz;
