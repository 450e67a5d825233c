"""The loads of a model file."""

from dataclasses import dataclass

import numpy as np

from slopewrap.actions.loads.load import Load, Loading, SliceLoads
from slopewrap.actions.loads.seismic import SeismicLoad
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import FileLoads
from slopewrap.water.kinds import of_a_file


@dataclass(frozen=True, eq=False)
class NodalLoad(Load):
    feature = "nodal"
    phrase = "its model file's pressures"
    values: np.ndarray  # shaped like the nodes

    @property
    def nodal(self) -> np.ndarray:
        return self.values

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return self.values

    def on_slices(self) -> SliceLoads:
        """Nothing, so no solver of slices names this feature."""
        return SliceLoads()


def file_loading(own: FileLoads) -> Loading:
    seismic = SeismicLoad("loads.seismic", own.seismic) if own.seismic else None
    return Loading.of(
        [*of_a_file(own), None if own.nodal is None else NodalLoad("models", own.nodal), seismic]
    )
