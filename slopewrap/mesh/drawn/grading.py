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
    """Outside `low` to `high`, elements grow by their first size in each `reach`, up to `most` times."""

    low: float = 0.0
    high: float = 0.0
    reach: float = 1.0
    most: float = 1.0

    def shrunk(self, x: np.ndarray) -> np.ndarray:
        """A coordinate in which all the elements have the first size."""
        inside = np.clip(x, self.low, self.high)
        away = np.abs(x - inside) / self.reach
        growing = np.minimum(away, self.most - 1)
        return inside + np.sign(x - inside) * self.reach * (np.log1p(growing) + (away - growing) / self.most)

    def divided(self, breaks: Iterable[float], size: float) -> list[float]:
        """The breaks, with the fewest steps between each two."""
        points = [next(iter(breaks))]
        for a, b in pairwise(breaks):
            if self.most == 1 or self.low <= a <= b <= self.high:
                count = divisions(b - a, size)
                points.extend(np.linspace(a, b, count + 1)[1:] if count > 1 else [b])
                continue
            table = np.linspace(a, b, 201)
            start, *_, end = shrunk = self.shrunk(table)
            points.extend(
                np.interp(np.linspace(start, end, divisions(end - start, size) + 1)[1:], shrunk, table)
            )
        return points


EVEN = Grading()
