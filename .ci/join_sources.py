"""Joins sources into one translation unit, so that what they include is read and instantiated once.

    join_sources.py UNIT SOURCE...

Each source gets a namespace of its own there, which keeps its local names apart. That cannot be done to a source that
opens a named namespace or specializes a template: such sources follow as they are.
"""
import re
import sys
from pathlib import Path

from sources import includes

NEEDS_GLOBAL_SCOPE = re.compile(r"^(namespace [\w:]+ \{|template <>)", re.MULTILINE)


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


if __name__ == "__main__":
    unit, *parts = map(Path, sys.argv[1:])
    unit.write_text(join(parts), encoding="utf-8")
