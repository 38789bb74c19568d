package 'Cells'
  partial function Residual input Real u; output Real r; end Residual;
  function root
    input Residual f;
    input Real a = 0, b = 2;
    output Real u;
    output Integer count = 0;
  protected
    Real low = a, high = b;
  algorithm
    assert(f(a) < 0, "no root above " + String(a));
    while true loop
      u := (low + high)/2;
      count := count + 1;
      if count > 40 then break; elseif f(u) > 0 then high := u; else low := u; end if;
    end while;
  end root;
  function excess input Real u, c; output Real r = u^2 - c; end excess;
  function power input Real x; input Integer n; output Real y;
  algorithm
    if n < 1 then y := 1; return; end if;
    y := x*power(x, n - 1);
  end power;
  function total input Pair[:] 'p'; output Real s = 0; output Real t[:];
  algorithm
    for 'k' in 1:size('p', 1) loop s := s + 'p['k']'.a; end for;
    t := {'p[1]'.b, s};
  end total;
  function part input String s; input Integer a, b; output String r;
  external "C" r = ModelicaStrings_substring(s, a, b) annotation(Library = "none");
  end part;
  class Line
    extends ExternalObject;
    function constructor input Real t[:, :]; output Line line;
    external "C" line = ModelicaStandardTables_CombiTable1D_init3("NoName", "NoName", t, 3, 2, {2}, 1, 2, 3, false, ",", 0);
    end constructor;
  end Line;
  function at input Line line; input Real u; output Real y;
  external "C" y = ModelicaStandardTables_CombiTable1D_getValue(line, 1, u);
  end at;
  record Pair Real a(start = 1); Real b = 2*a; end Pair;
  model 'Cells'
    type Phase = enumeration(gas, liquid);
    parameter Real rho[Phase] = {1, 1000}, r = root(function excess(c = 2)), 'z[1].a' = 1, 'z[1].b' = 2;
    parameter Line line = Line([0, 1; 1, 3; 2, 2]);
    Pair p(a = time), q[2] = {Pair(1), Pair(b = 3, a = x)};
    Real x(start = 1, fixed = true), u, w, h, flux;
    Integer n, ticks(start = 0, fixed = true);
  equation
    der(x) = -power(x, n) + at(line, time) + rho[n] + total(z) + total(q);
    (u, ) = root(function excess(c = 1 + time));
    flux = semiLinear(x, 1, h);
    flux = semiLinear(x, h, 2);
  algorithm
    n := if part(String(Phase.gas), 1, 1) == "g" and time > 0.5 then 2 else 1;
    w := 0;
    for i in 1:n loop w := w + i*p.b; end for;
    when {x < 0.5, terminal()} then ticks := ticks + 1; elsewhen change(n) then reinit(x, 1); end when;
  end 'Cells';
end 'Cells';
