"""The failures of the run-out stage, gathered from the store."""

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.model.runout.grid import RunoutGrid
from slopewrap.reporting.findings import Debris
from slopewrap.runs.runout.consequence import Flows
from slopewrap.runs.stages.runout import chosen
from slopewrap.runs.storage.archive import Archive

_MOST_PROFILES = 200


def debris(archive: Archive, mesh: Mesh) -> Debris | None:
    """Gather the failures' profiles at rest and the typical one's frames. It is None if no slope moved."""
    study = archive.study
    fingerprint = archive.record.runout_fingerprint
    runout = archive.record.runout
    if not (study.runout and fingerprint and runout and archive.run.summary):
        return None
    screening, keys = chosen(archive, runout.screen)
    grid = RunoutGrid(study.runout, mesh)
    stored = [archive.runout(fingerprint, key) for key in keys]
    typical = Flows(screening, [result for result, _ in stored]).typical
    if typical is None:
        return None
    profiles = [(result["mode"], arrays["profile"]) for result, arrays in stored if result["failed"]]
    elements_at_risk = study.consequence.elements if study.consequence else []
    marks = []
    for element in elements_at_risk:
        if element.distance is not None:
            place = grid.to_model(grid.scene.toe + np.array([element.distance, 0]))
            marks.append((element.name, place[0]))
    far_end = [grid.scene.width, grid.scene.ground[-1, 1]]
    result, frames = stored[typical]
    return Debris(
        ground=grid.to_model(np.vstack([grid.scene.ground, far_end])),
        profiles=profiles[:: 1 + len(profiles) // _MOST_PROFILES],
        marks=marks,
        number=int(screening.rows[typical]) + 1,
        result=result,
        frames=frames,
    )
