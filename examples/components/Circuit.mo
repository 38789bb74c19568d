package Circuit "Electrical components, and a circuit of them"
  connector Pin
    Real v(unit = "V");
    flow Real i(unit = "A");
  end Pin;

  partial model Branch
    Pin p, n;
    Real v(unit = "V"), i(unit = "A");
  equation
    v = p.v - n.v;
    i = p.i;
    p.i + n.i = 0;
  end Branch;

  model Resistor
    extends Branch;
    parameter Real R(unit = "Ohm");
  equation
    v = R*i;
  end Resistor;

  model Capacitor
    extends Branch;
    parameter Real C(unit = "F");
  equation
    C*der(v) = i;
  end Capacitor;

  model Battery
    extends Branch;
    parameter Real V(unit = "V");
  equation
    v = V;
  end Battery;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  model Example "Two capacitors in parallel, which makes the index 2. They charge as 10 (1 - exp(-t/0.3))."
    Battery battery(V = 10);
    Resistor resistor(R = 100);
    Capacitor small(C = 1e-3, v(start = 0, fixed = true)), large(C = 2e-3);
    Ground ground;
  equation
    connect(battery.p, resistor.p);
    connect(resistor.n, small.p);
    connect(resistor.n, large.p);
    connect(battery.n, ground.p);
    connect(small.n, ground.p);
    connect(large.n, ground.p);
    annotation(experiment(StopTime = 2));
  end Example;
end Circuit;
