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
CELLS_SOFTENING = 60  # where the soil softens
# A run-out is extrapolated from cells twice as large, which needs at least so many in the height. With fewer
# where the soil softens, those cells could not hold a shear band as thin as BAND.
FEWEST_CELLS = 20
FEWEST_CELLS_SOFTENING = 44
BAND = 1 / 15  # of the height: the thickness of the ground that a slip softens
MOST_PARTICLES = 500_000
DEEPEST_POND = 0.1  # of the height. Its thrust, which is left out, is then under 1% of the soil's.


class RunoutGrid:
    """The background grid of the material point method, placed on a study's section.

    Its origin is on the base, behind the crest. It is mirrored if need be, so that the slope faces +x. The
    ground goes on level beyond the section.
    """

    def __init__(self, table: Runout, mesh: Mesh) -> None:
        surface, base_level = _outline(mesh)
        self.sign = _facing(table, surface)
        surface = surface[:: self.sign]
        self._origin = np.array([surface[0, 0], base_level])
        surface = (surface - self._origin) * [self.sign, 1]
        self.length = surface[-1, 0]
        top = surface[:, 1].max()
        crest, toe = self._crest_and_toe(table, surface)
        height = crest[1] - toe[1]
        reach = 3 * height if table.reach is None else table.reach
        width = max(self.length, toe[0] + reach)
        self.band = BAND * height

        least_size = math.sqrt(4 * width * top / MOST_PARTICLES)
        self._finest = 1.5 * least_size  # which leaves room to double the reach
        usual_size = height / CELLS
        if table.softens:
            usual_size = min(usual_size, max(height / CELLS_SOFTENING, self._finest))
        size = table.cell_size or usual_size
        columns = math.ceil(width / size - 1e-6)
        self.scene = Scene(surface, crest, toe, size * columns, size)
        if not least_size <= size <= height / 5:
            remedy = f"must be from {1.05 * least_size:.2g} to {height / 5:.3g} m for this slope."
            if 1.05 * least_size > height / 5:
                remedy = "no size fits so large a section. Draw less ground, or lower runout.reach."
            raise InputError(f"runout.cell_size: {remedy}")

        largest_size = height / (FEWEST_CELLS_SOFTENING if table.softens else FEWEST_CELLS)
        self.can_extrapolate = size <= 1.001 * largest_size
        if not (self.can_extrapolate or table.cell_size):
            raise InputError(
                f"runout.cell_size: a softening soil needs cells of at most {largest_size:.2g} m, and so "
                "large a section would have too many. Draw less ground, or lower runout.reach. For a first "
                f"look, whose run-out is too short, give cell_size = {size:.2g}."
            )
        if table.displacement > height / 4:
            raise InputError(f"runout.displacement: is too large for a slope {height:.3g} m high. Lower it.")

    def to_model(self, points: np.ndarray) -> np.ndarray:
        """Some points (x, y) of the grid, in the study's own coordinates."""
        return self._origin + points * [self.sign, 1]

    def describe(self) -> dict[str, float]:
        """The x of the crest and of the toe in the study's coordinates, and the cells' size, in m."""
        crest, toe = (self.to_model(point)[0] for point in (self.scene.crest, self.scene.toe))
        return {"crest": crest, "toe": toe, "cell_size": self.scene.size}

    def warnings(self, softens: bool) -> Iterator[StudyWarning]:
        """Warn if the cells are too large for the run-out to be extrapolated to cells of no size."""
        if not self.can_extrapolate:
            design_size = self.scene.height / (CELLS_SOFTENING if softens else CELLS)
            remedy = (
                f"For a design, give runout.cell_size = {design_size:.2g}. That takes about "
                f"{(self.scene.size / design_size) ** 3:.0f} times as long."
            )
            if self._finest > 1.1 * design_size:
                remedy = (
                    f"A design needs cells of {design_size:.2g} m, and so large a section would have too "
                    "many. Draw less ground, or lower runout.reach."
                )
            yield StudyWarning(
                "coarse-cells",
                "runout.cell_size",
                f"Cells of {self.scene.size:.2g} m are too large to extrapolate from, so the run-out is for "
                "these cells. It may be 5 to 20% short in clay, and shorter in soil with friction.",
                remedy,
            )

    def refuse_ponds(self, loads: Loading) -> None:
        """Refuse standing water that is too deep to be left out of the run-out."""
        grid_x = np.arange(0, self.length, self.scene.size / 4)
        grid_y = np.interp(grid_x, *self.scene.ground.T)
        x, y = self.to_model(np.column_stack([grid_x, grid_y])).T
        depths = loads.water_level(x) - y
        most = DEEPEST_POND * self.scene.height
        if depths.max() > most:
            raise InputError(
                f"water: stands {depths.max():.3g} m above the ground at x = {x[depths.argmax()]:.10g}, and "
                f"[runout] cannot follow debris into more than {most:.3g} m of water. Lower the table or its "
                "rise, or remove [runout]."
            )

    def _crest_and_toe(self, table: Runout, surface: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unless they are given, the crest is the last high point and the toe is the first low one after it.

        Bumps of under a twentieth of the relief do not count.
        """
        y = surface[:, 1]
        top = np.flatnonzero(y >= y.max() - np.ptp(y) / 20)[-1]
        if top == len(y) - 1:
            raise InputError("runout.direction: the ground does not fall that way. Give the other.")
        foot = top + np.flatnonzero(y[top:] <= y[top:].min() + np.ptp(y[top:]) / 20)[0]
        crest = surface[top] if table.crest is None else self._surface_point(surface, table.crest, "crest")
        toe = surface[foot] if table.toe is None else self._surface_point(surface, table.toe, "toe")
        if toe[0] < crest[0] or toe[1] >= crest[1]:
            raise InputError("runout.toe: must lie below the crest, and in front of it. Check both.")
        return crest, toe

    def _surface_point(self, surface: np.ndarray, model_x: float, key: str) -> np.ndarray:
        x = (model_x - self._origin[0]) * self.sign
        if not -1e-6 <= x <= self.length + 1e-6:
            raise InputError(f"runout.{key}: x = {model_x:.10g} is outside the section. Correct it.")
        return np.array([x, np.interp(x, *surface.T)])


def _outline(mesh: Mesh) -> tuple[np.ndarray, float]:
    """The ground's surface, and the level of the base."""
    if mesh.dimension == 3 or mesh.is_column:
        raise InputError("runout: needs a section in plane strain. Remove it, or analyse one section.")
    strips = cut_into_strips(mesh)
    surface = strips.ground()
    base = strips.base()
    if np.ptp(base[:, 1]) > 0.02 or np.ptp(surface[:, 1]) < 0.02:
        raise InputError("runout: needs a slope on a level base. Draw any rock as a strong soil.")
    if mesh.volumes.sum() < 0.995 * shapely.Polygon(np.vstack([surface, base[::-1]])).area:
        raise InputError("runout: would fill the section's voids with soil. Remove it, or remove them.")
    return surface, base[0, 1]


def _facing(table: Runout, surface: np.ndarray) -> int:
    """The way in which the slope faces: 1 for +x, and -1 for -x."""
    if table.direction:
        return 1 if table.direction == "+x" else -1
    y = surface[:, 1]
    left, right = (y[[0, -1]] - y.min()) / np.ptp(y)  # the ends' heights, as shares of the relief
    if min(left, right) < 0.5 < max(left, right):
        return 1 if left > right else -1
    raise InputError('runout.direction: is missing, and the ground falls both ways. Give "+x" or "-x".')
