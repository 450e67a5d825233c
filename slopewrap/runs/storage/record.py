"""What a run stores of its inputs and its later stages, so that its report needs nothing but the store."""

import hashlib
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, Self

from pydantic import Field

from slopewrap.core.snapshot import digest, files_read
from slopewrap.core.warning import StudyWarning
from slopewrap.model.description import describe
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.results import FlowFigures, MemberAtFailure, Plan
from slopewrap.runs.results import Conventions, MeshStudy, ModeSearch, SurrogateSummary
from slopewrap.runs.runout.results import RunoutSummary


class RunRecord(Plan):
    """The inputs of a run, and all that it found besides its samples."""

    path: str
    changes: dict[str, Any]
    boxes: dict[str, list[list[float]]]
    readings: list[dict[str, Any]]  # each as `Readings.to_plain` gives it
    versions: dict[str, str]
    hashes: list[tuple[str, str]]
    counts: dict[str, int] = Field(default_factory=dict)  # the settings that its goals have changed
    hours: float | None = None
    surrogate: SurrogateSummary | None = None
    mesh_study: MeshStudy | None = None
    is_corrected: bool = False  # whether the samples have that correction in them
    mode_search: ModeSearch | None = None
    left_out_pf: float = 0.0  # of slides that the mesh cannot hold
    searched_fingerprint: str | None = None
    conventions: Conventions | None = None
    place_warnings: list[StudyWarning] = Field(default_factory=list)  # of where its failures lie
    mean_share: float | None = None  # of the variance of the response at failure, from uncertain means
    member_forces: list[MemberAtFailure] = Field(default_factory=list)  # in the typical failure
    mean_flow: FlowFigures | None = None
    flow_fingerprint: str | None = None
    relief_fingerprint: str | None = None
    runout: RunoutSummary | None = None
    runout_warnings: list[StudyWarning] = Field(default_factory=list)
    runout_fingerprint: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """The record as JSON values, with the whole study."""
        return super().as_dict() | {"study": self.study.model_dump(mode="json", exclude_unset=True)}

    def with_results(self, **results: Any) -> Self:
        """A copy with these fields replaced."""
        return self.model_copy(update=results)


def make_record(project: Project, models: Mapping[str, MeshedModel]) -> RunRecord:
    """The record of a run that has not begun, with the hash of every file that it reads."""
    if project.is_saved:
        study_hash = digest(project.path)
    else:
        study_hash = hashlib.sha256(project.text.encode()).hexdigest()
    files = list(project.site_files)
    files += [path for model in models.values() for path in model.adapter.files()]
    files += [model.mesh.origin.path for model in models.values() if model.mesh.origin]
    files += [path for path in files_read() if path != project.path]
    file_hashes = [(path.name, digest(path)) for path in dict.fromkeys(files)]
    packages = {name: version(name) for name in ("slopewrap", "numpy", "scipy", "numba")}
    return RunRecord(
        **describe(project, models).given(),
        path=str(project.path.absolute()),
        left_out_pf=list(models.values())[-1].left_out_pf,
        changes=project.changes,
        boxes={name: box.tolist() for name, box in project.boxes.items()},
        readings=[readings.to_plain() for readings in project.ground.readings],
        versions=packages | {"Python": platform.python_version(), "system": platform.system()},
        hashes=[(project.path.name, study_hash), *file_hashes],
    )
