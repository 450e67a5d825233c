"""For one 3D sample, the FS of its plane sections along the slope (Xiao et al. 2016, Fig. 7)."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError, Unconverged
from slopewrap.ground.draw import Draw
from slopewrap.mesh.recognise import as_extrusion
from slopewrap.model.model import MeshedModel, sample_on
from slopewrap.solvers.fe.limits import NO_LIMITS
from slopewrap.solvers.fe.soil import soil_of

MOST_SECTIONS = 100


@dataclass(frozen=True)
class Sections:
    """A job for a worker. The bundled solver does the sections, whichever solver the model has."""

    model: MeshedModel

    def files(self) -> dict[str, bytes]:
        return {}

    def moved_to(self, folder: Path) -> "Sections":
        return self

    def prepare(self) -> Callable[[np.ndarray | None], dict[str, list[float]] | None]:
        return self._analyse

    def _analyse(self, vector: np.ndarray | None) -> dict[str, list[float]] | None:
        """None unless the mesh is one section in equal layers, with nothing that the bundled solver lacks."""
        from slopewrap.solvers.fe.drucker_prager import CONES
        from slopewrap.solvers.fe.solver import Solver

        mesh = self.model.mesh
        ground = self.model.ground
        mean = self.model.adapter.mean
        if not has_sections(self.model):
            return None
        extrusion = mesh.extrusion
        elements = np.arange(mesh.elements)
        if not extrusion and (twin := as_extrusion(mesh)):
            extrusion = twin.mesh.extrusion
            elements = twin.elements
        if not extrusion:
            return None
        drawn = ground and vector is not None and Draw.on(ground, mesh)(vector)
        sample = sample_on(mesh, drawn) if drawn else mean
        layers = elements.reshape(-1, extrusion.layers).T
        try:
            limits = getattr(self.model.adapter, "limits", NO_LIMITS)
            solver = Solver(extrusion.section, soil_of(mean).at(layers[0]), limits=limits)
            soil = soil_of(sample)
            soil = soil._replace(cone=CONES.get(getattr(self.model.adapter.options, "drucker_prager", "")))
        except InputError:  # a section that only the ends hold up
            return None
        found: dict[str, Any] = {"z": [], "fs": []}
        for layer in layers[:: -(-len(layers) // MOST_SECTIONS)]:
            z = float(mesh.centroids[layer[0], 2])
            found["z"].append(z)
            try:
                solution = solver.solve(soil.at(layer), sample.loads.in_section(z))
                found["fs"].append(solution.fs if solution.converged and not solution.stands else None)
            except Unconverged:  # no slide there is deep enough
                found["fs"].append(None)
        return found


def has_sections(model: MeshedModel) -> bool:
    origin = model.mesh.origin
    is_plain = not origin or (origin.is_soil_alone and not origin.loads.present)
    return model.mesh.dimension == 3 and model.adapter.needs_slope and is_plain and not model.water
