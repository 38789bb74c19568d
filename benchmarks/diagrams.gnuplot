# Draws trials.tsv as work-precision diagrams. A solver's line is its least time to at least so many digits, under
# any of its settings and tolerances.
problems = system("tail -n +2 trials.tsv | cut -f 1 | uniq")
front(problem, solver) = sprintf("< awk -F '\t' '$1 == \"%s\" && $2 ~ /%s/ { print ($5 > 12 ? 12 : $5), 1e3 * $7 }' trials.tsv \
  | sort -k 1,1gr -k 2,2g | awk 'NR == 1 || $2 < least { least = $2; print } END { if (NR > 0) print 0, least }'", problem, solver)
rows = (words(problems) + 2) / 3

set terminal svg size 990, 270 * rows font "sans,11" background "white" noenhanced
set output "work-precision.svg"
set multiplot layout rows, 3
set xrange [3:12]
set logscale y
set format y "%g"
set xlabel "correct digits"
set ylabel "ms"
set grid linetype 1 linecolor "#e8e8e8"
set key above horizontal samplen 1 font ",9"
unset mytics
do for [problem in problems] {
  set title problem
  peer = system(sprintf("awk '$1 == \"%s\" { print $2; exit }' trials.tsv", problem))
  plot front(problem, peer) with lines linewidth 2 linecolor "#d55e00" title peer, \
    front(problem, "auto") with lines linewidth 4 linecolor "#bbbbbb" title "auto", \
    front(problem, "radau") with lines linecolor "#0072b2" title "radau", \
    front(problem, "taylor") with lines linecolor "#009e73" title "taylor"
}
unset multiplot
