"""Put a sample's water on its model's mesh, at any time, and give the soil the strength that follows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.loads.load import Loading
from slopewrap.core.tables.distribution import mean
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.pressure import face_forces
from slopewrap.model.in_situ.history import StressPath
from slopewrap.model.in_situ.strengths import InSitu
from slopewrap.model.water.flow import ModelFlow, Transfer
from slopewrap.solvers.adapter import Response, Sample
from slopewrap.water.excess import total_at_corners
from slopewrap.water.flow.flow import FlowHistory
from slopewrap.water.seepage import UnsolvedFlow
from slopewrap.water.water import PoreWater, Setting, wet_shares


class Groundwater:
    """What all the samples of a model share, to have their water placed on its mesh."""

    def __init__(
        self, ground: Ground, mesh: Mesh, dry: Sample, soils: np.ndarray, flow: ModelFlow | None
    ) -> None:
        """`dry` is the mean ground before its water is placed, and `soils` are those of its elements."""
        self.ground = ground
        self.flow = flow
        self.forces = Forces(mesh)
        self._dry = dry
        self._soils = soils
        self.transfer = Transfer(flow.flow, mesh) if flow else None
        self.hours = flow.hours if flow else np.zeros(1)
        self.stress_path = StressPath(ground.study, self.forces) if ground.study.needs_stresses else None

    def of(self, dry: Sample, soils: np.ndarray, vector: np.ndarray) -> "SampleWater":
        """The water of a sample. `dry` is the sample as drawn, and `soils` are its elements' soils."""
        setting = self._setting(soils, vector)
        history = self.flow.solve(vector) if self.flow else None
        return SampleWater(self, dry, setting, history)

    def of_the_mean(self, vector: np.ndarray | None = None) -> "SampleWater":
        """The water in the mean ground. A vector gives only its levels, rain and loads."""
        dry = self._dry
        if vector is not None:
            dry = replace(dry, loads=self.ground.scalars.loads(vector).on_ground(self.forces.mesh))
        history = self.flow.solve(vector, only_scalars=True) if self.flow else None
        return SampleWater(self, dry, self._setting(self._soils, vector), history)

    def _setting(self, soils: np.ndarray, vector: np.ndarray | None) -> Setting:
        ground = self.ground
        return Setting(
            self.forces,
            ground.strata.names,
            soils,
            ground.scalars.values(vector),
            ground.study.water_unit_weight,
        )

    @cached_property
    def ground_areas(self) -> np.ndarray:
        """The nodal forces of a unit pressure on the ground."""
        faces = self.forces.faces
        return face_forces(
            self.forces.mesh, faces.elements, faces.nodes, lambda _, points: np.ones(points.shape[:-1])
        )


@dataclass(frozen=True)
class SampleWater:
    """One sample with its solved flow, which gives the sample that a solver takes at any time."""

    groundwater: Groundwater
    dry: Sample
    setting: Setting
    history: FlowHistory | None

    def at(self, time: int) -> Sample:
        """The sample at one of `groundwater.hours`."""
        sample, gain = self._wet(time)
        in_situ = self._in_situ(sample, gain)
        return in_situ.sample if in_situ else replace(sample, cohesion=sample.cohesion + gain)

    def _in_situ(self, sample: Sample, gain: np.ndarray | float) -> InSitu | None:
        if not self.groundwater.stress_path:
            return None
        stressed = self.groundwater.stress_path.stressed(sample, self.setting, self._weights)
        return InSitu(self.groundwater.ground.study, self.setting, sample, stressed, gain)

    def _wet(self, time: int) -> tuple[Sample, np.ndarray | float]:
        """The sample with its water placed but its strengths as drawn, and the cohesion that suction adds."""
        water: tuple[PoreWater, ...] = ()
        for source in self.dry.loads.water:
            if isinstance(source, UnsolvedFlow):
                assert self.history and self.groundwater.transfer
                source = self.groundwater.transfer.water(self.history.moments[time])
            water = source.placed(self.setting, water)
        mesh = self.groundwater.forces
        dry = self.dry
        for load in dry.loads.applied:
            water = load.with_excess(self.setting, water)
        corners = total_at_corners(mesh, water)
        loads = Loading.of([*water, *dry.loads.applied])
        gain = mesh.mean(self._gain(corners)) if self.groundwater.ground.study.has_suction else 0.0
        wet = replace(dry, loads=loads, unit_weight=self._weights(corners), pore_pressure=mesh.mean(corners))
        return wet, gain

    def _weights(self, pressures: np.ndarray) -> np.ndarray:
        study = self.groundwater.ground.study
        mesh = self.groundwater.forces
        if not study.has_wet_weights:
            return self.dry.unit_weight
        if study.drawdown:  # soil that was under water stays saturated
            pressures = np.maximum(pressures, self.dry.loads.water[0].at_corners(mesh))
        soils = [study.soils[name] for name in self.setting.names]
        ratios = np.array([(soil.saturated_unit_weight or 0) / mean(soil.unit_weight) or 1 for soil in soils])
        return self.dry.unit_weight * (1 + wet_shares(mesh, pressures) * (ratios[self.setting.soils] - 1))

    def _gain(self, pressures: np.ndarray) -> np.ndarray:
        """The cohesion that suction adds, at the elements' corners."""
        setting = self.setting
        gain = np.zeros(pressures.shape)
        for number, name in enumerate(setting.names):
            soil = self.groundwater.ground.study.soils[name]
            here = setting.soils == number
            suction = np.clip(-pressures[here], 0, soil.suction_limit)
            if soil.suction_angle == "saturation" and soil.retention:
                amounts = {
                    key: setting.values[f"soils.{name}.retention.{key}"] for key in soil.retention.amounts()
                }
                share = soil.retention.shares(amounts, suction / setting.water_unit_weight)[1]
                gain[here] = suction * share * self.dry.tan_friction_angle[here, None]
            elif soil.suction_angle:
                angle = min(setting.values[f"soils.{name}.suction_angle"], 89)
                gain[here] = suction * np.tan(np.radians(angle))
        return gain

    def by_own_properties(self, time: int, sample: Sample, response: Response) -> Response:
        """The response with its sensitivity to the properties as they were drawn, a row for each key."""
        if not response.sensitivity:
            return response
        solver_warnings = cache(response.sensitivity)
        by_drawn = partial(self._sensitivity, time, sample, response.displacements, solver_warnings)
        return replace(response, sensitivity=by_drawn, solver_sensitivity=solver_warnings)

    def _sensitivity(
        self,
        time: int,
        sample: Sample,
        displacements: np.ndarray | None,
        solver_sensitivity: Callable[[], np.ndarray],
    ) -> np.ndarray:
        study = self.groundwater.ground.study
        wet, gain = self._wet(time)
        slopes = solver_sensitivity()[:4].copy()
        by_cohesion = solver_sensitivity()[0] / np.maximum(sample.cohesion, 1e-300)
        if in_situ := self._in_situ(wet, gain):
            slopes, by_parameters, by_pressure = in_situ.by_drawn(solver_sensitivity())
        else:
            slopes[0] = by_cohesion * self.dry.cohesion
            by_parameters = np.empty((0, len(by_cohesion)))
            by_pressure = np.zeros_like(by_cohesion)
        gain_follows_friction = np.array(
            [study.soils[name].suction_angle == "saturation" for name in self.setting.names]
        )
        slopes[1] += by_cohesion * gain * gain_follows_friction[self.setting.soils]
        if not (study.random_permeability and self.history and self.groundwater.transfer):
            return np.vstack([slopes, by_parameters])
        assert displacements is not None
        moved = self.groundwater.forces.scaled(
            displacements, solver_sensitivity(), sample.unit_weight, sample.ru, sample.loads
        )
        by_load = -np.sum(self.groundwater.ground_areas * moved, axis=1)
        by_nodal_pressure = self._by_pressure(time, moved, by_cohesion, by_pressure)
        across, up = self.groundwater.transfer.by_permeability(self.history, time, by_nodal_pressure, by_load)
        is_isotropic = sample.vertical_permeability == 0
        return np.vstack([slopes, across + up * is_isotropic, up * ~is_isotropic, by_parameters])

    def _by_pressure(
        self, time: int, moved: np.ndarray, by_cohesion: np.ndarray, by_stress: np.ndarray
    ) -> np.ndarray:
        """d ln FS by the flow's pressure at each of the model's nodes, with the mechanism held fixed."""
        assert self.history and self.groundwater.transfer
        mesh = self.groundwater.forces
        values = self.groundwater.transfer.water(self.history.moments[time]).values
        corners = values[mesh.corners]
        lines = self.groundwater.ground.study.piezometric_lines
        under_lines = [name for line in lines for name in line.soils]
        feels_flow = ~np.isin(self.setting.names, under_lines)[self.setting.soils]
        # Pressure changes the strength: through suction, and through the effective stress.
        gain_slopes = (self._gain(corners + 1e-3) - self._gain(corners)) / 1e-3
        by_corner = gain_slopes * (by_cohesion * feels_flow)[:, None]
        by_corner += (by_stress * feels_flow)[:, None] * (corners > 0)
        # Its gradient is a body force, which does work as the elements move.
        movements = (moved.T @ mesh.weights).T * feels_flow[:, None]
        kind_ends = np.cumsum([len(cells) for cells in mesh.mesh.cells.values()])
        by_kind = zip(
            mesh.mesh.cells.items(),
            np.split(movements, kind_ends),
            mesh.by_kind(by_corner).values(),
            strict=False,
        )
        rates = np.zeros(len(values))
        for (kind, cells), movement, slopes in by_kind:
            work = np.einsum("eni,ei->en", mesh.gradients(kind), movement)
            np.add.at(rates, cells, work * (values[cells] > 0))
            corner_count = slopes.shape[1]
            np.add.at(rates, cells[:, :corner_count], slopes / corner_count)
        return rates
