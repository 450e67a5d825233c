"""A model: from a sample's vector to its outcome. This is what each worker runs."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.actions.loads.nodal import file_loading
from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.core.errors import InputError, RunError, Unconverged, error_context
from slopewrap.core.warning import StudyWarning
from slopewrap.failure.bank.mechanism import MechanismFinder
from slopewrap.failure.sensitivity import pack_sensitivity
from slopewrap.failure.sliding import SlidingMass, SlidingMassFinder, pack_nodes
from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground, Properties
from slopewrap.mesh.box import EVERYWHERE, Zone
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.results import Adaptation
from slopewrap.model.water.groundwater import Groundwater
from slopewrap.model.water.worst_time import worst_time
from slopewrap.reliability.samples import COLUMNS, NO_ANSWER
from slopewrap.solvers.adapter import Adapter, Response, Sample
from slopewrap.solvers.sources import Watch


class Probe(NamedTuple):
    """A sample that is changed to learn something of it. Only the bundled solver honours a zone."""

    vector: np.ndarray | None
    zone: Zone = EVERYWHERE
    may_fail: bool = False  # whether a solve that fails gives an outcome with no answer, and not an error
    zeroed: str = ""  # a property that is 0 everywhere


@dataclass(frozen=True)
class MeshedModel:
    """One model of a study with its mesh, its random ground and its solver. It is a job for the workers."""

    study: Path
    name: str
    fingerprint: str  # of all that decides a sample's outcome
    mesh: Mesh
    ground: Ground | None  # None: only the mean values will be analysed
    adapter: Adapter
    element_size: list[float]
    memory: float  # estimated bytes in each worker
    response: str = "fs"  # the column that decides failure
    extra_outputs: Literal["", "mass", "mechanism", "response"] = ""  # what comes back with each outcome
    sensitive_below: float = -math.inf  # the response below which the mass comes with its sensitivity
    watch: Watch = field(default_factory=Watch)
    water: Groundwater | None = None  # None: a sample's water is ready as it is drawn
    warnings: tuple[StudyWarning, ...] = ()
    adaptation: Adaptation | None = None
    left_out_pf: float = 0.0  # a crude probability of the slides that its mesh cannot hold
    whole_elements: bool = False  # how the sliding volume is counted
    small_zones: Sequence[Sequence[Zone]] = ()  # groups, each of which is solved apart from the whole
    counts_unconverged: bool = False  # whether such a solve is a failure, and not an error

    def files(self) -> dict[str, bytes]:
        """The contents of the files in the study's folder that a worker with no shared disk needs."""
        folder = self.adapter.folder
        contents = {}
        for path in self.adapter.files():
            if path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts:
                contents[path.relative_to(folder).as_posix()] = path.read_bytes()
        return contents

    def moved_to(self, folder: Path) -> "MeshedModel":
        """Point the solver at a worker's copy of the study's folder, and return this model."""
        self.adapter.folder = folder
        self.adapter.jobs_folder = folder.with_name(f"{folder.name}-jobs")
        return self

    def prepare(self) -> Callable[[Probe | np.ndarray | None], Any]:
        """Prepare the solver, and return the function that analyses one sample.

        That takes a vector, a probe, or None for the mean values. What it gives depends on `extra_outputs`:

        - "": the columns of the outcome.
        - "mass" or "mechanism": the outcome, the packed sliding nodes, the packed sensitivity, the mechanisms
          and the history of FS. Each of the last four may be None.
        - "response": the outcome, and the solver's response.
        """
        mesh = self.mesh
        draw = Draw.on(self.ground, mesh) if self.ground else None
        masses = SlidingMassFinder(mesh, self.whole_elements)
        find_mechanisms = None
        if self.ground and self.extra_outputs == "mechanism":
            find_mechanisms = MechanismFinder(self.ground, mesh, self._typical)
        place = f"{self.study}: models.{self.name}"
        with error_context(place):
            self.adapter.prepare()

        def analyse(task: Probe | np.ndarray | None) -> Any:
            probe = task if isinstance(task, Probe) else Probe(task)
            vector = probe.vector
            start = time.perf_counter()
            with error_context(place):
                try:
                    moment, dry, sample, response = self._analysed(draw, probe)
                except (RunError, InputError) as error:
                    # Such ground is made far rougher than any sample, and is no result.
                    if probe.may_fail or (find_mechanisms and isinstance(error, Unconverged)):
                        return NO_ANSWER, None, None, None, None
                    if not (self.counts_unconverged and isinstance(error, Unconverged)):
                        raise
                    moving = masses.nodes(error.displacements, None)
                    mass = SlidingMass() if moving is None else masses.measure(moving)
                    return _unconverged(mass, time.perf_counter() - start), None, None, None, None
                displacements = self._checked_displacements(response)
            sliding = masses.nodes(displacements, response.surface)
            if response.surface is not None:
                mass = masses.above(response.surface)
            elif sliding is not None:
                mass = masses.measure(sliding)
            else:
                mass = SlidingMass()
            outcome = self._outcome(vector, response, mass, time.perf_counter() - start)
            sensitivity = self._sensitivity(response, outcome)
            if not self.extra_outputs:
                return outcome
            if self.extra_outputs == "response":
                return outcome, _picklable(response, sensitivity)
            packed_nodes = None if sliding is None else pack_nodes(sliding)
            packed_sensitivity = None if sensitivity is None else pack_sensitivity(sensitivity)
            mechanisms = None
            if find_mechanisms and vector is not None:
                mechanisms = find_mechanisms(vector, sample, response, moment, dry)
            return outcome, packed_nodes, packed_sensitivity, mechanisms, response.history

        return analyse

    def _outcome(
        self, vector: np.ndarray | None, response: Response, mass: SlidingMass, seconds: float
    ) -> tuple[float, ...]:
        """The values of `COLUMNS`. The response has the sample's model error, and `solver_fs` does not."""
        factors = {"fs": response.fs, "load_factor": response.load_factor}
        if self.ground and vector is not None:
            factor, added = self.ground.scalars.model_error(vector)
            factors[self.response] = factor * getattr(response, self.response) + added
        values = (
            factors[self.response],
            factors["fs"],
            factors["load_factor"],
            *mass,
            response.converged,
            response.iterations,
            response.lower_bound,
            response.fault,
            response.fs,
            seconds,
        )
        return tuple(math.nan if value is None else float(value) for value in values)

    def _sensitivity(self, response: Response, outcome: tuple[float, ...]) -> np.ndarray | None:
        """The sensitivity of the response, if it is wanted and the solver has it."""
        # With a load factor that is not the response, the sensitivity would be of the wrong one.
        is_of_the_response = (response.load_factor is None) == (self.response == "fs")
        is_wanted = self.extra_outputs == "response" or outcome[0] < self.sensitive_below
        if is_of_the_response and is_wanted and response.sensitivity:
            return response.sensitivity()
        return None

    def _analysed(self, draw: Draw | None, probe: Probe) -> tuple[int, Sample, Sample, Response]:
        """The worst time, the sample before its water is placed, and the sample and its response then."""
        vector = probe.vector
        if draw and vector is not None:
            sample = sample_on(self.mesh, draw(vector))
            water = self.water.of(sample, draw.soils(vector), vector) if self.water else None
        else:
            sample = self.adapter.mean
            water = self.water.of_the_mean() if self.water else None
        changes: dict[str, Any] = {"unyielding": probe.zone.unyielding(self.mesh)}
        if probe.zeroed:
            changes[probe.zeroed] = np.where(sample.cohesion < UNYIELDING, 0.0, sample.value(probe.zeroed))

        def analyse(sample: Sample) -> Response:
            return self._weakest(replace(sample, **changes))

        if not water:
            return 0, sample, sample, analyse(sample)
        moment, sample, response = worst_time(water, analyse, self.response, vector is None)
        return moment, water.dry, sample, response

    def _weakest(self, sample: Sample) -> Response:
        """A small slide grows slowly beside a large one, so one solve of the whole could overlook it."""
        if sample.unyielding is not None or not self.small_zones:
            return self.adapter.analyse(sample)
        responses = [
            self.adapter.analyse(replace(sample, unyielding=mask)) for mask in self._outside_small_zones
        ]
        known_fs = min(response.fs for response in responses)
        responses.append(self.adapter.analyse(replace(sample, known_fs=known_fs)))
        return min(reversed(responses), key=lambda response: response.fs)

    @cached_property
    def _outside_small_zones(self) -> list[np.ndarray]:
        """For each group of small zones, True for the elements that are in none of them."""
        nothing = np.zeros(self.mesh.elements, dtype=bool)
        outside = []
        for group in self.small_zones:
            masks = [zone.unyielding(self.mesh) for zone in group]
            outside.append(np.all([nothing if mask is None else mask for mask in masks], axis=0))
        return outside

    def _typical(self, scalars: np.ndarray) -> Callable[[int], Sample]:
        """The mean ground under a vector's levels and loads, at any time."""
        assert self.ground
        if self.water:
            return self.water.of_the_mean(scalars).at
        sample = replace(self.adapter.mean, loads=self.ground.scalars.loads(scalars).on_ground(self.mesh))
        return lambda _: sample

    def _checked_displacements(self, response: Response) -> np.ndarray | None:
        if response.fault:
            return None
        if not -99 < response.fs < math.inf:  # a margin may be below 0, but -99 and -999 stand for errors
            raise RunError(f"the solver returned FS = {response.fs}. It must be a finite number, not a code.")
        if self.whole_elements and response.surface is not None:
            raise InputError("sliding_volume: is for a solver that gives displacements. Remove it.")
        if response.displacements is None:
            return None
        displacements = np.asarray(response.displacements, dtype=float)
        if displacements.shape[:1] != self.mesh.nodes.shape[:1] or not np.isfinite(displacements).all():
            raise RunError(
                f"displacements must be finite, with a row for each of the {len(self.mesh.nodes)} nodes; "
                f"the solver returned an array of shape {displacements.shape}."
            )
        return displacements.reshape(len(displacements), -1)


def _picklable(response: Response, sensitivity: np.ndarray | None) -> Response:
    """A response whose sensitivities are computed already, so that it no longer refers to the solver."""
    solver_warnings = response.solver_sensitivity
    return replace(
        response,
        sensitivity=None if sensitivity is None else partial(np.array, sensitivity),
        solver_sensitivity=partial(np.array, solver_warnings()) if solver_warnings else None,
    )


def _unconverged(mass: SlidingMass, seconds: float) -> tuple[float, ...]:
    """The outcome of a sample that is counted as failing, since no FS shows that it stands."""
    known = {f"sliding_{name}": float(value) for name, value in mass._asdict().items()}
    known |= {
        "response": 0.0,
        "fs": 0.0,
        "converged": 0.0,
        "lower_bound": 0.0,
        "fault": 0.0,
        "seconds": seconds,
    }
    return tuple(known.get(name, math.nan) for name in COLUMNS)


def sample_on(mesh: Mesh, properties: Properties) -> Sample:
    """A solver's sample from the properties of a mesh's elements, with any loads of the mesh's file."""
    # Later samples share the geometry, so a model may not write to it.
    geometry = {name: getattr(mesh, name).view() for name in ("centroids", "volumes", "nodes")}
    for array in geometry.values():
        array.flags.writeable = False
    loads = properties["loads"].on_ground(mesh)
    if mesh.origin and not mesh.origin.as_it_is:
        loads = Loading.of(loads.actions + file_loading(mesh.origin.loads).actions)
    properties = properties | {"loads": loads}
    parameters = {key: value for key, value in properties.items() if "." in key}
    common = {key: value for key, value in properties.items() if key not in parameters}
    return Sample(**common, **geometry, parameters=parameters)
