"""Times `amenable eliminate` beside Singular, which gets the prolonged system that the driver reports.

Both times are CPU time, the least of several runs. Ours is that of the whole process, from reading the model to
printing the result. Singular's is that of the computation alone, by the best of its methods that finds one
of our factors that is not extraneous.
"""
import argparse
import json
import re
import resource
import subprocess
from pathlib import Path

MODELS = Path(__file__).resolve().parent / "models"
KEPT = {"pendulum_multiplier": "lambda", "double_pendulum_given_forces": "x1", "two_quadrics_generic": None,
        "predator_prey_constant": "y1", "predator_prey_forced": "y1", "goodwin": "mrna", "lorenz": "z",
        "quadratic_field": "y"}
SYMBOL = re.compile(r"(?:der\()*[A-Za-z_]\w*\)*")

# Each step takes the pivot of the lowest degree, and then of the fewest terms. With `pruned`, only the longest
# factor of each resultant goes on.
RESULTANTS = """
proc resultants(ideal I, int n, int pruned) {
  int i, k, row, v, d, best; intvec w; poly p, q; ideal F;
  while (1) {
    row = 0;
    for (k = 1; k <= n; k++) {
      w = 0; w[nvars(basering)] = 0; w[k] = 1;
      for (i = 1; i <= ncols(I); i++) {
        d = deg(I[i], w) * 1000000 + size(I[i]);
        if (deg(I[i], w) > 0 && (row == 0 || d < best)) { row = i; v = k; best = d; }
      }
    }
    if (row == 0) { break; }
    p = I[row]; I[row] = 0;
    for (i = 1; i <= ncols(I); i++) {
      if (diff(I[i], var(v)) != 0) {
        I[i] = resultant(p, I[i], var(v));
        if (pruned && size(I) > 1 && I[i] != 0) {
          F = factorize(I[i], 1); q = 0;
          for (k = 1; k <= ncols(F); k++) { if (size(F[k]) > size(q)) { q = F[k]; } }
          I[i] = q;
        }
      }
    }
  }
  return(simplify(I, 2)[1]);
}
"""
METHODS = {"resultants": "resultants(I, {n}, 0)", "pruned resultants": "resultants(I, {n}, 1)",
           "interred, resultants": "resultants(interred(I), {n}, 0)",
           "interred, pruned resultants": "resultants(interred(I), {n}, 1)", "eliminate": "eliminate(I, {product})[1]"}


def children_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def our_time(command: list[str]) -> float | None:
    def once() -> float | None:
        before = children_time()
        done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        return children_time() - before if done.returncode == 0 else None

    first = once()
    return first if first is None or first > 1 else min(first, *(once() for _ in range(4)))


def singular_time(result: dict, method: str, cap: float) -> float | None:
    """Seconds, or None if the method passes the cap or misses the resultant."""
    names = {name: f"v{k}" for k, name in enumerate(result["eliminated"])}
    unknowns = list(names.values())

    def spell(polynomial: str) -> str:
        return SYMBOL.sub(lambda match: names.setdefault(match[0], f"v{len(names)}"), polynomial)

    true_factors = [factor for factor, verdict in zip(result["factors"], result["verdicts"]) if verdict != "extraneous"]
    system, ours = (", ".join(map(spell, polynomials)) for polynomials in (result["prolonged"], true_factors))
    call = METHODS[method].format(n=len(unknowns), product="*".join(unknowns))
    script = f"""{RESULTANTS}
        ring r = 0, ({", ".join(names.values())}), dp;
        ideal I = {system};
        system("--ticks-per-sec", 1000);
        int began = timer;
        ideal F = factorize({call}, 1);
        print(timer - began);
        ideal G = {ours};
        int j, k;
        for (j = 1; j <= ncols(G); j++) {{
          for (k = 1; k <= ncols(F); k++) {{
            if (F[k] != 0 && F[k] * leadcoef(G[j]) == G[j] * leadcoef(F[k])) {{ print("agrees"); }}
          }}
        }}
        quit;"""
    done = subprocess.run(["Singular", "-q", "--no-rc"], input=script, capture_output=True, text=True,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (cap, cap)))
    words = done.stdout.split()
    if "?" in words:
        raise SystemExit(f"Singular refuses the script:\n{done.stdout}")
    return int(words[words.index("agrees") - 1]) / 1000 if "agrees" in words else None


def best_of_singular(result: dict, cap: float) -> tuple[float, str] | None:
    """A method is stopped once it cannot win. Two more seconds are for reading and comparing."""
    best = None
    for method in METHODS:
        seconds = singular_time(result, method, cap if best is None else min(cap, int(best[0]) + 2))
        if seconds is not None and (best is None or seconds < best[0]):
            best = seconds, method
    if best and best[0] < 1:
        best = min(best[0], *(singular_time(result, best[1], cap) for _ in range(2))), best[1]
    return best


def milliseconds(seconds: float | None) -> str:
    return "past the limit" if seconds is None else f"{1000 * seconds:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("driver")
    parser.add_argument("problems", nargs="*", help=", ".join(KEPT))
    parser.add_argument("--cap", type=int, default=25, help="CPU seconds for one run of Singular")
    parser.add_argument("--determinants", action="store_true", help="compare our own methods instead")
    options = parser.parse_intermixed_args()
    if unknown := set(options.problems) - set(KEPT):
        parser.error(f"no problem is called {', '.join(sorted(unknown))}")

    print("| Problem | Matrix | auto (ms) | minors (ms) | bareiss (ms) |" if options.determinants else
          "| Problem | Terms | Singular (ms) | by | Amenable (ms) | Ratio |")
    for name in options.problems or KEPT:
        command = [options.driver, "eliminate", MODELS / f"{name}.mo", *(["--keep", KEPT[name]] if KEPT[name] else [])]
        result = json.loads(subprocess.run([*command, "--json"], capture_output=True, check=True).stdout)
        if options.determinants:
            cells = ["{} × {}".format(*result["matrix_size"]),
                     *(milliseconds(our_time([*command, "--determinant", way])) for way in ("auto", "minors", "bareiss"))]
        else:
            ours, peer = our_time(command), best_of_singular(result, options.cap)
            seconds, method = peer or (options.cap, "none")
            over = "" if peer else "over "
            cells = [str(len(re.split(" [+-] ", result["resultant"]))), over + milliseconds(seconds), method,
                     milliseconds(ours), f"{over}{seconds / ours:.1f}"]
        print("|", " | ".join([name, *cells]), "|", flush=True)


main()
