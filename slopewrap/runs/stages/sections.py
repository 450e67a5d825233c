"""For one 3D sample, the FS of its plane sections along the slope (Xiao et al. 2016, Fig. 7)."""

import math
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
    """A worker's job that solves a sample's sections. It uses the bundled solver, whatever the model's is."""

    model: MeshedModel

    def files(self) -> dict[str, bytes]:
        """The files that a remote worker needs, of which there are none."""
        return {}

    def moved_to(self, folder: Path) -> "Sections":
        """The job in another folder, which is the same since it has no files."""
        return self

    def prepare(self) -> Callable[[np.ndarray | None], dict[str, list[float]] | None]:
        """The function from a vector, or None for the mean ground, to each section's z and FS."""
        return self._analyse

    def _analyse(self, vector: np.ndarray | None) -> dict[str, list[float]] | None:
        """Each section's z and FS, or None if the bundled solver cannot solve the sections.

        The mesh must be one section in equal layers.
        """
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
        sample = mean
        if ground and vector is not None:
            sample = sample_on(mesh, Draw.on(ground, mesh)(vector))
        layers = elements.reshape(-1, extrusion.layers).T
        try:
            limits = getattr(self.model.adapter, "limits", NO_LIMITS)
            solver = Solver(extrusion.section, soil_of(mean).at(layers[0]), limits=limits)
            cone_name = getattr(self.model.adapter.options, "drucker_prager", "")
            soil = soil_of(sample)._replace(cone=CONES.get(cone_name))
        except InputError:  # a section that only the ends hold up
            return None
        profile: dict[str, Any] = {"z": [], "fs": []}
        stride = math.ceil(len(layers) / MOST_SECTIONS)
        for layer in layers[::stride]:
            z = float(mesh.centroids[layer[0], 2])
            profile["z"].append(z)
            try:
                solution = solver.solve(soil.at(layer), sample.loads.in_section(z))
                profile["fs"].append(solution.fs if solution.converged and not solution.stands else None)
            except Unconverged:  # no slide there is deep enough
                profile["fs"].append(None)
        return profile


def has_sections(model: MeshedModel) -> bool:
    """Whether a model is a 3D slope whose sections can be solved: soil alone, with no placed water."""
    origin = model.mesh.origin
    is_plain = not origin or (origin.is_soil_alone and not origin.loads.present)
    return model.mesh.dimension == 3 and model.adapter.needs_slope and is_plain and not model.water
