model TransistorCascade "Stages joined by capacitors, so that each has a singular Jacobian: 3n + 1 equations"
  parameter Integer n = 333;
  parameter Real Vt = 0.026, Is = 1e-6, alpha = 0.99, R = 9000, Rc = 9000, C = 1e-6, omega = 628;
  Real c[n + 1](each start = 3.5) "the collector of the stage before, or the source";
  Real b[n](each start = 3, each fixed = true) "base";
  Real e[n](each start = 2.85) "emitter";
equation
  C*der(c[1] - b[1]) + (c[1] - sin(omega*time))/Rc = 0;
  for i in 1:n loop
    C*der(b[i] - c[i]) + (2*b[i] - 6 - 0.1*sin(omega*time))/R + (1 - alpha)*e[i]/R = 0;
    e[i]/R = Is*(exp((b[i] - e[i])/Vt) - 1);
    (if i < n then C*der(c[i + 1] - b[i + 1]) else 0) + (c[i + 1] - 6)/Rc + alpha*e[i]/R = 0;
  end for;
  annotation(experiment(StopTime = 0.01));
end TransistorCascade;
