"""Checks that every header of the library compiles by itself, with the warnings of our own build."""
import sys

from sources import HEADERS, ROOT, compile_command, run_all

compiler = compile_command(ROOT / "cmake/precompiled/model.cpp")
compiler.remove("-DAMENABLE_PRECOMPILED")
checks = [[*compiler, "-fsyntax-only", "-include", header, "-x", "c++", "/dev/null"] for header in HEADERS]
sys.exit(0 if run_all(checks) else 1)
