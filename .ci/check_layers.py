"""Checks that a folder under include/amenable includes only itself and the folders listed before it."""
import sys
from collections.abc import Iterator
from pathlib import Path

from sources import HEADERS, INCLUDE, ROOT, includes

LAYERS = ["core", "symbolic", "model", "evaluate", "linear", "structure", "simplify", "consistent", "regularize",
          "compile", "trajectory", "history", "steppers", "hybrid", "simulate", "sensitivity", "stationary",
          "witness eliminate", "solve", "text", "modelica", "tables export", "fit", "implementation"]
DEPTH = {folder: depth for depth, layer in enumerate(LAYERS) for folder in layer.split()}


def complaints(header: Path) -> Iterator[str]:
    folder, *below = header.relative_to(INCLUDE / "amenable").parts
    if not below:
        return  # The umbrella headers may include anything.
    if folder not in DEPTH:
        yield f"the folder {folder} has no place in LAYERS"
        return
    for name in includes(header):
        if name.startswith('"'):
            yield f"write {name} as <amenable/folder/file.hpp>"
        elif name.startswith("<amenable/"):
            other = name.split("/")[1]
            if other != folder and DEPTH.get(other, len(LAYERS)) >= DEPTH[folder]:
                yield f"{name} is not above {folder}/"


found = [f"{header.relative_to(ROOT)}: {complaint}" for header in HEADERS for complaint in complaints(header)]
sys.exit("\n".join(found) or None)
