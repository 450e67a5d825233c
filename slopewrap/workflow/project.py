"""A study file, checked and turned into its ground and its models."""

import hashlib
import json
from pathlib import Path

import numpy as np

from slopewrap.errors import InputError, blaming
from slopewrap.execution import machine
from slopewrap.execution.adapter import find_adapter
from slopewrap.ground.ground import Ground
from slopewrap.mesh.outline import check_outline
from slopewrap.study.analysis import Analysis
from slopewrap.study.read import read_study
from slopewrap.study.table import validate
from slopewrap.workflow import meshing
from slopewrap.workflow.model import Model, sample_on

REVISION = 1  # raise it with any change to the ground or the sliding mass that moves results


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


class Project:
    """With `sampling` off, no random field is built: the models analyse only the mean values."""

    def __init__(self, path: Path, sampling: bool = True) -> None:
        self.path, self.text, self.study, self.warnings = read_study(path)
        self.folder = self.path.absolute().parent
        self.ground, self._sampling = Ground(self.study), sampling
        with blaming(self.path):
            self.warnings += check_outline(meshing.polygons(self.study))
            self._solvers = {name: self._solver(name) for name in self.study.models}
            if sampling:
                self.warnings += self.ground.warnings()
                self._check_sampling()

    @property
    def analysis(self) -> Analysis:
        if not self.study.analysis:
            raise InputError(
                f'{self.path}: analysis: is missing. Add an [analysis] table, with method = "monte_carlo" '
                "for example, or use `slopewrap solve` for one analysis at the mean values."
            )
        return self.study.analysis

    def model(self, name: str) -> Model:
        study, (kind, options) = self.study, self._solvers[name]
        plan = meshing.plan_mesh(study, study.models[name])
        elements = plan.section_elements * max(plan.layers, 1)
        memory = 1e8 + 1200 * elements * plan.order + kind.memory(*plan[1:])
        if self._sampling:
            memory += sum(field.memory(plan.section_elements) for field in self.ground.fields.values())
        with blaming(self.path):
            _refuse_beyond_memory(
                f"models.{name}.element_size: gives about {elements:,.0f} elements",
                memory,
                "Use larger ones.",
            )
            mesh = meshing.make_mesh(study, plan)
            with blaming(f"models.{name}", "."):
                adapter = kind(options, mesh, sample_on(mesh, self.ground.means(mesh.regions)), self.folder)
                identity = adapter.identity()
            with blaming(f"models.{name}"):
                adapter.check()
        if not (study.analysis and name == study.analysis.preliminary != study.analysis.target):
            self.warnings += [f"models.{name} {warning}" for warning in adapter.warnings()]
            self.warnings += meshing.mesh_warnings(study, name, plan.size) if self._sampling else []
        key = fingerprint(
            REVISION,
            [soil.model_dump(exclude_defaults=True) for soil in study.soils.values()],
            study.model_dump(include={"slope", "field"}, exclude_defaults=True),
            study.models[name].solver,
            options.model_dump(mode="json", exclude_defaults=True),
            identity,
            hashlib.sha256(np.round(mesh.nodes, 9).tobytes()).hexdigest(),
        )
        return Model(
            self.path, name, key, mesh, self.ground if self._sampling else None, adapter, plan.size, memory
        )

    def _solver(self, name: str) -> tuple:
        table = self.study.models[name]
        with blaming(f"models.{name}.solver"):
            kind = find_adapter(table.solver)
        return kind, validate(kind.Options, table.model_extra, f"models.{name}", type(table).model_fields)

    def _check_sampling(self) -> None:
        size, analysis = self.ground.size, self.study.analysis
        if not analysis:
            return
        if not size:
            raise InputError(
                "soils: nothing is random, so there is nothing to sample. Give a property a distribution, as "
                'in cohesion = { distribution = "lognormal", mean = 30, cov = 0.3 }.'
            )
        count = analysis.samples * analysis.repeats
        levels = 0 if analysis.method == "monte_carlo" else analysis.levels or min(analysis.max_levels, 5)
        vectors = 4 * size * (2 * levels + 2) * analysis.samples if levels else 0
        if analysis.method == "arfem":
            vectors += 4 * size * (levels + 1) * analysis.sub_bins * analysis.repeats
        _refuse_beyond_memory(
            f"analysis.samples: asks for {count:,} samples of {size:,} variables",
            vectors + 800 * count * max(levels, 1),
            "Use fewer, or raise field.variance_error.",
        )


def _refuse_beyond_memory(what: str, needed: float, advice: str) -> None:
    if needed > machine.memory():
        raise InputError(
            f"{what}, which need about {needed / 1e9:,.1f} GB of memory; {machine.memory() / 1e9:.1f} GB "
            f"are free. {advice}"
        )
