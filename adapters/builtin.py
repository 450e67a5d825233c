"""The bundled finite-element solver, resident in each worker."""

import math

import numpy as np

from slopewrap.plugin import Adapter, InputError, MeshSize, Response, Sample

REVISION = "1"  # raise it with any change to slopewrap.fe that moves results


class Builtin(Adapter):
    @staticmethod
    def memory(size: MeshSize) -> float:
        """Fitted to measured peaks. Fill-in grows with the logarithm of the section's size."""
        dimension, order, corners, layers = size
        if dimension == 3 and not layers:
            return 1.5e8 + 400 * (3 * corners * order**2.5) ** (4 / 3)
        fill = math.log2(corners + 16) * order**3
        if not layers:
            return 1.5e8 + corners * 400 * fill
        face = 2 * corners * order**1.6
        return 1.5e8 + corners * fill * (2000 + 130 * layers) + 56 * face**2 + 64 * layers**2

    def identity(self) -> str:
        return REVISION

    def check(self) -> None:
        surface = self.mesh.nodes[self.mesh.depths == 0, 1]
        if np.ptp(surface) == 0:
            raise InputError(
                "the ground is level, so it cannot fail. Draw a slope, or check which axis is up."
            )

    def warnings(self) -> list[str]:
        mesh = self.mesh
        layers = mesh.extrusion.layers if mesh.extrusion else 1
        held = bool(mesh.extrusion and mesh.extrusion.fixed_ends)
        if mesh.elements / layers * mesh.order**2 < 60 or (held and layers * mesh.order < 4):
            return ["has so few elements that FS is likely to be much too high. Use a smaller element_size."]
        return []

    def prepare(self) -> None:
        from slopewrap.fe.solver import Solver

        mean = self.mean
        soil = mean.cohesion, mean.tan_friction_angle, mean.unit_weight
        self._solver = Solver(self.mesh, *soil)
        next(self._solver.steps(*soil))  # compiles now, so that no sample's time includes it

    def analyse(self, sample: Sample) -> Response:
        return Response(*self._solver.solve(sample.cohesion, sample.tan_friction_angle, sample.unit_weight))
