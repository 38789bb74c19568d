model Rectifier "A sine source charges a loaded capacitor through a resistor and an ideal diode"
  parameter Real amplitude = 10, frequency = 50;
  parameter Real R = 1 "in series", load = 100, C = 1e-3;
  Real source = amplitude*sin(2*Modelica.Constants.pi*frequency*time);
  Real v(start = 0, fixed = true) "across the capacitor";
  Real i "through the diode";
  Real s "the diode's voltage while it is off, and its current while it is on";
  Boolean off(start = true);
equation
  off = s < 0;
  i = if off then 0 else s;
  source - R*i - v = if off then s else 0;
  C*der(v) = i - v/load;
  annotation(experiment(StopTime = 0.1, Interval = 2e-4));
end Rectifier;
