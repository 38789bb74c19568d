model QuadraticField "Two hidden states, neither of which occurs linearly"
  Real y, p, q;
equation
  der(y) = p^2 + q^2 + p*q + y;
  der(p) = q^2 + y*p - 1;
  der(q) = p^2 - 2*y*q + p;
end QuadraticField;
