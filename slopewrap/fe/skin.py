"""A face with no cohesion fails in a skin thinner than any element, so that failure is found in closed form.

The elements at such a face get a trace of cohesion. It keeps them from imitating the skin, which they do
slowly and a few per cent wrongly, and leaves them the deeper mechanisms.
"""

import numpy as np

from slopewrap.fe.soil import Soil
from slopewrap.loads import Loads
from slopewrap.mesh.faces import free_faces
from slopewrap.mesh.mesh import Mesh

NO_COHESION = 1e-4  # of the unit weight times the section's height
TRACE = 0.2  # of the friction under one element of soil
LEAST_TENSION = 0.01  # of the weight of one element: with none, a vertical face has no margin to converge on


class Skin:
    def __init__(self, mesh: Mesh, mean: Soil) -> None:
        loose = (mean.cohesion <= NO_COHESION * mean.unit_weight * np.ptp(mesh.nodes[:, 1])) & (
            mean.tan_phi > 0
        )
        faces = free_faces(mesh)
        self._faces, self._shape = faces.where(loose[faces.elements]), mesh.nodes.shape
        on_face = np.zeros(len(mesh.nodes))
        on_face[self._faces.nodes] = 1
        heights = np.concatenate([np.ptp(mesh.nodes[corners, 1], axis=1) for corners in mesh.corners()])
        self._least_tension = LEAST_TENSION * heights
        self._trace = TRACE * heights * (loose & (mesh.corner_mean(on_face) > 0))

    def with_trace(self, soil: Soil) -> Soil:
        if soil.tension is not None:
            soil = soil._replace(tension=np.maximum(soil.tension, self._least_tension * soil.unit_weight))
        return soil._replace(cohesion=soil.cohesion + self._trace * soil.unit_weight * soil.tan_phi)

    def factors(self, soil: Soil, loads: Loads) -> np.ndarray:
        """Each facet's FS as an infinite slope: friction times the normal body force, over the shear."""
        soil, normals, (x, y) = soil.at(self._faces.elements), self._faces.normals, self._faces.middles.T
        force = np.zeros(normals.shape)
        force[:, 0], force[:, 1] = loads.seismic * soil.unit_weight, -soil.unit_weight
        if loads.water_table is not None:
            wet = loads.water_unit_weight * (loads.water_level(x) > y - 1e-6)
            force[:, 0] -= wet * (loads.water_level(x + 1e-3) - loads.water_level(x - 1e-3)) / 2e-3
            force[:, 1] += wet
        pressing = -np.sum(force * normals, axis=1)
        shear = np.linalg.norm(force + pressing[:, None] * normals, axis=1)
        if soil.ru is not None:
            pressing -= soil.ru * soil.unit_weight / np.maximum(normals[:, 1], 1e-9)
        return soil.undo_davis(soil.tan_phi * np.maximum(pressing, 0) / np.maximum(shear, 1e-9))

    def movement(self, sliding: np.ndarray) -> np.ndarray:
        """Nodal displacements for a choice of the facets."""
        displacements = np.zeros(self._shape)
        displacements[self._faces.nodes[sliding], 1] = -1
        return displacements
