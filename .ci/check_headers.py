"""Checks that every header of the library compiles by itself, with the warnings of our own build.

Most of the time would go into parsing the same few headers again and again. So those are precompiled, and a header
starts from one of them only if it includes that one anyway.
"""
import sys
import tempfile
from pathlib import Path

from sources import HEADERS, INCLUDE, ROOT, compile_command, dependency_flags, includes, run_all

BASES = ["integrate/radau.hpp", "regularize/start.hpp", "integrate/collocation.hpp", "regularize/draft.hpp",
         "structure/jacobian.hpp", "eliminate/polynomial.hpp", "model/system.hpp", "symbolic/graph.hpp",
         "core/math.hpp"]  # the largest first


def reached_from(header: Path) -> set[Path]:
    reached: set[Path] = set()
    pending = [header]
    while pending:
        found = {INCLUDE / name[1:-1] for name in includes(pending.pop()) if name.startswith("<amenable/")}
        pending += found - reached
        reached |= found
    return reached


compiler = compile_command(ROOT / "cmake/precompiled/model.cpp") + dependency_flags()
compiler.remove("-DAMENABLE_PRECOMPILED")
with tempfile.TemporaryDirectory() as scratch:
    preambles = {INCLUDE / "amenable" / base: Path(scratch, f"base_{k}.hpp") for k, base in enumerate(BASES)}
    for base, preamble in preambles.items():
        preamble.write_text(f"#include <{base.relative_to(INCLUDE)}>\n")
    checks = []
    for header in HEADERS:
        reached = reached_from(header)
        start = next((["-include", preamble] for base, preamble in preambles.items() if base in reached), [])
        checks.append([*compiler, "-fsyntax-only", *start, "-include", header, "-x", "c++", "/dev/null"])
    precompilations = [[*compiler, "-x", "c++-header", path, "-o", f"{path}.gch"] for path in preambles.values()]
    sys.exit(0 if run_all(precompilations) and run_all(checks) else 1)
