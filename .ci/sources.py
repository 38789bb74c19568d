"""What the checks need to know about the sources: their includes, their flags, and how to run a tool on them."""
import functools
import json
import os
import re
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INCLUDE = ROOT / "include"
BUILD = Path(os.environ.get("AMENABLE_BUILD", ROOT / "build"))
HEADERS = sorted(INCLUDE.rglob("*.hpp"))


@functools.cache
def includes(path: Path) -> list[str]:
    """The operands of the file's #include lines, with their brackets or quotes."""
    return re.findall(r'^#include ([<"].+?[>"])', path.read_text(encoding="utf-8"), re.MULTILINE)


@functools.cache
def compile_commands() -> dict[Path, list[str]]:
    entries = json.loads((BUILD / "compile_commands.json").read_text(encoding="utf-8"))
    return {Path(entry["file"]).resolve(): shlex.split(entry["command"]) for entry in entries}


def compile_command(source: Path) -> list[str]:
    """The compiler and flags that the build uses for a source, less its files and precompiled header."""
    words, kept = iter(compile_commands()[source]), []
    for word in words:
        if word in ("-o", "-c", "-include"):
            next(words)
        else:
            kept.append(word)
    return kept


def dependency_flags() -> list[str]:
    """Where any source finds the headers of other projects."""
    folders = {words[k + 1] for words in compile_commands().values() for k, word in enumerate(words) if word == "-isystem"}
    return ["-DOMPI_SKIP_MPICXX", *(f"-isystem{folder}" for folder in sorted(folders))]


def run_all(commands: list[list[str | Path]]) -> bool:
    """Runs the commands on all cores, shows the output of those that fail, and tells whether all passed."""
    def passes(command: list[str | Path]) -> bool:
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode != 0:
            print(shlex.join(map(str, command)), result.stdout, result.stderr, sep="\n", flush=True)
        return result.returncode == 0

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return all(list(pool.map(passes, commands)))
