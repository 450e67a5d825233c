"""A run, read back from its store alone. Nothing is solved."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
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
from slopewrap.runs.storage.status import find_folder
from slopewrap.runs.storage.store import Store, open_store
from slopewrap.runs.summary import full_summary
from slopewrap.study.analysis import Analysis

FLOW = b"mean flow"  # its key among a model's extras
_LACKS = "its store lacks analyses of the finished run. Restore them with `slopewrap run`."


class Archive:
    """A finished run has its weighted samples. An unfinished one is cut back to a sound, smaller one."""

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
        if not stages and (stored := store.samples()):
            self.stages = self._blank_stages()
            unpack_stages(stored, self.stages)
            self._check_whole()
        elif not stages:
            if run.summary and not may_replay:
                raise InputError(f"{folder}: {_LACKS}")
            self.stages = self._replayed()
            if self.record.is_corrected and not np.any(self.stages[-1].runs[0].outcomes["mesh_ratio"] != 1):
                self.record = self.record.with_results(is_corrected=False)  # it stopped before that was done
        if self.study.seepage and self.study.seepage.duration:
            load_histories(store, self.stages)

    def summary(self, threshold: float | None = None) -> Summary:
        if threshold is not None and not np.isfinite(threshold):
            raise InputError(f"threshold: must be a finite number; it is {threshold}.")
        analysis = (
            self.analysis if threshold is None else self.analysis.model_copy(update={"threshold": threshold})
        )
        if analysis.kind.is_tied_to_threshold and analysis.threshold != self.analysis.threshold:
            raise InputError(
                "threshold: the design point belongs to the study's own. Change that, and run it."
            )
        for run in (run for stage in self.stages[-1:] for run in stage.runs):
            if np.any((run.outcomes["lower_bound"] == 1) & (run.response < analysis.threshold)):
                raise InputError(
                    "threshold: is above the solver's range, so failures cannot be told. Lower it."
                )
        record = self.record
        if analysis.threshold != self.analysis.threshold:
            lead = f"At the study's own threshold of {self.analysis.threshold:g}:"
            warnings = [replace(each, problem=f"{lead} {each.problem}") for each in record.place_warnings]
            record = record.with_results(place_warnings=warnings)
        summary = full_summary(record, analysis, self.run.seed, self.stages)
        return summary.model_copy(update={"warnings": [*self._if_unfinished(), *summary.warnings]})

    def _if_unfinished(self) -> Iterator[StudyWarning]:
        place = str(self.folder)
        remedy = "Continue it with `slopewrap run`."
        if not self.run.summary:
            done = ", ".join(
                f"{s['done']:,} of about {s['total']:,} {s['name']} samples" for s in self.run.stages
            )
            problem = f"The run is unfinished, with {done}. These figures use only its completed part."
            yield StudyWarning("unfinished", place, problem, remedy)
        if len(self.stages) < len(self.study.stages):
            problem = "These figures are the preliminary model's. The target has not corrected them yet."
            yield StudyWarning("uncorrected", place, problem, "Do not rely on them until it has.")

    def mesh(self, stage: Stage) -> Mesh:
        return unpack_mesh(self._store.mesh(stage.model.fingerprint))

    @cached_property
    def ground(self) -> Ground:
        record = self.record
        grid = None
        if self.study.field.method == "cholesky":
            grid = unpack_mesh(self._store.mesh(self.run.stages[len(self.study.stages) - 1]["fingerprint"]))
        boxes = {name: np.array(box) for name, box in record.boxes.items()}
        return Ground(self.study, boxes, list(map(Readings.from_plain, record.readings)), grid)

    def flow(self) -> FlowField | None:
        """That of the mean values, in the last stage's model."""
        arrays = self.record.flow_fingerprint and self._store.extra(self.record.flow_fingerprint, FLOW)
        return FlowField.unpacked(arrays) if arrays else None

    def relief(self) -> Relief | None:
        arrays = self.record.relief_fingerprint and self._store.extra(self.record.relief_fingerprint, KEY)
        return Relief.unpacked(arrays) if arrays else None

    def sliding_nodes(self, stage: Stage, key: bytes, nodes: int) -> np.ndarray | None:
        packed = self._store.mass(stage.model.fingerprint, key)
        return None if packed is None else unpack_nodes(packed, nodes)

    def sensitivity(self, stage: Stage, key: bytes) -> np.ndarray | None:
        return stored_sensitivity(self._store, stage, key)

    def runout(self, model: str, key: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return self._store.runout(model, key), self._store.runout_arrays(model, key)

    def vectors(self, keys: Sequence[bytes]) -> list[np.ndarray]:
        """Any that is not stored is made again by a replay. It is known by its hash, so it is never wrong."""
        found = {key: vector for key in keys if (vector := self._store.vector(key)) is not None}
        if wanted := set(keys) - found.keys():
            replay = self._replay(wanted)
            with suppress(Missing):
                sample(self.analysis, self.record.variables, self.run.seed, replay)
            found |= replay.vectors
        if set(keys) - found.keys():
            raise InputError(
                f"{self.folder}: this version cannot draw that sample's ground again. Use the version that "
                "made the run, or run the study again."
            )
        return [found[key] for key in keys]

    def _check_whole(self) -> None:
        """Or else the report's map would leave out the sliding masses that are lost."""
        for stage in self.stages:
            samples = merge(stage.runs)
            answered = samples.outcomes["key"][samples.analysed & (samples.outcomes["fault"] == 0)].tolist()
            if not self._store.known(stage.model.fingerprint).issuperset(answered):
                raise InputError(f"{self.folder}: {_LACKS}")

    def _blank_stages(self) -> list[Stage]:
        records = self.run.stages[: len(self.analysis.kind.stage_models) or 1]
        return [
            Stage(r["name"], Facts(r["model"], r["fingerprint"], r["elements"], r["flow"]), 0)
            for r in records
        ]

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
        if not ((model := self.record.searched_fingerprint) and self.record.mode_search):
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
        if self.run.summary:
            raise InputError(f"{self.folder}: {_LACKS}")
        repeats = len(stages[-1].runs)
        change = {"repeats": repeats} if repeats else self.analysis.kind.unfinished(stages[0].done)
        if not change:
            raise InputError(
                f"{self.folder}: the run has too few results yet. Continue it with `slopewrap run`."
            )
        return self.analysis.model_copy(update=change)


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """`path` is a run folder, or a study whose run is in the default folder."""
    folder = find_folder(path)
    with open_store(folder, write=False) as store:
        yield Archive(folder, store)
