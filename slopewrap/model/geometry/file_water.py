"""Which of a mesh file's arrays holds its pore pressures."""

import re

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.tables.table import suggest
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.model_file import PORE_PRESSURE, ModelFile
from slopewrap.study.model import Model


def pore_pressure_arrays(file: ModelFile) -> list[str]:
    """The arrays of a file whose names suggest pore pressures."""
    return [name for name in file.arrays if re.fullmatch(PORE_PRESSURE, name)]


def chosen_pore_pressure(model: Model, file: ModelFile) -> tuple[np.ndarray | None, list[StudyWarning]]:
    """The nodal pore pressures that a model takes from its file, and a warning of unused arrays."""
    name = model.pore_pressure
    likely = pore_pressure_arrays(file)
    if name is None and likely:
        raise InputError(
            f'pore_pressure: is missing, but the file has an array "{likely[0]}". Give pore_pressure = '
            f'"{likely[0]}" to use it, or pore_pressure = false to leave it out.'
        )
    others = [array_name for array_name in file.arrays if array_name != name and array_name not in likely]
    warnings = []
    if others:
        problem = f"its file's data are not used: {', '.join(others)}."
        warnings.append(StudyWarning("unused-data", "", problem, "Give the soil in the study."))
    if not name:
        return None, warnings
    if name not in file.arrays:
        raise InputError(f"pore_pressure: the file has no array '{name}'. {suggest(str(name), file.arrays)}")
    values = file.arrays[name]
    if values.shape != file.nodes.shape[:1] or not np.isfinite(values[file.used_nodes]).all():
        raise InputError(
            f"pore_pressure: '{name}' must have one number at every node. Save it as point data."
        )
    height = file.nodes[file.used_nodes, 1 if file.vertical is None else file.vertical]
    if np.ptp(values) and np.corrcoef(height, values[file.used_nodes])[0, 1] > 0.3:
        raise InputError(f"pore_pressure: '{name}' falls with depth. Save it with compression positive.")
    return values, warnings
