"""The failures of the run-out stage, gathered from the store."""

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.model.runout.grid import RunoutGrid
from slopewrap.reporting.findings import Debris
from slopewrap.runs.runout.consequence import Flows
from slopewrap.runs.stages.runout import chosen
from slopewrap.runs.storage.archive import Archive


def debris(archive: Archive, mesh: Mesh) -> Debris | None:
    """What the report shows of the failures, from the store."""
    study = archive.study
    model = archive.record.runout_fingerprint
    summary = archive.record.runout
    if not (study.runout and model and summary and archive.run.summary):
        return None
    screening, keys = chosen(archive, summary.screen)
    grid = RunoutGrid(study.runout, mesh)
    stored = [archive.runout(model, key) for key in keys]
    typical = Flows(screening, [result for result, _ in stored]).typical
    if typical is None:
        return None
    profiles = [(result["mode"], arrays["profile"]) for result, arrays in stored if result["failed"]]
    elements = (
        [each for each in study.consequence.elements if each.distance is not None]
        if study.consequence
        else []
    )
    marks = [
        (each.name, grid.to_model(grid.scene.toe + np.array([each.distance, 0]))[0]) for each in elements
    ]
    ground = grid.to_model(np.vstack([grid.scene.ground, [grid.scene.width, grid.scene.ground[-1, 1]]]))
    return Debris(
        ground,
        profiles[:: 1 + len(profiles) // 200],
        marks,
        int(screening.rows[typical]) + 1,
        *stored[typical],
    )
