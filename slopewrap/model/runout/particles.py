"""A study's slope as particles: the job that a worker runs in the run-out stage."""

import math
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import spatial

from slopewrap.core.warning import StudyWarning
from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.ground.places import Places
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.locator import PolygonLocator
from slopewrap.model.geometry.pieces import owners, polygons
from slopewrap.model.runout.grid import RunoutGrid
from slopewrap.solvers.mpm.contacts import Contacts
from slopewrap.solvers.mpm.loading import pore_pressure, surcharge
from slopewrap.study.runout import Runout
from slopewrap.study.study import StudyDefinition

if TYPE_CHECKING:
    from slopewrap.solvers.mpm.flow import FilmFrame, ParticleMaterial

REVISION = 6  # raise it with any change to slopewrap.solvers.mpm that moves results
_SCREENING_KEYS = {"screen", "runs", "spot_checks"}  # keys that do not change one sample's result
# Of a flow's greatest displacement. Where two grids differ by more, they hold different slides.
MOST_EXTRAPOLATION = 0.2
MOST_FRAMES = 40  # of a film


def extrapolated(fine: dict[str, Any], coarse: dict[str, Any]) -> float:
    """The run-out for cells of no size, from flows on cells of one size and of twice that.

    A shear band is as thick as its cells, so what they take from a run-out is in proportion to their size.
    """
    gain = np.clip(fine["runout"] - coarse["runout"], 0, MOST_EXTRAPOLATION * fine["displacement"])
    return float(fine["runout"] + gain)


def unused_dilation(study: StudyDefinition) -> Iterator[StudyWarning]:
    """Warn of each soil with an angle of dilation above 0, since particles never dilate."""
    for name, soil in study.soils.items():
        if soil.dilation_angle:
            key = f"soils.{name}.dilation_angle"
            problem = f"{key} is used for FS alone. In the run-out, the soil does not dilate."
            yield StudyWarning("unused-key", key, problem, "Give 0 to use the same soil in both.")


class Particles:
    """A worker's job that follows one sample's debris by the material point method."""

    def __init__(self, table: Runout, ground: Ground, mesh: Mesh) -> None:
        self._table = table
        self._ground = ground
        self._mesh = mesh
        self.grid = RunoutGrid(table, mesh)

    @property
    def identity(self) -> list[int | dict[str, Any]]:
        """What decides a sample's run-out besides the model, for the stage's fingerprint."""
        return [REVISION, self._table.model_dump(exclude=_SCREENING_KEYS, exclude_defaults=True)]

    def files(self) -> dict[str, bytes]:
        """The files that a remote worker needs, of which there are none."""
        return {}

    def moved_to(self, folder: Path) -> "Particles":
        """The job in another folder, which is the same since it has no files."""
        return self

    def prepare(self) -> Callable[[tuple[np.ndarray, bool]], tuple[dict[str, Any], dict[str, np.ndarray]]]:
        """The function from a vector, and whether to film it, to its results and its arrays."""
        return self._analyse

    @cached_property
    def _seeded(self) -> tuple[np.ndarray, Places, Draw]:
        """The particles' first positions on the grid, their places in the ground, and its draw there.

        Beyond the section, each particle has the ground of its edge.
        """
        from slopewrap.solvers.mpm.flow import seed

        scene = self.grid.scene
        mesh = self._mesh
        points = seed(scene.width, scene.ground[:, 1].max(), scene.size)
        depths = scene.depths(points)
        points = points[depths > 0]
        depths = depths[depths > 0]
        inside = self.grid.to_model(np.minimum(points, [self.grid.length - scene.size / 4, np.inf]))
        _, nearest_elements = spatial.KDTree(mesh.centroids).query(inside)
        regions = mesh.regions[nearest_elements]
        study = self._ground.study
        soils = owners(study)
        if len(set(soils)) == len(study.placed):  # outlines are more exact than the elements
            drawn = PolygonLocator(list(polygons(study).values()), soils, None).regions(inside)
            regions = np.where(drawn < 0, regions, drawn)
        sizes = np.full(points.shape, scene.size / 2 * self._ground.study.field.local_average)
        places = Places(inside, regions, depths, sizes)
        return points, places, Draw(self._ground, places)

    @property
    def reach(self) -> float:
        """The furthest beyond the toe that debris is followed."""
        on_this_grid = self.grid.scene.width - self.grid.scene.toe[0]
        # Unless a reach is given, debris that gets to the edge is followed again on a wider grid.
        return 2 * on_this_grid if self._table.reach is None else on_this_grid

    @cached_property
    def _wider(self) -> "Particles":
        wider = {"reach": self.reach, "cell_size": self.grid.scene.size}
        return Particles(self._table.model_copy(update=wider), self._ground, self._mesh)

    @cached_property
    def _coarser(self) -> "Particles":
        coarser = {"cell_size": 2 * self.grid.scene.size}
        return Particles(self._table.model_copy(update=coarser), self._ground, self._mesh)

    @cached_property
    def _contacts(self) -> Contacts:
        points, _, _ = self._seeded
        return Contacts(points, self.grid.scene.size)

    def _material(self, vector: np.ndarray) -> "ParticleMaterial":
        from slopewrap.solvers.mpm.flow import ParticleMaterial

        points, places, draw = self._seeded
        table = self._table
        values = draw(vector)
        soils = draw.soils(vector)
        model_factor, _ = self._ground.scalars.model_error(vector)
        loads = values["loads"].on_ground(self._mesh)
        self.grid.refuse_ponds(loads)
        points = self.grid.to_model(points)
        pore_pressures = pore_pressure(points, places.depths, values["unit_weight"], values["ru"], loads)
        effective_stress = np.maximum(values["unit_weight"] * places.depths - pore_pressures, 0)
        strength = values["cohesion"] + effective_stress * values["tan_friction_angle"]
        weaker = self._contacts.weaker(soils, strength)
        slips = self._by_soil(table.softening_slip or table.softening_strain or 1.0)
        if table.softening_strain:
            slips = slips * self.grid.band
        return ParticleMaterial(
            values["unit_weight"] + surcharge(points, self.grid.scene.size / 2, loads),
            values["youngs_modulus"],
            values["poissons_ratio"],
            cohesion=model_factor * values["cohesion"][weaker],
            tan_phi=model_factor * values["tan_friction_angle"][weaker],
            tension=model_factor * values["tensile_strength"][weaker],
            residual=self._by_soil(table.residual)[soils[weaker]],
            softening=slips[soils[weaker]],
            pore_pressure=pore_pressures,
        )

    def _analyse(self, item: tuple[np.ndarray, bool]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The results, and the final profile. If it is to be filmed, the particles in each frame too."""
        vector, filmed = item
        begun = time.perf_counter()
        result, arrays = self._flow(vector, filmed)
        result["runout_on_cells"] = result["runout"]
        if result["runout"] and self.grid.can_extrapolate:
            coarse_result, _ = self._coarser._flow(vector, filmed=False)
            result["runout"] = extrapolated(result, coarse_result)
        return result | {"seconds": time.perf_counter() - begun}, arrays

    def _flow(self, vector: np.ndarray, filmed: bool) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """One flow on this grid's cells, with no extrapolation."""
        from slopewrap.solvers.mpm.flow import ParticleFlow
        from slopewrap.solvers.mpm.outcome import measure, profile

        points, _, draw = self._seeded
        table = self._table
        scene = self.grid.scene
        material = self._material(vector)
        friction = None if table.base_friction is None else math.tan(math.radians(table.base_friction))
        flow = ParticleFlow(points, material, scene.size, scene.width, friction, self.grid.band)
        flow.settle()
        frames: list[FilmFrame] = list(flow.frames(table.duration))
        result = measure(frames, scene, table.displacement, table.mode_depths)
        if result["at_front"] and table.reach is None:
            return self._wider._flow(vector, filmed)
        arrays = {"profile": self.grid.to_model(profile(frames[-1].points, scene))}
        if filmed:
            numbers = np.linspace(0, len(frames) - 1, MOST_FRAMES).round().astype(int)
            kept = [frames[number] for number in np.unique(numbers)]
            moved = [(frame.points - points) * [self.grid.sign, 1] for frame in kept]
            arrays |= {
                "start": self.grid.to_model(points),
                "moved": np.array(moved, dtype=np.float32),
                "plastic_strain": np.array([frame.plastic for frame in kept], dtype=np.float16),
                "times": np.array([frame.time for frame in kept]),
                "cohesion": np.asarray(material.cohesion),
                "soil": draw.soils(vector) + 1,
            }
        return result, arrays

    def _by_soil(self, value: float | dict[str, float]) -> np.ndarray:
        names = self._ground.strata.names
        return np.array([value[name] if isinstance(value, dict) else value for name in names])
