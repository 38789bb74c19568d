"""Runs clang-tidy on all our code.

clang-tidy walks through Eigen, Boost, Catch2 and each instance of the library anew for each translation unit, so the
sources are joined into a few large units. The frozen programs in tests/released are left out, for they cannot change.
"""
import sys
import tempfile
from pathlib import Path

from join_sources import join
from sources import HEADERS, ROOT, compile_command, dependency_flags, run_all


def find(*patterns: str) -> list[Path]:
    return list(dict.fromkeys(path for pattern in patterns for path in sorted(ROOT.glob(pattern))))


# The sources of each unit, compiled with the flags of the first and the paths and macros of all. The slowest units
# come first. The fuzzers define the same function, so they are apart.
UNITS = {
    "tests": find("tests/**/*_test.cpp"),
    # Odeint must come before Boost's intervals, whose pow would hide the one that it calls.
    "programs": find("examples/cli/main.cpp", "benchmarks/with_odeint.cpp", "examples/cli/*.cpp", "examples/mpi/*.cpp",
                     "benchmarks/**/*.cpp", "tests/fuzz/table_reader.cpp"),
    "library": [*find("cmake/precompiled/*.cpp"), *HEADERS,
                *find("examples/*.cpp", "tests/package/*.cpp", "tests/fuzz/model_reader.cpp")],
    "ida": find("examples/ida/main.cpp"),
}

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
