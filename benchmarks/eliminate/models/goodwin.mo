model Goodwin "A gene that represses itself, with a Hill coefficient of 4"
  parameter Real a, K, b, c, d, e, f;
  Real mrna, protein, repressor;
equation
  der(mrna) = a/(K + repressor^4) - b*mrna;
  der(protein) = c*mrna - d*protein;
  der(repressor) = e*protein - f*repressor;
end Goodwin;
