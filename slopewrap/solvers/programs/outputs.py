"""Read what a program wrote."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from slopewrap.solvers.programs.process import LOG

_MOST = 20_000_000  # bytes from each end of a file


def text_of(path: Path) -> str:
    """A file's text, or nothing if it is absent. A very long one loses its middle."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        head = file.read(_MOST)
        file.seek(max(path.stat().st_size - _MOST, len(head)))
        return (head + file.read()).decode("utf-8", errors="replace").replace("\r\n", "\n")
    return ""


def log_of(folder: Path) -> str:
    """Return all that a job's program printed."""
    return text_of(folder / LOG)


def end_of(path: Path) -> str:
    """The last few thousand letters of a file that may still be growing."""
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4000, 0))
        return file.read().decode("utf-8", errors="replace")
    return ""


def tail(text: str) -> str:
    """Return the last five lines that are not blank, for a message."""
    return "\n".join([line[:200] for line in text[-4000:].splitlines() if line.strip()][-5:])


def decisive(pattern: str, text: str) -> str:
    """The first line that matches and the two after it, or nothing."""
    match = re.search(pattern, text)
    if not match:
        return ""
    lines = text[text.rfind("\n", 0, match.start()) + 1 :][:2000].splitlines()
    return "\n".join(line.strip()[:200] for line in lines[:3] if line.strip())


def real(word: str) -> float:
    """Read a number. Fortran may write D for E, and drops the E from a three-digit exponent."""
    try:
        return float(word)
    except ValueError:
        return float(re.sub(r"(?<=\d)[Dd]?([+-]\d+)$", r"E\1", word))


def nodal_table(text: str, nodes: int, dimension: int) -> np.ndarray:
    """Read lines of a node's number and its displacements. Other lines are skipped; a later line wins."""
    table = np.full((nodes, dimension), np.nan)
    for line in text.splitlines():
        words = line.replace(",", " ").replace(";", " ").split()
        if len(words) > dimension and words[0].isdecimal() and 1 <= int(words[0]) <= nodes:
            with suppress(ValueError):
                table[int(words[0]) - 1] = [real(word) for word in words[1 : dimension + 1]]
    if not np.isfinite(table).all():
        raise ValueError(
            f"the displacements of node {np.argmin(np.isfinite(table).all(axis=1)) + 1} are missing"
        )
    return table


def at_nodes(nodes: np.ndarray, places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Values that a solver gave at `places`, in the order of `nodes`. Its own numbering is not needed."""
    from scipy.spatial import KDTree  # slow to import, and most workers never need it

    distances, nearest = KDTree(places).query(nodes)
    # An output database holds coordinates in single precision.
    if distances.max() > 1e-5 * np.ptp(nodes, axis=0).max() + 2e-7 * np.abs(nodes).max():
        raise ValueError(f"there is no displacement at {nodes[distances.argmax()].tolist()}")
    return values[nearest]
