model FourBar "A crank turns the linkage, which can be assembled open or crossed"
  parameter Real base = 4, crank = 1, coupler = 3.5, rocker = 2.5;
  Real a "the angle of the coupler";
  Real b "the angle of the rocker";
equation
  crank*cos(time) + coupler*cos(a) = base + rocker*cos(b);
  crank*sin(time) + coupler*sin(a) = rocker*sin(b);
  annotation(experiment(StopTime = 6.283185307179586));
end FourBar;
