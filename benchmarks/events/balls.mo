model Balls "Each ball bounces once"
  parameter Integer n = 500;
  Real x[n](start = {1 + k/n for k in 1:n}, each fixed = true), v[n](each start = 0, each fixed = true);
equation
  for k in 1:n loop
    der(x[k]) = v[k];
    der(v[k]) = -9.81;
    when x[k] <= 0 then
      reinit(v[k], -0.8*pre(v[k]));
    end when;
  end for;
end Balls;
