# Draws beam.svg. Run it from the top folder: gnuplot docs/beam.gnuplot
branch(k) = sprintf("< build/amenable solve examples/models/beam.mo --all --stop 10 --points 101 | grep '^%d,'", k)
set terminal svg size 760, 250 font "sans,12" background "white" noenhanced
set output "docs/beam.svg"
set datafile separator ","
set multiplot layout 1, 2
set xlabel "position"
set key outside right top samplen 2
set grid linetype 1 linecolor "#e8e8e8"
do for [k = 0:1] {
  set title word("'y1 = y2: two degrees of freedom' 'y1 = −y2: none'", k + 1)
  plot branch(k) using 2:3 with lines linewidth 3 linecolor "#0072b2" title "y1", \
    branch(k) using 2:4 with lines linewidth 3 dashtype 2 linecolor "#d55e00" title "y2"
}
unset multiplot
