"""A script that searches for its own FS defines its soils once for each trial factor.

Only the trial at a factor of 1 has the real strengths.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Definition = list  # an nDMaterial's line, kind, tag and numbers
Strengths = Callable[[Definition], list[float]]  # its cohesion and tan(phi), as far as it has them


class Reduction(NamedTuple):
    line: int  # of its first material with a strength
    real: dict[int, Definition | None]  # by the tag in the model; None if no trial is known to be unreduced
    variable: str | None  # that holds the factor


def find_reduction(model: list[Definition], trials: list[dict[str, Any]], of: Strengths) -> Reduction | None:
    """`model` holds the materials of the model that was read, and `trials` is from the recorder."""
    for first in trials:
        materials = first["materials"]
        if not (any(each in model for each in materials) and any(map(of, materials))):
            continue
        repeats = [trial for trial in trials if _is_repeat(trial["materials"], materials)]
        strengths = np.array([[s for each in trial["materials"] for s in of(each)] for trial in repeats])
        varies = np.any(strengths != strengths[0], axis=0)
        # A loop may end after one trial for want of results, which the recorder does not give.
        if not varies.any() and not (first["is_in_loop"] and len(repeats) == 1):
            continue
        tags = [each[2] for each in materials]
        line = next(each[0] for each in materials if of(each))
        if unreduced := _unreduced(repeats, strengths[:, varies]):
            variable, trial = unreduced
            return Reduction(line, dict(zip(tags, trial["materials"], strict=True)), variable)
        return Reduction(line, dict.fromkeys(tags), None)
    return None


def _is_repeat(these: list[Definition], those: list[Definition]) -> bool:
    """Whether they are of the same kinds, and have the same lines or the same tags."""
    if len(these) != len(those):
        return False
    return all(
        one[1] == other[1] and (one[0] == other[0] or one[2] == other[2])
        for one, other in zip(these, those, strict=True)
    )


def _unreduced(trials: list[dict[str, Any]], strengths: np.ndarray) -> tuple[str, dict[str, Any]] | None:
    """The variable that divides all the strengths which vary, and the trial where it is 1."""
    if not strengths.size or strengths.min() <= 0:
        return None
    candidates: dict[int, str] = {}
    for name in trials[0]["variables"]:
        factors = np.array([trial["variables"].get(name, np.nan) for trial in trials])
        at_one = np.flatnonzero(np.abs(factors - 1) < 1e-9)
        if not (len(at_one) and np.all(factors > 0)):
            continue
        changes = np.log(strengths / strengths[at_one[0]])
        # The script may fit its Drucker-Prager cone in another way than we do, so the match is rough.
        expected = np.log(factors)[:, None]
        if np.allclose(changes, -expected, rtol=0.25, atol=1e-6):
            candidates.setdefault(int(at_one[0]), name.partition(".")[2])
    if len(candidates) != 1:
        return None
    [(number, name)] = candidates.items()
    return name, trials[number]
