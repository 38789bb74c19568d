// Example 4 of Tan, Nedialkov and Pryce, "Symbolic-Numeric Methods for Improving Structural Analysis of DAEs",
// driven so that x1 = exp(-time) and x2 = 2 + time.
model Exponential "Both equations see the highest derivatives only through x1 + x2*der(x2)"
  Real x1(start = 1, fixed = true), x2(start = 2, fixed = true);
equation
  x1 + exp(-der(x1) - x2*der(der(x2))) = exp(-time) + exp(exp(-time));
  x1 + x2*der(x2) + x2^2 = exp(-time) + (2 + time)*(3 + time);
end Exponential;
