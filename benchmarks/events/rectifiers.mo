model Rectifiers "Half-wave rectifiers, each with a frequency and a phase of its own"
  parameter Integer n = 160;
  Real x[n](each start = 0, each fixed = true), s[n], i[n], u[n];
equation
  for k in 1:n loop
    u[k] = sin(6.283*((1 + 0.37*k/n)*time - k/n)) - x[k];
    u[k] = if s[k] < 0 then s[k] else s[k]/10;
    i[k] = if s[k] < 0 then 0 else s[k];
    der(x[k]) = i[k] - x[k];
  end for;
end Rectifiers;
