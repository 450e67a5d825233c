"""Ground from a survey, in quadratic tetrahedra."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.mesh.box import Zone
from slopewrap.mesh.columns import Rows, mesh_columns
from slopewrap.mesh.derive import quadratic
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.geometry import Forecast, Geometry, ModelInputs
from slopewrap.model.geometry.mesh_size import shortest_scales
from slopewrap.model.geometry.steep_spots import Spot, steep_spots
from slopewrap.model.geometry.terrain_faces import LEAST_STRETCH, TerrainFaces, sort_faces, strike_of
from slopewrap.model.terrain.spacing import Spacing
from slopewrap.model.terrain.survey import THINNEST, Survey
from slopewrap.model.terrain.triangles import Triangles, triangulate
from slopewrap.solvers.adapter import MeshSize
from slopewrap.water.flow.lines import with_cut_offs

# These three count the squares of the lattice that a mesh starts from.
FEWEST = 50
USUAL = 300
MOST = 2500
_TOP_ROW = 0.5  # the height of a default mesh's first row, over its spacing
_GROWTH = 1.8  # of each row over the last
_LEAST_VOLUME = 0.25  # of an element that is moved onto the survey, over what it had


class Surveyed(Geometry):
    """The geometry of a terrain. x is the easting, y the elevation and z the northing."""

    is_drawn = True

    def __init__(self, inputs: ModelInputs) -> None:
        super().__init__(inputs)
        assert inputs.survey and self.study.terrain
        self._survey = inputs.survey
        self._is_fixed = self.study.terrain.sides == "fixed"
        self.warnings = list(inputs.survey.warnings)
        survey = inputs.survey
        self._area = float(np.ptp(survey.bounds, axis=0).prod())
        for name, thickness in zip(self.study.placed, -np.diff(survey.levels, axis=0), strict=True):
            if thickness.max() < THINNEST:
                raise InputError(
                    f"soils.{name}: has no thickness anywhere. List the soils from the top down, and check "
                    "their bottoms: a number is an elevation, and a depth is { depth = ... }."
                )
        self._relief = max(float(np.ptp(survey.ground)), float((survey.ground - survey.levels[-1]).max()) / 4)
        if self.table.element_size is None and self._area > MOST * self._relief**2:
            raise InputError(
                f"terrain.window: the ground is {self._area**0.5:,.0f} m wide, over {MOST**0.5:.0f} times "
                "its relief, and no mesh that fits would see its slopes. Give a window round one slope."
            )

    @staticmethod
    def is_chosen(inputs: ModelInputs) -> bool:
        """A study with a [terrain] asks for it."""
        return bool(inputs.study.terrain)

    def extent(self, region: int) -> tuple[np.ndarray, float]:
        """The box spans the whole window in plan."""
        top, bottom = self._survey.levels[region : region + 2]
        there = top - bottom >= THINNEST
        box = np.insert(self._survey.bounds, 1, [bottom[there].min(), top[there].max()], axis=1)
        return box, float((top - bottom).mean() * self._area)

    @property
    def locator(self) -> "SurveyLocator":
        """It looks points up in the survey's grids."""
        return SurveyLocator(self._survey)

    def forecast(self, scale: float) -> Forecast:
        """The size is estimated from the window's area and the soils' mean depth."""
        size = self._size(scale)
        levels = self._survey.levels
        rows = float(self._rows(size[1]).above((levels[0] - levels[-1]).mean())) + len(levels) / 2
        corners = 1.5 * self._area / size[0] / size[2] * (rows + 1)
        return Forecast(MeshSize(3, 2, corners, 0), 5 * corners, f"models.{self.name}.element_size")

    def mesh(self, scale: float) -> tuple[Mesh, list[float]]:
        """Columns of quadratic tetrahedra, under triangles that follow the survey."""
        columns = self._start if scale == 1 else self._scaled_columns(scale)
        return self._wet(quadratic(columns[0])), self._size(scale).tolist()

    def flow_mesh(self, scale: float, exits: np.ndarray) -> tuple[Mesh, Mapping[str, np.ndarray]]:
        """The flow has finer columns than the model, and no named sets of nodes."""
        table = self.study.seepage
        assert table
        size = self._size(scale) * [0.5, 0.2, 0.5]
        if table.element_size:
            size = np.full(3, scale * table.element_size)
        if self._area / size[0] / size[2] > 1e5:
            raise InputError("seepage.element_size: gives over 100,000 columns of nodes. Give a larger one.")
        spacing = Spacing(size[::2], foci=self._faces.foci(scale))  # water may flow along the strike
        return with_cut_offs(self._columns(spacing, size[1])[0], table, {})

    def zones(self) -> list[Zone]:
        """Each steep face that might govern has a zone."""
        return self._faces.zones()

    def unresolved(self, fs: float) -> list[Spot]:
        """The small faces that got no smaller elements, or are plainly weaker than this FS."""
        return self._faces.doubtful(fs)

    def metric(self) -> np.ndarray:
        """The map shortens lengths along the strike, where the elements are stretched."""
        strike, stretch = self._strike
        along = np.insert(strike, 1, 0.0)
        return np.eye(3) - (1 - 1 / stretch) * np.outer(along, along)

    def start(self) -> Mesh:
        """The model's own columns, as linear tetrahedra."""
        return self._start[0]

    def finished(self, refined: Mesh, steps: int) -> Mesh:
        """The new nodes move up or down onto the survey, as far as that crushes no element."""
        _, triangles, levels = self._start
        nodes = refined.nodes.copy()
        meshed_levels = triangles.interpolated(levels, nodes[:, ::2])
        true_levels = self._survey.levels_at(nodes[:, ::2])
        misfits = true_levels - meshed_levels
        soils = (meshed_levels[1:-1] > nodes[:, 1] + 1e-5).sum(axis=0)
        bounding_levels = np.array([soils, soils + 1])
        top, bottom = np.take_along_axis(meshed_levels, bounding_levels, axis=0)
        top_move, bottom_move = np.take_along_axis(misfits, bounding_levels, axis=0)
        share_down = np.clip((top - nodes[:, 1]) / np.maximum(top - bottom, 1e-5), 0, 1)
        is_on_ground = refined.depths < 1e-6
        moves = np.where(is_on_ground, misfits[0], top_move + (bottom_move - top_move) * share_down)
        for _ in range(60):
            nodes[:, 1] = refined.nodes[:, 1] + moves
            is_crushed = replace(refined, nodes=nodes).volumes < _LEAST_VOLUME * refined.volumes
            if not is_crushed.any():
                break
            moves[refined.cells["tetra4"][is_crushed]] *= 0.5
        depths = np.where(is_on_ground, 0, np.maximum(true_levels[0] - nodes[:, 1], refined.depths / 4))
        return self._wet(quadratic(replace(refined, nodes=nodes, depths=depths)))

    @cached_property
    def _start(self) -> tuple[Mesh, Triangles, np.ndarray]:
        return self._scaled_columns(1.0)

    @cached_property
    def _spots(self) -> list[Spot]:
        return steep_spots(self.study, self._survey) if self.table.element_size is None else []

    @cached_property
    def _faces(self) -> TerrainFaces:
        return sort_faces(self._spots, self._size(1.0)[0], self._strike[1])

    @cached_property
    def _strike(self) -> tuple[np.ndarray, float]:
        """The strike's direction in plan, and how many times longer the elements are along it."""
        study = self.study
        strike, stretch = strike_of(self._survey, self._spots)
        has_edges = any(load.edges for load in study.loading().applied)  # they run along the northing
        is_cut = self._is_fixed or study.loads_vary_along or (has_edges and strike[0] != 0)
        if is_cut or study.lenses or study.boundaries:
            return strike, 1.0
        stretch = min(stretch, shortest_scales(study)[::2].min() / 2 / self._size(1.0)[0])
        return strike, stretch if stretch >= LEAST_STRETCH else 1.0

    def _size(self, scale: float) -> np.ndarray:
        if self.table.element_size is not None:
            return scale * np.broadcast_to(self.table.element_size, 3)
        usual = np.clip(self._relief / 2.5, (self._area / USUAL) ** 0.5, (self._area / FEWEST) ** 0.5)
        return scale * min(usual, self._relief) * np.array([1, _TOP_ROW, 1])

    def _rows(self, first: float, shares: np.ndarray | float = 1.0) -> Rows:
        """Where the spacing is a share of the usual one, the rows start thinner too."""
        return Rows(first * shares, _GROWTH if self.table.element_size is None else 1.0)

    def _scaled_columns(self, scale: float) -> tuple[Mesh, Triangles, np.ndarray]:
        size = self._size(scale)
        return self._columns(Spacing(size[::2], self.metric()[::2, ::2], self._faces.foci(scale)), size[1])

    def _columns(self, spacing: Spacing, first_row: float) -> tuple[Mesh, Triangles, np.ndarray]:
        """The mesh, its triangles in plan, and the levels at their corners."""
        triangles = triangulate(self._survey, spacing, min(self._relief / 200, first_row / 20))
        plan = triangles.plan
        levels = self._survey.levels_at(plan)
        thicknesses = -np.diff(levels, axis=0)
        levels[1:] = levels[0] - np.cumsum(thicknesses * (thicknesses >= THINNEST), axis=0)
        rows = self._rows(first_row, spacing.shares_at(plan))
        mesh = mesh_columns(plan, triangles.cells, levels, rows, self._is_fixed)
        unmeshed = set(range(len(levels) - 1)) - set(mesh.regions.tolist())
        if unmeshed:
            raise InputError(
                f"soils.{list(self.study.placed)[min(unmeshed)]}: is too small for the mesh. Give a smaller "
                "terrain.window or element_size."
            )
        return mesh, triangles, levels

    def _wet(self, mesh: Mesh) -> Mesh:
        """Add the water. A table keeps its depth under the mesh's ground, but a lake keeps its level."""
        survey = self._survey
        plan = mesh.nodes[:, ::2]
        if survey.water is None:
            return mesh
        levels = survey.at(survey.water, plan)
        ground = survey.at(survey.ground, plan)
        is_level = (levels > ground + 0.01) | (np.ptp(survey.water) < 1e-6)
        ground_misfit = mesh.nodes[:, 1] + mesh.depths - ground
        return replace(mesh, water_levels=levels + np.where(is_level, 0.0, ground_misfit))


class SurveyLocator:
    """A `Locator` for the grids of a survey."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    def level(self, points: np.ndarray) -> np.ndarray:
        """The surveyed ground above each point."""
        return self._survey.at(self._survey.ground, points[:, ::2])

    def regions(self, points: np.ndarray) -> np.ndarray:
        """The soil at each point, or -1 outside the window, above the ground or below the base."""
        levels = self._survey.levels_at(points[:, ::2])
        y = points[:, 1]
        low, high = self._survey.bounds
        inside = np.all((low <= points[:, ::2]) & (points[:, ::2] <= high), axis=1)
        inside &= (levels[-1] <= y) & (y <= levels[0] + 0.01)
        return np.where(inside, (levels[1:-1] >= np.minimum(y, levels[0])).sum(axis=0), -1)
