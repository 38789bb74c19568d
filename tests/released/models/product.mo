// Example 3 of Tan, Nedialkov and Pryce, "Symbolic-Numeric Methods for Improving Structural Analysis of DAEs",
// driven so that x1 = 3 + time and x2 = exp(-time).
model Product "The last equation nearly repeats the derivative of the one before"
  Real x1(start = 2.8), x2(start = 1.1), x3, x4;
equation
  x3 = der(x1);
  x4 = der(x2);
  x1*x2 = (3 + time)*exp(-time);
  x1*x4 + x2*x3 + x1 + x2 = 3 + time - (1 + time)*exp(-time);
end Product;
