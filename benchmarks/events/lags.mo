model Lags "Each lag is switched on once"
  parameter Integer n = 1000;
  Real x[n](each start = 0, each fixed = true);
equation
  for k in 1:n loop
    der(x[k]) = (if time > k/n then 1 else 0) - x[k];
  end for;
end Lags;
