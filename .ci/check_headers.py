"""Checks that every header of the library compiles by itself, with the warnings of our own build.

    check_headers.py [FOLDER]

Most of the time would go into parsing the same few headers again and again. So those are precompiled, and a header
starts from one of them only if it includes that one anyway.
"""
import functools
import sys
import tempfile
from pathlib import Path

from sources import HEADERS, INCLUDE, ROOT, compile_command, dependency_flags, includes, run_all

# Costs are in bytes of our own code that take as long to parse.
STANDARD_HEADER_COST = 10_000
DEPENDENCY_HEADER_COST = 200_000
PRECOMPILING_FACTOR = 3  # Writing a precompiled header takes about three times as long as parsing it.


def name_of(header: Path) -> str:
    return f"<{header.relative_to(INCLUDE)}>"


@functools.cache
def reached_from(header: Path) -> set[str]:
    """All that the header includes, directly or through others of ours."""
    reached: set[str] = set()
    pending = [header]
    while pending:
        found = set(includes(pending.pop())) - reached
        reached |= found
        pending += [INCLUDE / name[1:-1] for name in found if name.startswith("<amenable/")]
    return reached - {name_of(header)}


@functools.cache
def parsing_cost(header: Path) -> int:
    def cost(name: str) -> int:
        if name.startswith("<amenable/"):
            return (INCLUDE / name[1:-1]).stat().st_size
        return DEPENDENCY_HEADER_COST if "/" in name else STANDARD_HEADER_COST

    return sum(map(cost, reached_from(header) | {name_of(header)}))


def may_start_from(header: Path, base: Path) -> bool:
    """A base that includes the header in turn would leave nothing to check."""
    return name_of(base) in reached_from(header) and name_of(header) not in reached_from(base)


def choose_bases(headers: list[Path]) -> dict[Path, Path]:
    """The precompiled header from which each header starts. The one that saves most is added while any pays."""
    bases: dict[Path, Path] = {}

    def savings(base: Path) -> dict[Path, int]:
        saved = {header: parsing_cost(base) - (parsing_cost(bases[header]) if header in bases else 0)
                 for header in headers if may_start_from(header, base)}
        return {header: amount for header, amount in saved.items() if amount > 0}

    def profit(base: Path) -> int:
        return sum(savings(base).values()) - PRECOMPILING_FACTOR * parsing_cost(base)

    while profit(best := max(HEADERS, key=profit)) > 0:
        bases |= dict.fromkeys(savings(best), best)
    return bases


def check(headers: list[Path]) -> bool:
    compiler = compile_command(min(ROOT.glob("cmake/precompiled/*.cpp"))) + dependency_flags()
    compiler.remove("-DAMENABLE_PRECOMPILED")
    bases = choose_bases(headers)
    with tempfile.TemporaryDirectory() as scratch:
        preambles = {base: Path(scratch, f"base_{k}.hpp") for k, base in enumerate(set(bases.values()))}
        for base, preamble in preambles.items():
            preamble.write_text(f"#include {name_of(base)}\n")
        precompilations = [[*compiler, "-x", "c++-header", path, "-o", f"{path}.gch"] for path in preambles.values()]
        checks = []
        for header in headers:
            start = ["-include", preambles[bases[header]]] if header in bases else []
            checks.append([*compiler, "-fsyntax-only", *start, "-include", header, "-x", "c++", "/dev/null"])
        return run_all(precompilations) and run_all(checks)


if __name__ == "__main__":
    folder = INCLUDE.joinpath("amenable", *sys.argv[1:])
    # Those that instantiate the library take minutes, and cmake/precompiled and tests/package compile them alone.
    chosen = [header for header in HEADERS if header.is_relative_to(folder)
              and (sys.argv[1:] or not name_of(header).startswith("<amenable/implementation"))]
    if not chosen:
        sys.exit(f"there is no header in {folder}")
    sys.exit(0 if check(chosen) else 1)
