"""What a run stores of its inputs and its later stages, so that its report needs nothing but the store."""

import hashlib
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, Self

from pydantic import Field, model_validator

from slopewrap.core.result import stored_warnings
from slopewrap.core.snapshot import digest, files_read
from slopewrap.core.warning import StudyWarning
from slopewrap.failure.edges import edge_warning, in_failures
from slopewrap.model.description import describe
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.results import FlowFigures, MemberAtFailure, Plan
from slopewrap.runs.results import Conventions, MeshStudy, ModeSearch, SurrogateSummary
from slopewrap.runs.runout.results import RunoutSummary


class RunRecord(Plan):
    path: str
    changes: dict[str, Any]
    boxes: dict[str, list[list[float]]]
    readings: list[Any]
    versions: dict[str, str]
    hashes: list[tuple[str, str]]
    counts: dict[str, int] = Field(default_factory=dict)  # the settings that its goals have changed
    hours: float | None = None
    surrogate: SurrogateSummary | None = None
    mesh_study: MeshStudy | None = None
    is_corrected: bool = False  # whether the samples have that correction in them
    faults_fail: bool = False  # whether Pf counts samples with no answer; earlier releases left them out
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

    @model_validator(mode="before")
    @classmethod
    def _of_format_2(cls, data: dict[str, Any]) -> dict[str, Any]:
        share = data.get("edge_share", 0)
        return {"place_warnings": [edge_warning(in_failures(share))]} | data if share > 0.05 else data

    @model_validator(mode="before")
    @classmethod
    def _of_format_1(cls, data: dict[str, Any]) -> dict[str, Any]:
        runout = data.get("runout")
        return {"runout_warnings": stored_warnings(runout)} | data if isinstance(runout, dict) else data

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"study": self.study.model_dump(mode="json", exclude_unset=True)}

    def with_results(self, **results: Any) -> Self:
        return self.model_copy(update=results)


def make_record(project: Project, models: Mapping[str, MeshedModel]) -> RunRecord:
    own = digest(project.path) if project.is_saved else hashlib.sha256(project.text.encode()).hexdigest()
    files = [*project.site_files, *(path for model in models.values() for path in model.adapter.files())]
    files += [model.mesh.origin.path for model in models.values() if model.mesh.origin]
    files += [path for path in files_read() if path != project.path]
    packages = {name: version(name) for name in ("slopewrap", "numpy", "scipy", "numba")}
    return RunRecord(
        **describe(project, models).given(),
        path=str(project.path.absolute()),
        faults_fail=True,
        left_out_pf=list(models.values())[-1].left_out_pf,
        changes=project.changes,
        boxes={name: box.tolist() for name, box in project.boxes.items()},
        readings=[each.to_plain() for each in project.ground.readings],
        versions=packages | {"Python": platform.python_version(), "system": platform.system()},
        hashes=[(project.path.name, own), *((path.name, digest(path)) for path in dict.fromkeys(files))],
    )
