"""A sample's weight, water and loads as nodal forces. With them, a dry analysis is in effective stress."""

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.mesh.integrals import Integrals
from slopewrap.water.kinds import of_the_soil


class Forces(Integrals):
    def beyond_weight(
        self, unit_weight: np.ndarray, ru: np.ndarray | None, loads: Loading
    ) -> np.ndarray | None:
        """Forces shaped like the nodes, or None if the soil's weight is the only load."""
        actions = [each for each in (*loads.actions, *of_the_soil(ru)) if each.is_present]
        zeros = np.zeros(self.mesh.nodes.shape)
        return sum((each.forces(self, unit_weight) for each in actions), zeros) if actions else None

    def pore_pressure(self, unit_weight: np.ndarray, ru: np.ndarray, loads: Loading) -> np.ndarray:
        """At each element's centroid."""
        pressures = (each.pressure(self, unit_weight) for each in loads.water + of_the_soil(ru))
        return sum(pressures, np.zeros(self.mesh.elements))

    def under_faces(
        self, unit_weight: np.ndarray, ru: np.ndarray | None, loads: Loading, looseness: np.ndarray
    ) -> np.ndarray:
        """The whole body force on the skeleton, just under each free face.

        Soil with a `looseness` of 1 has no cohesion, so it slides where the least part of a face is wet.
        """
        force = np.outer(unit_weight[self.faces.elements], loads.on_unit_weight(self.mesh.dimension))
        for water in loads.water + of_the_soil(ru):
            force += water.face_force(self, unit_weight)
            if looseness.any():
                force += looseness[self.faces.elements, None] * water.emerging_force(self)
        return force

    def work_rates(
        self, displacements: np.ndarray, unit_weight: np.ndarray, ru: np.ndarray | None, loads: Loading
    ) -> np.ndarray:
        """The rates of the loads' work by the logarithms of each element's unit weight and ru."""
        by_weight = displacements @ loads.on_unit_weight(self.mesh.dimension) @ self.weights
        rates = np.array([by_weight * unit_weight, 0 * unit_weight])
        return sum((each.work_rates(self, displacements, unit_weight) for each in of_the_soil(ru)), rates)

    def scaled(
        self,
        displacements: np.ndarray,
        sensitivity: np.ndarray,
        unit_weight: np.ndarray,
        ru: np.ndarray,
        loads: Loading,
    ) -> np.ndarray:
        """A mechanism has no size. At this one, the work of a further load is minus the change in ln FS."""
        by_weight = self.work_rates(displacements, unit_weight, ru, loads)[0]
        return displacements * -(sensitivity[2] @ by_weight) / (by_weight @ by_weight + 1e-300)
