"""Where the run-out stage's grid lies on a study's section."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from slopewrap.actions.loads.load import Loading
from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.strips import cut_into_strips
from slopewrap.solvers.mpm.scene import Scene
from slopewrap.study.runout import Runout

CELLS = 30  # in the slope's height
FINE = 60  # where the soil softens
# A run-out is extrapolated from cells twice as large, which needs at least so many. With fewer where the soil
# softens, those cells could not hold a shear band as thin as BAND.
FEWEST = 20
FEWEST_SOFTENING = 44
BAND = 1 / 15  # of the height: the thickness of the ground that a slip softens
MOST_PARTICLES = 500_000
DEEPEST_POND = 0.1  # of the height. Its thrust, which is left out, is then under 1% of the soil's.


class RunoutGrid:
    """It is mirrored if need be, so that the slope faces +x. It goes on level beyond the section."""

    def __init__(self, table: Runout, mesh: Mesh) -> None:
        line, base = _outline(mesh)
        self.sign = _facing(table, line)
        line = line[:: self.sign]
        self._origin = np.array([line[0, 0], base])
        line = (line - self._origin) * [self.sign, 1]
        self.length = line[-1, 0]
        top = line[:, 1].max()
        crest, toe = self._crest_and_toe(table, line)
        height = crest[1] - toe[1]
        width = max(self.length, toe[0] + (3 * height if table.reach is None else table.reach))
        least = math.sqrt(4 * width * top / MOST_PARTICLES)
        self.band = BAND * height
        self._finest = 1.5 * least  # which leaves room to double the reach
        fine = max(height / FINE, self._finest)
        size = table.cell_size or min(height / CELLS, fine if table.softens else math.inf)
        self.scene = Scene(line, crest, toe, size * math.ceil(width / size - 1e-6), size)
        if not least <= size <= height / 5:
            fix = f"must be from {1.05 * least:.2g} to {height / 5:.3g} m for this slope."
            if 1.05 * least > height / 5:
                fix = "no size fits so large a section. Draw less ground, or lower runout.reach."
            raise InputError(f"runout.cell_size: {fix}")
        self._largest = height / (FEWEST_SOFTENING if table.softens else FEWEST)
        self.can_extrapolate = size <= 1.001 * self._largest
        if not (self.can_extrapolate or table.cell_size):
            raise InputError(
                f"runout.cell_size: a softening soil needs cells of at most {self._largest:.2g} m, and so "
                "large a section would have too many. Draw less ground, or lower runout.reach. For a first "
                f"look, whose run-out is too short, give cell_size = {size:.2g}."
            )
        if table.displacement > height / 4:
            raise InputError(f"runout.displacement: is too large for a slope {height:.3g} m high. Lower it.")

    def to_model(self, points: np.ndarray) -> np.ndarray:
        return self._origin + points * [self.sign, 1]

    def describe(self) -> dict[str, float]:
        crest, toe = (self.to_model(point)[0] for point in (self.scene.crest, self.scene.toe))
        return {"crest": crest, "toe": toe, "cell_size": self.scene.size}

    def warnings(self, softens: bool) -> Iterator[StudyWarning]:
        if not self.can_extrapolate:
            fine = self.scene.height / (FINE if softens else CELLS)
            remedy = (
                f"For a design, give runout.cell_size = {fine:.2g}. That takes about "
                f"{(self.scene.size / fine) ** 3:.0f} times as long."
            )
            if self._finest > 1.1 * fine:
                remedy = (
                    f"A design needs cells of {fine:.2g} m, and so large a section would have too many. Draw "
                    "less ground, or lower runout.reach."
                )
            yield StudyWarning(
                "coarse-cells",
                "runout.cell_size",
                f"Cells of {self.scene.size:.2g} m are too large to extrapolate from, so the run-out is for "
                "these cells. It may be 5 to 20% short in clay, and shorter in soil with friction.",
                remedy,
            )

    def refuse_ponds(self, loads: Loading) -> None:
        x = np.arange(0, self.length, self.scene.size / 4)
        x, y = self.to_model(np.column_stack([x, np.interp(x, *self.scene.ground.T)])).T
        depths = loads.water_level(x) - y
        if depths.max() > (most := DEEPEST_POND * self.scene.height):
            raise InputError(
                f"water: stands {depths.max():.3g} m above the ground at x = {x[depths.argmax()]:.10g}, and "
                f"[runout] cannot follow debris into more than {most:.3g} m of water. Lower the table or its "
                "rise, or remove [runout]."
            )

    def _crest_and_toe(self, table: Runout, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unless they are given: the last high point, and the first low one after it. Bumps do not count."""
        y = line[:, 1]
        top = np.flatnonzero(y >= y.max() - np.ptp(y) / 20)[-1]
        if top == len(y) - 1:
            raise InputError("runout.direction: the ground does not fall that way. Give the other.")
        foot = top + np.flatnonzero(y[top:] <= y[top:].min() + np.ptp(y[top:]) / 20)[0]
        found = {"crest": line[top], "toe": line[foot]}
        for key, given in (("crest", table.crest), ("toe", table.toe)):
            if given is not None:
                x = (given - self._origin[0]) * self.sign
                if not -1e-6 <= x <= self.length + 1e-6:
                    raise InputError(f"runout.{key}: x = {given:.10g} is outside the section. Correct it.")
                found[key] = np.array([x, np.interp(x, *line.T)])
        crest, toe = found.values()
        if toe[0] < crest[0] or toe[1] >= crest[1]:
            raise InputError("runout.toe: must lie below the crest, and in front of it. Check both.")
        return crest, toe


def _outline(mesh: Mesh) -> tuple[np.ndarray, float]:
    """The ground's surface, and the level of the base."""
    if mesh.dimension == 3 or mesh.is_column:
        raise InputError("runout: needs a section in plane strain. Remove it, or analyse one section.")
    strips = cut_into_strips(mesh)
    line = strips.ground()
    base = strips.base()
    if np.ptp(base[:, 1]) > 0.02 or np.ptp(line[:, 1]) < 0.02:
        raise InputError("runout: needs a slope on a level base. Draw any rock as a strong soil.")
    if mesh.volumes.sum() < 0.995 * shapely.Polygon(np.vstack([line, base[::-1]])).area:
        raise InputError("runout: would fill the section's voids with soil. Remove it, or remove them.")
    return line, base[0, 1]


def _facing(table: Runout, line: np.ndarray) -> int:
    left, right = (line[[0, -1], 1] - line[:, 1].min()) / np.ptp(line[:, 1])
    if not table.direction and min(left, right) < 0.5 and max(left, right) > 0.5:
        return 1 if left > right else -1
    if not table.direction:
        raise InputError('runout.direction: is missing, and the ground falls both ways. Give "+x" or "-x".')
    return 1 if table.direction == "+x" else -1
