"""Runs clang-tidy on all our code.

clang-tidy walks through Eigen, Boost and Catch2 anew for each translation unit, so the sources are joined into
a few large units. Each source gets a namespace of its own there, which keeps its local names apart. That cannot
be done to a source that opens a named namespace or specializes a template: such sources follow as they are.
"""
import re
import sys
import tempfile
from pathlib import Path

from sources import HEADERS, ROOT, compile_command, dependency_flags, includes, run_all

NEEDS_GLOBAL_SCOPE = re.compile(r"^(namespace [\w:]+ \{|template <>)", re.MULTILINE)

# The sources of each unit, compiled with the flags of the first and the paths and macros of all.
# The slowest units come first.
UNITS = {
    "tests": sorted(ROOT.glob("tests/**/*_test.cpp")),
    "library": [*sorted(ROOT.glob("cmake/precompiled/*.cpp")), *HEADERS, *sorted(ROOT.glob("examples/*.cpp"))],
    "driver": [*sorted(ROOT.glob("examples/cli/*.cpp")), ROOT / "examples/mpi/main.cpp"],
    "benchmarks": sorted(ROOT.glob("benchmarks/**/*.cpp")),
    "scripted": [ROOT / "tests/fuzz/model_reader.cpp", *sorted(ROOT.glob("tests/package/*.cpp"))],
    "table": [ROOT / "tests/fuzz/table_reader.cpp"],
    "ida": [ROOT / "examples/ida/main.cpp"],
}


def include(path: Path) -> str:
    return f'#include "{path}"  // NOLINT(bugprone-suspicious-include)\n'


def include_ahead(source: Path, name: str) -> str:
    """Includes a header of the source at global scope, so that the source's own #include does nothing."""
    beside = source.parent / name[1:-1]
    return include(beside) if name.startswith('"') and beside.exists() else f"#include {name}\n"


def join(sources: list[Path]) -> str:
    unwrapped = [source for source in sources
                 if source.suffix == ".hpp" or NEEDS_GLOBAL_SCOPE.search(source.read_text(encoding="utf-8"))]
    wrapped = [source for source in sources if source not in unwrapped]
    lines = [include_ahead(source, name) for source in wrapped for name in includes(source)]
    lines += [f"namespace source_{k} {{\n{include(source)}}}\n" for k, source in enumerate(wrapped)]
    lines += [include(source) for source in unwrapped]
    return "".join(lines)


with tempfile.TemporaryDirectory() as scratch:
    commands = []
    for name, sources in UNITS.items():
        unit = Path(scratch, f"{name}.cpp")
        unit.write_text(join(sources), encoding="utf-8")
        # Warnings are the build's business, and its compiler need not be clang.
        flags = [flag for flag in compile_command(sources[0])[1:] if not flag.startswith("-W")]
        others = [flag for source in sources if source.suffix == ".cpp" for flag in compile_command(source)]
        flags += [flag for flag in dict.fromkeys(others) if flag.startswith(("-I", "-D")) and flag not in flags]
        commands.append(["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", unit, "--", *flags,
                         *dependency_flags()])
    sys.exit(0 if run_all(commands) else 1)
