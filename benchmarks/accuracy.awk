# From trials.tsv: the correct digits that `auto` achieves at each tolerance.
BEGIN { FS = "\t"; count = split("3 4 6 8 10 12", asked, " ") }

$2 == "auto" {
  if (!($1 in seen)) problems[seen[$1] = ++rows] = $1
  digits[$1, sprintf("%.2f", -log($4) / log(10))] = sprintf("%.1f", $5)
}

END {
  header = "\n| Problem |"; rule = "| --- |"
  for (k = 1; k <= count; ++k) { header = header " 1e-" asked[k] " |"; rule = rule " ---: |" }
  print header "\n" rule
  for (row = 1; row <= rows; ++row) {
    line = "| " problems[row] " |"
    for (k = 1; k <= count; ++k) line = line " " digits[problems[row], sprintf("%.2f", asked[k])] " |"
    if (line ~ /[0-9]\.[0-9]/) print line
  }
}
