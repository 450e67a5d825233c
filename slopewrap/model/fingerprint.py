"""The hash of all that decides a model's results. A stored analysis is reused only under the same one."""

import hashlib
import json
from typing import Any

import numpy as np

from slopewrap.model.project import Project
from slopewrap.model.water.flow import REVISION as FLOW_REVISION
from slopewrap.solvers.adapter import Adapter

REVISION = 2  # raise it with any change to the ground or the sliding mass that moves results

# What is left out of the study. Any other key, and so any new one, is in the fingerprint.
_LEFT_OUT: Any = dict.fromkeys(["title", "seed", "runout", "consequence", "cluster"], True)  # no effect on FS
_LEFT_OUT |= dict.fromkeys(["soils", "site", "field", "slope", "models"], True)  # these enter in other forms
_LEFT_OUT |= dict.fromkeys(["parameters", "assessment", "design"], True)  # these set other keys
_LEFT_OUT["analysis"] = {  # these only choose the samples, or enter in other forms
    *("method", "model", "preliminary", "target", "surrogate", "response", "threshold", "cov", "hours"),
    *("samples", "repeats", "p0", "levels", "max_levels", "sub_bins", "target_runs"),
    *("learning_runs", "window", "mesh_check"),
}


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def model_fingerprint(project: Project, name: str, adapter: Adapter, identity: str) -> str:
    """`identity` stands for the solver's revision and the user's files."""
    study = project.study
    solver = project.solvers[name]
    mesh = adapter.mesh
    arrays = [np.round(mesh.nodes, 9), mesh.fixed, mesh.regions, *mesh.cells.values()]
    arrays += [] if mesh.water_levels is None else [np.round(mesh.water_levels, 6)]
    arrays += [np.round(project.grid.centroids, 9)] if project.grid else []
    if mesh.origin and mesh.origin.loads.present and not mesh.origin.as_it_is:
        arrays += [np.round(each, 6) + 0.0 for each in mesh.origin.loads if each is not None]
    soils = study.soils.values()
    # Results of format 1 had the dilation of such soils wrongly held to their mean friction angle.
    has_flow = adapter.flow() or not adapter.is_bundled
    dilates = any(
        soil.dilation_angle is None and any("friction" in key for key in soil.random) for soil in soils
    )
    return fingerprint(
        REVISION,
        [
            soil.model_dump(
                exclude={"polygon", "polygons", "seam", "elements", "bottom"}, exclude_defaults=True
            )
            for soil in soils
        ],
        [box.tolist() for box in project.boxes.values()],
        study.field.model_dump(exclude_defaults=True),
        study.model_dump(exclude=_LEFT_OUT, exclude_defaults=True),
        [each.to_plain() for each in project.ground.readings],
        [solver.response, study.is_linear],
        study.models[name].solver,
        solver.options.model_dump(mode="json", exclude=set(solver.kind.handling), exclude_defaults=True),
        identity,
        [hashlib.sha256(array.astype(float).tobytes()).hexdigest() for array in arrays],
        *[list(study.soils)] * (project.edition > 1 and study.names_soils),
        *study.models[name].model_dump(include={"sliding_volume"}, exclude_defaults=True).values(),
        *[FLOW_REVISION] * bool(study.seepage),
        *["dilation"] * bool(has_flow and dilates and not project.ground.strata.uncertain),
        *_revised_parts(project),
    )


def _revised_parts(project: Project) -> list[str]:
    """Rules that have changed, and that this study uses. Other studies keep their stored analyses."""
    study = project.study
    stages = study.history.stages if study.history else []
    tables = [study.water, *(stage.water for stage in stages)]
    is_used = {
        "piles rotate": any(
            each.is_pile and (each.diameter or each.lateral) for each in study.reinforcement.values()
        ),
        "a rise stops at the ground": any(table and table.rise for table in tables)
        or (study.terrain and study.terrain.water_rise),
        "new fill is unconsolidated": study.history and study.history.may_have_new_fill,
        "a trend hangs under fill": project.ground.fills,
    }
    return [rule for rule, used in is_used.items() if used]
