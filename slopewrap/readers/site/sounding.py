"""What any site file is read into."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Sounding:
    """The readings at one location, in m, kPa, kN/m3 and degrees. A void is NaN."""

    name: str
    columns: dict[str, np.ndarray]
    lines: np.ndarray  # each reading's line or row in the file, or else its ordinal
    place: tuple[float, float] | None = None  # easting and northing
    level: float | None = None  # of the ground
    layers: list[tuple[float, float, str]] = field(default_factory=list)  # top depth, bottom, description
    area_ratio: float | np.ndarray | None = None  # of the cone; for each reading if cones were changed
    units: dict[str, str] = field(default_factory=dict)  # of `columns`, as they now are
    headers: dict[str, str] = field(default_factory=dict)  # the file's word for each column
    unclear: dict[str, str] = field(default_factory=dict)  # columns that were withheld, and why


@dataclass(frozen=True)
class SiteFile:
    """The soundings of one file, with notes on how they were read."""

    format: str
    soundings: list[Sounding]
    notes: list[str]  # what was assumed or skipped
