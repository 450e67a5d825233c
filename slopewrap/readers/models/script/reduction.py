"""A script that searches for its own FS defines its soils once for each trial factor.

Only the trial at a factor of 1 has the real strengths.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Definition = list  # an nDMaterial's line, kind, tag and numbers
_LINE, _KIND, _TAG = range(3)
Strengths = Callable[[Definition], list[float]]  # its cohesion and tan(phi), as far as it has them


class Reduction(NamedTuple):
    """A script's own strength reduction, with the materials that it starts from."""

    line: int  # of its first material with a strength
    real: dict[int, Definition | None]  # by the tag in the model; None if no trial is known to be unreduced
    variable: str | None  # that holds the factor


def find_reduction(
    model: list[Definition], trials: list[dict[str, Any]], strengths_of: Strengths
) -> Reduction | None:
    """Return the script's own strength reduction, or None if it has none.

    `model` holds the materials of the model that was read, and `trials` is from the recorder.
    """

    def strengths_in(trial: dict[str, Any]) -> list[float]:
        return [strength for material in trial["materials"] for strength in strengths_of(material)]

    for first in trials:
        materials = first["materials"]
        is_in_model = any(material in model for material in materials)
        if not (is_in_model and any(map(strengths_of, materials))):
            continue
        repeats = [trial for trial in trials if _is_repeat(trial["materials"], materials)]
        strengths = np.array([strengths_in(trial) for trial in repeats])
        varies = np.any(strengths != strengths[0], axis=0)
        # A loop may end after one trial for want of results, which the recorder does not give.
        if not varies.any() and not (first["is_in_loop"] and len(repeats) == 1):
            continue
        tags = [material[_TAG] for material in materials]
        line = next(material[_LINE] for material in materials if strengths_of(material))
        if unreduced := _unreduced(repeats, strengths[:, varies]):
            variable, trial = unreduced
            return Reduction(line, dict(zip(tags, trial["materials"], strict=True)), variable)
        return Reduction(line, dict.fromkeys(tags), None)
    return None


def _is_repeat(materials: list[Definition], others: list[Definition]) -> bool:
    """Return whether two trials' materials are of the same kinds, and have the same lines or tags."""
    if len(materials) != len(others):
        return False
    return all(
        one[_KIND] == other[_KIND] and (one[_LINE] == other[_LINE] or one[_TAG] == other[_TAG])
        for one, other in zip(materials, others, strict=True)
    )


def _unreduced(trials: list[dict[str, Any]], strengths: np.ndarray) -> tuple[str, dict[str, Any]] | None:
    """Return the variable that divides all the strengths which vary, and the trial where it is 1."""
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
