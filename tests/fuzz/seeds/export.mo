//! base 0.1.0
package 'Tank'
  type 'Mode' = enumeration('Off', 'On');
  type 'Level' = Real(min = 0, nominal = 2);
  model 'Tank' "Most of what the reader knows"
    constant Integer n = 3;
    parameter 'Mode' 'pump.mode' = 'Mode'.'On';
    parameter String name = "tank";
    parameter Real A[2, n] = [1, 2, 3; 4, 5, 6], k(fixed = false), w[n] = {i^2 for i in 1:n};
    input Real demand;
    'Level' h[n](each start = 1, each fixed = true);
    Real q[2], total;
    discrete Real held(start = 0);
    Boolean full(start = false);
    Integer count;
  initial algorithm
    count := 0;
  initial equation
    k^2 = 2;
  equation
    for i in 1:n loop
      der(h[i]) = smooth(0, noEvent(if i > 1 then h[i - 1] else demand)) - homotopy(k*sqrt(h[i]), h[i]);
    end for;
    q = A*h ./ fill(2, size(A, 1));
    if 'pump.mode' == 'Mode'.'On' and not full then
      total = sum(h[1:2:end] .* w[{1, 3}]);
    else
      total = mod(time, 2) + integral(exp(s - time), s);
    end if;
    full = h[n] > 2;
    when {sample(0, 0.1), initial()} then
      held = max(q);
      count = pre(count) + 1;
    elsewhen edge(full) then
      held = 0;
      count = div(pre(count), 2);
      reinit(h[1], 0);
      terminate("full");
    end when;
    assert(h[1] >= 0, "empty", AssertionLevel.warning);
    annotation(experiment(StartTime = 0, StopTime = 2, Interval = 0.01, Tolerance = 1e-8));
  end 'Tank';
end 'Tank';
