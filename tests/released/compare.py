"""Runs a program, and compares what it prints with a file of results: words exactly, numbers within a tolerance.

    compare.py RESULTS PROGRAM

The file holds the output, and among its lines these:

    $ ARGUMENTS      those of the program
    ~ RTOL ATOL      the tolerances of the numbers from here on
    ...              any lines, where the choice among equivalent repairs may turn on rounding
    # TEXT           a comment
"""
import itertools
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

GAP = "..."
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


class Line(NamedTuple):
    text: str
    rtol: float
    atol: float

    def admits(self, text: str) -> bool:
        expected, found = NUMBER.split(self.text), NUMBER.split(text)
        if expected[::2] != found[::2]:
            return False
        pairs = zip(map(float, expected[1::2]), map(float, found[1::2]))
        return all(abs(new - old) <= self.atol + self.rtol * abs(old) for old, new in pairs)


def read_results(path: Path) -> tuple[list[str], list[Line]]:
    arguments: list[str] = []
    lines: list[Line] = []
    rtol = atol = 0.0
    for text in path.read_text(encoding="utf-8").splitlines():
        if text.startswith("$ "):
            arguments = shlex.split(text[2:])
        elif text.startswith("~ "):
            rtol, atol = map(float, text[2:].split())
        elif not text.startswith("# "):
            lines.append(Line(text, rtol, atol))
    return arguments, lines


def differences(results: Path, program: str) -> list[str]:
    arguments, lines = read_results(results)
    run = subprocess.run([program, *arguments], stdout=subprocess.PIPE, encoding="utf-8")
    found = [f"the exit status is {run.returncode}"] if run.returncode != 0 else []
    printed = iter(run.stdout.splitlines())
    for before, line in itertools.pairwise([None, *lines]):
        if line.text == GAP:
            continue
        follows_gap = before is not None and before.text == GAP
        text = next(filter(line.admits, printed) if follows_gap else printed, None)
        if text is None or not line.admits(text):
            found.append(f"released: {line}\n   today: {text!r}")
    return found + [f"one more line: {text}" for text in printed]


if __name__ == "__main__":
    sys.exit("\n".join(differences(Path(sys.argv[1]), sys.argv[2])) or None)
