"""A sample's weight, water and loads as nodal forces. With them, a dry analysis is in effective stress."""

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.mesh.integrals import Integrals
from slopewrap.water.kinds import water_from_ru


class Forces(Integrals):
    """The forces of any sample's water and loads on one mesh. `unit_weight` and `ru` are by element."""

    def beyond_weight(
        self, unit_weight: np.ndarray, ru: np.ndarray | None, loads: Loading
    ) -> np.ndarray | None:
        """Return the nodal forces of the water and the loads, or None if the soil's weight acts alone."""
        actions = [action for action in (*loads.actions, *water_from_ru(ru)) if action.is_present]
        if not actions:
            return None
        forces = (action.forces(self, unit_weight) for action in actions)
        return sum(forces, np.zeros(self.mesh.nodes.shape))

    def pore_pressure(self, unit_weight: np.ndarray, ru: np.ndarray, loads: Loading) -> np.ndarray:
        """Return the total pore pressure at each element's centroid, in kPa."""
        pressures = (water.pressure(self, unit_weight) for water in loads.water + water_from_ru(ru))
        return sum(pressures, np.zeros(self.mesh.elements))

    def under_faces(
        self, unit_weight: np.ndarray, ru: np.ndarray | None, loads: Loading, looseness: np.ndarray
    ) -> np.ndarray:
        """Return the whole body force on the skeleton just under each free face, in kN/m3.

        Soil with a `looseness` of 1 has no cohesion, so it slides where the least part of a face is wet.
        """
        force = np.outer(unit_weight[self.faces.elements], loads.on_unit_weight(self.mesh.dimension))
        for water in loads.water + water_from_ru(ru):
            force += water.face_force(self, unit_weight)
            if looseness.any():
                force += looseness[self.faces.elements, None] * water.emerging_force(self)
        return force

    def work_rates(
        self, displacements: np.ndarray, unit_weight: np.ndarray, ru: np.ndarray | None, loads: Loading
    ) -> np.ndarray:
        """Return the derivatives of the loads' work on these displacements, shaped (2, elements).

        They are by the logarithm of each element's unit weight, and by that of its ru.
        """
        by_weight = displacements @ loads.on_unit_weight(self.mesh.dimension) @ self.weights
        rates = np.array([by_weight * unit_weight, np.zeros_like(unit_weight)])
        for ratio in water_from_ru(ru):
            rates = rates + ratio.work_rates(self, displacements, unit_weight)
        return rates

    def scaled(
        self,
        displacements: np.ndarray,
        sensitivity: np.ndarray,
        unit_weight: np.ndarray,
        ru: np.ndarray,
        loads: Loading,
    ) -> np.ndarray:
        """Return a mechanism's displacements, scaled so that a further load's work is minus the change in ln
        FS.

        A mechanism has no size of its own. The scale is fitted to the sensitivity to the unit weights.
        """
        by_weight = self.work_rates(displacements, unit_weight, ru, loads)[0]
        return displacements * -(sensitivity[2] @ by_weight) / (by_weight @ by_weight + 1e-300)
