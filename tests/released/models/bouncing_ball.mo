model BouncingBall "It lands at sqrt(2/g), and each flight is e times as long as the last"
  parameter Real g = 9.81 "gravity";
  parameter Real e = 0.8 "coefficient of restitution";
  Real h(start = 1, fixed = true) "height";
  Real v(start = 0, fixed = true) "upward velocity";
  Integer bounces(start = 0, fixed = true);
equation
  der(h) = v;
  der(v) = -g;
  when h <= 0 then
    reinit(v, -e*pre(v));
    bounces = pre(bounces) + 1;
  end when;
  when bounces >= 10 then
    terminate("the ball has bounced ten times");
  end when;
  annotation(experiment(StopTime = 5, Interval = 0.01));
end BouncingBall;
