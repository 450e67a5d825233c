"""The loads of a model file."""

from dataclasses import dataclass

import numpy as np

from slopewrap.actions.loads.load import Load, Loading, SliceLoads
from slopewrap.actions.loads.seismic import SeismicLoad
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import FileLoads
from slopewrap.water.kinds import water_from_file


@dataclass(frozen=True, eq=False)
class NodalLoad(Load):
    """Forces that a model file gives at its nodes."""

    feature = "nodal"
    phrase = "its model file's pressures"
    values: np.ndarray  # shaped like the nodes

    @property
    def nodal(self) -> np.ndarray:
        """The file's forces."""
        return self.values

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the file's forces as they are."""
        return self.values

    def on_slices(self) -> SliceLoads:
        """Return nothing, which is why no solver of slices names this feature."""
        return SliceLoads()


def file_loading(file_loads: FileLoads) -> Loading:
    """Return the pore pressures, nodal forces and seismic load of a model file."""
    nodal = None if file_loads.nodal is None else NodalLoad("models", file_loads.nodal)
    seismic = SeismicLoad("loads.seismic", file_loads.seismic) if file_loads.seismic else None
    return Loading.of([*water_from_file(file_loads), nodal, seismic])
