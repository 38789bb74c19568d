"""Checks that every header of the library compiles by itself, with the warnings of our own build.

Nearly all the time would go into parsing Eigen and Boost again and again. So headers that reach exactly the
same parts of those two share them precompiled, which gives no header anything that it does not include.
"""
import functools
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from sources import HEADERS, INCLUDE, ROOT, compile_command, includes, run_all

WORTH_PRECOMPILING = 4  # headers in a group


@functools.cache
def heavy_includes(header):
    heavy = set()
    for name in includes(header):
        if name.startswith("<amenable/"):
            heavy |= heavy_includes(INCLUDE / name[1:-1])
        elif name.startswith(("<Eigen/", "<boost/")):
            heavy.add(name)
    return frozenset(heavy)


groups = defaultdict(list)
for header in HEADERS:
    groups[heavy_includes(header)].append(header)

compiler = compile_command(ROOT / "cmake/precompiled/model.cpp")
compiler.remove("-DAMENABLE_PRECOMPILED")
with tempfile.TemporaryDirectory() as scratch:
    precompilations, checks = [], []
    for number, (heavy, headers) in enumerate(groups.items()):
        preamble = []
        if heavy and len(headers) >= WORTH_PRECOMPILING:
            shared = Path(scratch, f"shared_{number}.hpp")
            shared.write_text("".join(f"#include {name}\n" for name in sorted(heavy)))
            precompilations.append([*compiler, "-x", "c++-header", shared, "-o", f"{shared}.gch"])
            preamble = ["-include", shared]
        checks += [[*compiler, "-fsyntax-only", *preamble, "-include", header, "-x", "c++", "/dev/null"]
                   for header in headers]
    sys.exit(0 if run_all(precompilations) and run_all(checks) else 1)
