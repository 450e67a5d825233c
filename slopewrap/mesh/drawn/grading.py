"""Divide a length into elements that are equal, or that grow away from a zone."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np


def divisions(length: float, size: float) -> int:
    """The fewest equal parts of `length` that are no longer than `size`."""
    return max(1, math.ceil(length / size - 1e-6))


class Grading(NamedTuple):
    """The growth of elements along one axis, away from the zone from `low` to `high`.

    They grow by their first size in each `reach`, up to `most` times that size.
    """

    low: float = 0.0
    high: float = 0.0
    reach: float = 1.0
    most: float = 1.0

    def shrunk(self, x: np.ndarray) -> np.ndarray:
        """Map x to a coordinate in which all the elements have the first size."""
        inside = np.clip(x, self.low, self.high)
        away = np.abs(x - inside) / self.reach
        growing = np.minimum(away, self.most - 1)
        return inside + np.sign(x - inside) * self.reach * (np.log1p(growing) + (away - growing) / self.most)

    def divided(self, breaks: Iterable[float], size: float) -> list[float]:
        """Return the rising breaks, with the fewest points between each two that give the graded size."""
        points = [next(iter(breaks))]
        for a, b in pairwise(breaks):
            if self.most == 1 or self.low <= a <= b <= self.high:
                count = divisions(b - a, size)
                points.extend(np.linspace(a, b, count + 1)[1:] if count > 1 else [b])
                continue
            xs = np.linspace(a, b, 201)
            shrunk = self.shrunk(xs)
            count = divisions(shrunk[-1] - shrunk[0], size)
            even_steps = np.linspace(shrunk[0], shrunk[-1], count + 1)[1:]
            points.extend(np.interp(even_steps, shrunk, xs))
        return points


EVEN = Grading()
