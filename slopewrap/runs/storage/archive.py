"""A run, read back from its store alone. Nothing is solved."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.failure.bank.bank import MechanismBank
from slopewrap.failure.modes.failure_modes import FailureModes
from slopewrap.failure.sliding import unpack_nodes
from slopewrap.ground.ground import Ground
from slopewrap.ground.readings import Readings
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.packing import unpack_mesh
from slopewrap.model.terrain.relief import KEY, Relief
from slopewrap.model.water.summary import FlowField
from slopewrap.reliability.risk.statistics import merge
from slopewrap.runs.evaluator import Facts, Stage, load_histories, stored_sensitivity
from slopewrap.runs.probes import stored_probe_mechanisms
from slopewrap.runs.results import Summary
from slopewrap.runs.sampling import sample
from slopewrap.runs.storage.packing import unpack_stages
from slopewrap.runs.storage.record import RunRecord
from slopewrap.runs.storage.replay import Missing, Replay
from slopewrap.runs.storage.store import Arrays, Store
from slopewrap.runs.summary import full_summary
from slopewrap.study.analysis import Analysis

FLOW = b"mean flow"  # its key among a model's extras
_LACKS = "its store lacks analyses of the finished run. Restore them with `slopewrap run`."


class Archive:
    """A run as its store has it: its study, its record and the weighted samples of its stages.

    An unfinished run is replayed, and cut back to a smaller one that is sound.
    """

    def __init__(
        self, folder: Path, store: Store, stages: list[Stage] | None = None, may_replay: bool = False
    ) -> None:
        """A run that is still going gives its `stages`, once their sampling is over.

        With `may_replay`, a finished run whose weighted samples are not stored is replayed, not refused.
        """
        run = store.last_run()
        if run is None:
            raise InputError(f"{folder}: holds no run yet. Start one with `slopewrap run`.")
        self.folder = folder
        self.run = run
        self._store = store
        self.record = RunRecord.model_validate(run.record)
        self.study = self.record.study
        assert self.study.analysis
        self.analysis = self.study.analysis.model_copy(update=self.record.counts)
        self.stages = stages or []
        if not stages:
            self._load_stages(may_replay)
        if self.study.seepage and self.study.seepage.duration:
            load_histories(store, self.stages)

    def summary(self, threshold: float | None = None) -> Summary:
        """The run's results, at the study's threshold or at another."""
        if threshold is not None and not np.isfinite(threshold):
            raise InputError(f"threshold: must be a finite number; it is {threshold}.")
        analysis = self.analysis
        if threshold is not None:
            analysis = analysis.model_copy(update={"threshold": threshold})
        if analysis.kind.is_tied_to_threshold and analysis.threshold != self.analysis.threshold:
            raise InputError(
                "threshold: the design point belongs to the study's own. Change that, and run it."
            )
        for run in self.stages[-1].runs:
            if np.any((run.outcomes["lower_bound"] == 1) & (run.response < analysis.threshold)):
                raise InputError(
                    "threshold: is above the solver's range, so failures cannot be told. Lower it."
                )
        record = self.record
        if analysis.threshold != self.analysis.threshold:
            lead = f"At the study's own threshold of {self.analysis.threshold:g}:"
            warnings = [
                replace(warning, problem=f"{lead} {warning.problem}") for warning in record.place_warnings
            ]
            record = record.with_results(place_warnings=warnings)
        summary = full_summary(record, analysis, self.run.seed, self.stages)
        return summary.model_copy(update={"warnings": [*self._unfinished_warnings(), *summary.warnings]})

    def _unfinished_warnings(self) -> Iterator[StudyWarning]:
        place = str(self.folder)
        remedy = "Continue it with `slopewrap run`."
        if not self.run.summary:
            done = ", ".join(
                f"{stage['done']:,} of about {stage['total']:,} {stage['name']} samples"
                for stage in self.run.stages
            )
            problem = f"The run is unfinished, with {done}. These figures use only its completed part."
            yield StudyWarning("unfinished", place, problem, remedy)
        if len(self.stages) < len(self.study.stages):
            problem = "These figures are the preliminary model's. The target has not corrected them yet."
            yield StudyWarning("uncorrected", place, problem, "Do not rely on them until it has.")

    def mesh(self, stage: Stage) -> Mesh:
        """The mesh of a stage's model."""
        return unpack_mesh(self._store.mesh(stage.model.fingerprint))

    @cached_property
    def ground(self) -> Ground:
        """The random ground, rebuilt from the record without reading any of the user's files."""
        record = self.record
        grid = None
        if self.study.field.method == "cholesky":
            target = self.run.stages[len(self.study.stages) - 1]
            grid = unpack_mesh(self._store.mesh(target["fingerprint"]))
        boxes = {name: np.array(box) for name, box in record.boxes.items()}
        return Ground(self.study, boxes, list(map(Readings.from_plain, record.readings)), grid)

    def flow(self) -> FlowField | None:
        """The seepage of the mean values in the last stage's model, if the study has one."""
        arrays = self._extra(self.record.flow_fingerprint, FLOW)
        return FlowField.unpacked(arrays) if arrays else None

    def relief(self) -> Relief | None:
        """The surveyed ground, if the study has a terrain."""
        arrays = self._extra(self.record.relief_fingerprint, KEY)
        return Relief.unpacked(arrays) if arrays else None

    def sliding_nodes(self, stage: Stage, key: bytes, nodes: int) -> np.ndarray | None:
        """True for each of the mesh's `nodes` that slides in a sample. None if no mass is stored."""
        packed = self._store.mass(stage.model.fingerprint, key)
        return None if packed is None else unpack_nodes(packed, nodes)

    def sensitivity(self, stage: Stage, key: bytes) -> np.ndarray | None:
        """A sample's d ln FS / d ln(property), with a column for each element, if it is stored."""
        return stored_sensitivity(self._store, stage, key)

    def runout(self, model: str, key: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The figures and the arrays of a sample's run-out. `model` is the run-out's fingerprint."""
        return self._store.runout(model, key), self._store.runout_arrays(model, key)

    def vectors(self, keys: Sequence[bytes]) -> list[np.ndarray]:
        """The standard normal vectors of samples.

        One that is not stored is drawn again by a replay. It is known by its hash, so it is never wrong.
        """
        stored = {key: self._store.vector(key) for key in keys}
        vectors = {key: vector for key, vector in stored.items() if vector is not None}
        if wanted := set(keys) - vectors.keys():
            replay = self._replay(wanted)
            with suppress(Missing):
                sample(self.analysis, self.record.variables, self.run.seed, replay)
            vectors |= replay.vectors
        if set(keys) - vectors.keys():
            raise InputError(
                f"{self.folder}: this version cannot draw that sample's ground again. Use the version that "
                "made the run, or run the study again."
            )
        return [vectors[key] for key in keys]

    def _extra(self, model: str | None, key: bytes) -> Arrays | None:
        return self._store.extra(model, key) if model else None

    def _load_stages(self, may_replay: bool) -> None:
        if stored := self._store.samples():
            self.stages = self._blank_stages()
            unpack_stages(stored, self.stages)
            self._check_whole()
            return
        if self.run.summary and not may_replay:
            raise InputError(f"{self.folder}: {_LACKS}")
        self.stages = self._replayed()
        mesh_ratios = self.stages[-1].runs[0].outcomes["mesh_ratio"]
        if np.all(mesh_ratios == 1):  # the run stopped before its samples were corrected
            self.record = self.record.with_results(is_corrected=False)

    def _check_whole(self) -> None:
        """Refuse a store that has lost analyses, since the report's map would leave out their masses."""
        for stage in self.stages:
            samples = merge(stage.runs)
            answered = samples.outcomes["key"][samples.analysed & (samples.outcomes["fault"] == 0)].tolist()
            if not self._store.known(stage.model.fingerprint).issuperset(answered):
                raise InputError(f"{self.folder}: {_LACKS}")

    def _blank_stages(self) -> list[Stage]:
        """The sampling stages, with no samples yet."""
        count = len(self.analysis.kind.stage_models) or 1
        stages = []
        for record in self.run.stages[:count]:
            facts = Facts(record["model"], record["fingerprint"], record["elements"], record["flow"])
            stages.append(Stage(record["name"], facts, 0))
        return stages

    def _replay(self, wanted: Collection[bytes] = ()) -> Replay:
        has_faults = "pf_bounds" in (self.run.summary or {})
        has_faults |= any(run.outcomes["fault"].any() for stage in self.stages for run in stage.runs)
        stages = self._blank_stages()
        return Replay(
            self._store,
            stages,
            lambda stage: (self.ground, self.mesh(stage)),
            has_faults,
            wanted,
            self.record.lengths,
            self._modes,
        )

    @cached_property
    def _modes(self) -> FailureModes | None:
        model = self.record.searched_fingerprint
        if not (model and self.record.mode_search):
            return None
        return FailureModes.unpacked(
            self._store.extra(model, self.run.fingerprint.encode()) or {},
            partial(stored_probe_mechanisms, self._store, model),
            self.record.mode_search.threshold,
            lambda: MechanismBank(self.ground, unpack_mesh(self._store.mesh(model))),
        )

    def _replayed(self) -> list[Stage]:
        while True:
            replay = self._replay()
            try:
                sample(self.analysis, self.record.variables, self.run.seed, replay)
                return replay.stages
            except Missing:
                self.analysis = self._cut_back(replay.stages)

    def _cut_back(self, stages: list[Stage]) -> Analysis:
        """Settings for a smaller run, which needs only the samples that these stages reached."""
        if self.run.summary:
            raise InputError(f"{self.folder}: {_LACKS}")
        repeats = len(stages[-1].runs)
        change = {"repeats": repeats} if repeats else self.analysis.kind.unfinished(stages[0].done)
        if not change:
            raise InputError(
                f"{self.folder}: the run has too few results yet. Continue it with `slopewrap run`."
            )
        return self.analysis.model_copy(update=change)
