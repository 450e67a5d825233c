"""A generated slope: its ground, layers, water and loads, and the study tables that describe them.

A line is an array of points [x, y] from left to right, and is level beyond its ends. A quantity is a number
or a distribution's table, under a key such as "fill.cohesion", "water.rise" or "track.pressure".
"""

from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

STRENGTHS = ("cohesion", "friction_angle")
THIN = 1e-6  # m: a layer that is thinner has pinched out


@dataclass
class Slope:
    ground: np.ndarray
    # From the top down, a soil and the line of its bottom. A layer is absent where that is above its top.
    layers: list[tuple[str, np.ndarray]] = field(default_factory=list)
    unit_weights: dict[str, float] = field(default_factory=dict)
    quantities: dict[str, float | dict] = field(default_factory=dict)
    water_table: np.ndarray | None = None
    loads: dict[str, tuple[float, float]] = field(default_factory=dict)  # the two x of each surcharge
    cuts: dict[str, np.ndarray] = field(default_factory=dict)  # the floor of a window round each small cut
    correlations: dict[str, dict] = field(default_factory=dict)
    length: float | None = None

    def polygons(self, floor: np.ndarray | None = None) -> dict[str, list[np.ndarray]]:
        """The outlines of each soil: in the whole section, or in the window above a floor."""
        left, right = (self.ground if floor is None else floor)[[0, -1], 0]
        outlines: dict[str, list[np.ndarray]] = {}
        top = between(self.ground, left, right)
        for soil, line in self.layers:
            bottom = between(line, left, right)
            if floor is not None:
                bottom = envelope(bottom, floor, np.maximum)
            bottom = envelope(bottom, top, np.minimum)
            for outline in _outlines(top, bottom):
                outlines.setdefault(soil, []).append(outline)
            top = bottom
        return outlines

    def surface_soil(self, x: float) -> str:
        return next(soil for soil, line in self.layers if level(line, x) < level(self.ground, x) - THIN)

    def quantity_keys(self, floor: np.ndarray | None = None) -> list[str]:
        """Those of the quantities in the section or in a window, in the order of a sample's vector."""
        keys = [f"{soil}.{name}" for soil in self.polygons(floor) for name in STRENGTHS]
        keys.append("water.rise")
        if floor is None:
            keys.extend(f"{load}.pressure" for load in self.loads)
        return [key for key in keys if key in self.quantities]

    def tables(self, quantities: dict, floor: np.ndarray | None = None, mirrored: bool = False) -> dict:
        """The study's tables with these quantities. No load stands on a window."""

        def points(line: np.ndarray) -> list:
            if mirrored:
                line = np.column_stack([self.ground[-1, 0] - line[:, 0], line[:, 1]])[::-1]
            return (line.round(4) + 0.0).tolist()

        soils = {}
        for soil, outlines in self.polygons(floor).items():
            drawn = [points(outline) for outline in outlines]
            table = {"polygon": drawn[0]} if len(drawn) == 1 else {"polygons": drawn}
            table["unit_weight"] = self.unit_weights[soil]
            for name in STRENGTHS:
                if f"{soil}.{name}" in quantities:
                    table[name] = quantities[f"{soil}.{name}"]
            if soil in self.correlations:
                table["correlation"] = self.correlations[soil]
            soils[soil] = table
        tables: dict = {"soils": soils}
        if self.water_table is not None:
            ends = (self.ground if floor is None else floor)[[0, -1], 0]
            tables["water"] = {
                "table": points(between(self.water_table, *ends)),
                "rise": quantities["water.rise"],
            }
        if self.loads and floor is None:
            surcharges = []
            for load, (left, right) in self.loads.items():
                ends = points(np.array([[left, 0.0], [right, 0.0]]))
                surcharges.append({"x": [x for x, _ in ends], "pressure": quantities[f"{load}.pressure"]})
            tables["loads"] = {"surcharge": surcharges}
        if self.length:
            tables["slope"] = {"length": self.length}
        return tables

    def area(self, floor: np.ndarray | None = None) -> float:
        total = 0.0
        for outlines in self.polygons(floor).values():
            for outline in outlines:
                x, y = outline.T
                total += abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        return total


def level(line: np.ndarray, x):
    return np.interp(x, line[:, 0], line[:, 1])


def flat(y: float) -> np.ndarray:
    return np.array([[0.0, y]])


def between(line: np.ndarray, left: float, right: float) -> np.ndarray:
    inner = line[(line[:, 0] > left) & (line[:, 0] < right), 0]
    x = np.concatenate([[left], inner, [right]])
    return np.column_stack([x, level(line, x)])


def envelope(first: np.ndarray, second: np.ndarray, choose: np.ufunc) -> np.ndarray:
    """The lower or the upper of two lines, with a point wherever they cross."""
    x = np.union1d(first[:, 0], second[:, 0])
    gaps = level(first, x) - level(second, x)
    before = np.flatnonzero(gaps[:-1] * gaps[1:] < 0)
    crossings = x[before] + np.diff(x)[before] * gaps[before] / (gaps[before] - gaps[before + 1])
    x = np.union1d(x, crossings)
    return np.column_stack([x, choose(level(first, x), level(second, x))])


def _outlines(top: np.ndarray, bottom: np.ndarray) -> list[np.ndarray]:
    """One polygon for each stretch in which the bottom is below the top."""
    x = np.union1d(top[:, 0], bottom[:, 0])
    x = x[np.append(True, np.diff(x) > THIN)]
    middles = (x[1:] + x[:-1]) / 2
    is_present = level(top, middles) - level(bottom, middles) > THIN
    outlines = []
    for present, run in groupby(range(len(middles)), key=is_present.__getitem__):
        if present:
            spans = list(run)
            stretch = x[spans[0] : spans[-1] + 2]
            lower = np.column_stack([stretch, level(bottom, stretch)])
            upper = np.column_stack([stretch, level(top, stretch)])
            outlines.append(_corners(np.concatenate([lower, upper[::-1]])))
    return outlines


def _corners(outline: np.ndarray) -> np.ndarray:
    """Without the points that repeat another or that lie on a straight side."""
    outline = outline[np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1) > 100 * THIN]
    incoming = outline - np.roll(outline, 1, axis=0)
    incoming /= np.linalg.norm(incoming, axis=1, keepdims=True)
    outgoing = np.roll(incoming, -1, axis=0)
    return outline[np.linalg.norm(outgoing - incoming, axis=1) > 1e-5]
