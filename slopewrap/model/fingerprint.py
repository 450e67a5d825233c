"""The hash of all that decides a model's results. A stored analysis is reused only under the same one."""

import hashlib
import json
from typing import Any

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.model.project import Project
from slopewrap.solvers.adapter import Adapter

# Raise it with any change that moves results: to the ground, the water, the loads or the sliding mass.
REVISION = 3

# What is left out of the study. Any other key, and so any new one, is in the fingerprint.
_LEFT_OUT: dict[str, Any] = dict.fromkeys(
    ["title", "seed", "runout", "consequence", "cluster"], True
)  # no effect on FS
_LEFT_OUT |= dict.fromkeys(["soils", "site", "field", "slope", "models"], True)  # these enter in other forms
_LEFT_OUT |= dict.fromkeys(["parameters", "assessment", "design"], True)  # these set other keys
_LEFT_OUT["analysis"] = {  # these only choose the samples, or enter in other forms
    *("method", "model", "preliminary", "target", "surrogate", "response", "threshold", "cov", "hours"),
    *("samples", "repeats", "p0", "levels", "max_levels", "sub_bins", "target_runs"),
    *("learning_runs", "window", "mesh_check"),
}


# These keys place a soil. The mesh and the soils' boxes stand for them.
_SOIL_GEOMETRY = {"polygon", "polygons", "seam", "elements", "bottom"}


def fingerprint(*parts: object) -> str:
    """A hash of values that JSON can hold, as 24 hexadecimal digits."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def model_fingerprint(project: Project, name: str, adapter: Adapter, identity: str) -> str:
    """The hash of a model's ground, loads, mesh and solver.

    `identity` stands for the solver's revision and the user's files.
    """
    study = project.study
    model = study.models[name]
    solver = project.solvers[name]
    soils = {
        soil_name: soil.model_dump(exclude=_SOIL_GEOMETRY, exclude_defaults=True)
        for soil_name, soil in study.soils.items()
    }
    options = solver.options.model_dump(mode="json", exclude=set(solver.kind.handling), exclude_defaults=True)
    return fingerprint(
        REVISION,
        soils,
        [box.tolist() for box in project.boxes.values()],
        study.field.model_dump(exclude_defaults=True),
        study.model_dump(exclude=_LEFT_OUT, exclude_defaults=True),
        [readings.to_plain() for readings in project.ground.readings],
        solver.response,
        study.is_linear,
        model.solver,
        model.sliding_volume,
        options,
        identity,
        _mesh_hashes(adapter.mesh, project.grid),
    )


def _mesh_hashes(mesh: Mesh, field_grid: Mesh | None) -> list[str]:
    """A hash for each array of the mesh. They are rounded, so that another machine gets the same."""
    arrays = [np.round(mesh.nodes, 9), mesh.fixed, mesh.regions, *mesh.cells.values()]
    if mesh.water_levels is not None:
        arrays.append(np.round(mesh.water_levels, 6))
    if field_grid:
        arrays.append(np.round(field_grid.centroids, 9))
    if mesh.origin and mesh.origin.loads.present and not mesh.origin.as_it_is:
        # Adding 0 turns -0 into 0.
        arrays += [np.round(load, 6) + 0.0 for load in mesh.origin.loads if load is not None]
    return [hashlib.sha256(array.astype(float).tobytes()).hexdigest() for array in arrays]
