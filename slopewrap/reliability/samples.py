"""The shapes in which results pass from analyses to methods to statistics."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

# What is kept of one analysis. A quantity that a model does not give is NaN.
OUTCOME = np.dtype(
    [
        (name, float)
        for name in (
            "response",  # the one of the next two that decides failure
            "fs",
            "load_factor",
            "sliding_volume",
            "sliding_length",
            "sliding_width",
            "sliding_depth",
            "sliding_x",
            "sliding_y",
            "sliding_z",
            "sliding_masses",
            "converged",
            "iterations",
            "lower_bound",
            "fault",
            "solver_fs",  # before the model's error
            "seconds",
        )
    ]
)
COLUMNS: tuple[str, ...] = OUTCOME.names or ()
_KNOWN_AFTER_FAULT = {"fault": 1.0, "lower_bound": 0.0, "seconds": 0.0}
NO_ANSWER = tuple(_KNOWN_AFTER_FAULT.get(name, np.nan) for name in COLUMNS)
# In a run, an outcome also has the hash of its vector, under which the store keeps the rest of its analysis.
# Its response may have been corrected to elements of no size, by the factor `mesh_ratio`.
KEYED = np.dtype([*OUTCOME.descr, ("key", "V16"), ("mesh_ratio", float)])

# The rows of a sensitivity, which is d ln(response) / d ln(property) with a column for each element.
SENSITIVE = ("cohesion", "tan_friction_angle", "unit_weight", "ru")
HYDRAULIC = ("permeability", "vertical_permeability")  # two more rows, where permeability is random

# Standard normal vectors, one in each row, to their outcomes.
Evaluate = Callable[[np.ndarray], np.ndarray]
# Standard normal vectors to their outcomes and the gradients of their responses.
Differentiate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Approximation(NamedTuple):
    """A tangent plane of the response."""

    outcome: np.ndarray  # of the one point that it is built on
    point: np.ndarray
    gradient: np.ndarray  # of the response there
    steps: int = 1
    converged: bool = True


@dataclass(frozen=True)
class WeightedSamples:
    """The mean of any quantity is its sum over the samples, times their weights."""

    outcomes: np.ndarray
    weights: np.ndarray  # they sum to 1
    subsets: np.ndarray  # 0 is the safest
    families: np.ndarray  # the independent first draw that each sample descends from
    draws: int  # the number of first draws
    bounds: tuple[float, ...] = ()  # the FS that parts each subset from the next
    # Samples that were picked from others, one from each bin, for analysis by a second model:
    parent: WeightedSamples | None = None
    picks: np.ndarray | None = None  # each sample's place in the parent
    bins: np.ndarray | None = None  # the sample that stands for each of the parent's
    adaptive: bool = False  # whether the bins are wide where failure is not in doubt
    acceptance: tuple[float, ...] = ()  # the share of the chains' steps that moved, in each later level
    # If only some were solved: True for those. With a parent, each family is one of them, scaled.
    analysed: np.ndarray | None = None
    keys: np.ndarray | None = None  # of their own vectors, where the outcomes are those of like samples

    @property
    def response(self) -> np.ndarray:
        """The value that decides failure in each sample: FS, or the load factor."""
        return self.outcomes["response"]

    @property
    def on_mesh(self) -> WeightedSamples:
        """The samples with the response that the model's mesh gave, before the mesh correction."""
        outcomes = self.outcomes.copy()
        outcomes["response"] /= outcomes["mesh_ratio"]
        return replace(self, outcomes=outcomes)

    @property
    def is_scaled(self) -> bool:
        """Whether the samples are lines that were scaled from a few solves."""
        return self.analysed is not None and self.parent is not None

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The outcomes of the parent's model and of its own, in the samples that both have analysed."""
        assert self.parent and self.picks is not None
        rows = slice(None) if self.analysed is None else self.analysed
        return self.parent.outcomes[self.picks[rows]], self.outcomes[rows]

    @property
    def plateau(self) -> int | None:
        """The first subset whose bound the next level failed to lower, if there is one."""
        for subset, (bound, next_bound) in enumerate(pairwise(self.bounds)):
            if bound == next_bound:
                return subset
        return None


def is_unsolved(outcomes: np.ndarray) -> np.ndarray:
    """True for each sample that the bundled solver gave no FS, and that is therefore counted as failing."""
    return (outcomes["converged"] == 0) & (outcomes["response"] == 0)


def with_mesh_ratios(
    outcomes: np.ndarray, ratios: np.ndarray | float, added: np.ndarray | float = 0.0
) -> np.ndarray:
    """Return the outcomes corrected to elements of no size.

    The response is multiplied by `ratios`, except for `added`, the term of the model's error, which no
    mesh changes.
    """
    corrected = outcomes.copy()
    on_mesh = outcomes["response"]
    corrected["response"] = on_mesh + (ratios - 1) * (on_mesh - added) * ~is_unsolved(outcomes)
    for name in ("fs", "load_factor"):
        corrected[name] = np.where(outcomes[name] == on_mesh, corrected["response"], outcomes[name])
    np.divide(corrected["response"], on_mesh, out=corrected["mesh_ratio"], where=np.abs(on_mesh) > 0)
    return corrected


def steepness(response: np.ndarray, weights: np.ndarray, threshold: float) -> float:
    """Return d ln Pf / d ln threshold, the factor by which an error in FS is magnified in Pf.

    It is the secant between half and twice Pf.
    """
    order = np.argsort(response, kind="stable")[: np.sum(~np.isnan(response))]
    cumulative = np.cumsum(weights[order])
    log_response = np.log(np.maximum(response[order], 1e-6))
    pf = min(max(np.interp(threshold, response[order], cumulative), cumulative[:10].max()), 0.4)
    low, high = np.interp([pf / 2, 2 * pf], cumulative, log_response)
    return float(np.log(4) / max(high - low, 1e-6))
