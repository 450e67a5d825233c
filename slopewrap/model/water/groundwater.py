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
    def __init__(
        self, ground: Ground, mesh: Mesh, dry: Sample, soils: np.ndarray, flow: ModelFlow | None
    ) -> None:
        """`dry` is the mean ground before its water is placed, and `soils` are those of its elements."""
        self.ground = ground
        self.flow = flow
        self.forces = Forces(mesh)
        self._dry = dry
        self._soils = soils
        self.transfer = flow and Transfer(flow.flow, mesh)
        self.hours = flow.hours if flow else np.zeros(1)
        self.past = StressPath(ground.study, self.forces) if ground.study.needs_stresses else None

    def of(self, dry: Sample, soils: np.ndarray, vector: np.ndarray) -> "SampleWater":
        return SampleWater(
            self, dry, self._setting(soils, vector), self.flow.solve(vector) if self.flow else None
        )

    def of_the_mean(self, vector: np.ndarray | None = None) -> "SampleWater":
        """In the mean ground. A vector gives only its levels, rain and loads."""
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
            self.forces.mesh, faces.elements, faces.nodes, lambda _, points: 1 + 0 * points[..., 0]
        )


@dataclass(frozen=True)
class SampleWater:
    home: Groundwater
    dry: Sample
    setting: Setting
    history: FlowHistory | None

    def at(self, time: int) -> Sample:
        """The sample at one of `home.hours`."""
        sample, gain = self._wet(time)
        own = self._in_situ(sample, gain)
        return own.sample if own else replace(sample, cohesion=sample.cohesion + gain)

    def _in_situ(self, sample: Sample, gain: np.ndarray | float) -> InSitu | None:
        if not (past := self.home.past):
            return None
        stressed = past.stressed(sample, self.setting, self._weights)
        return InSitu(self.home.ground.study, self.setting, sample, stressed, gain)

    def _wet(self, time: int) -> tuple[Sample, np.ndarray | float]:
        """With its strengths as they were drawn; and the cohesion that suction adds."""
        water: tuple[PoreWater, ...] = ()
        for each in self.dry.loads.water:
            if isinstance(each, UnsolvedFlow):
                assert self.history and self.home.transfer
                each = self.home.transfer.water(self.history.moments[time])
            water = each.placed(self.setting, water)
        mesh = self.home.forces
        dry = self.dry
        for load in dry.loads.applied:
            water = load.with_excess(self.setting, water)
        corners = total_at_corners(mesh, water)
        loads = Loading.of([*water, *dry.loads.applied])
        gain = mesh.mean(self._gain(corners)) if self.home.ground.study.has_suction else 0.0
        return replace(
            dry, loads=loads, unit_weight=self._weights(corners), pore_pressure=mesh.mean(corners)
        ), gain

    def _weights(self, pressures: np.ndarray) -> np.ndarray:
        study = self.home.ground.study
        mesh = self.home.forces
        if not study.has_wet_weights:
            return self.dry.unit_weight
        pressures = (
            np.maximum(pressures, self.dry.loads.water[0].at_corners(mesh)) if study.drawdown else pressures
        )
        soils = [study.soils[name] for name in self.setting.names]
        ratios = np.array([(soil.saturated_unit_weight or 0) / mean(soil.unit_weight) or 1 for soil in soils])
        return self.dry.unit_weight * (1 + wet_shares(mesh, pressures) * (ratios[self.setting.soils] - 1))

    def _gain(self, pressures: np.ndarray) -> np.ndarray:
        """The cohesion that suction adds, at the elements' corners."""
        setting = self.setting
        gain = np.zeros(pressures.shape)
        for number, name in enumerate(setting.names):
            soil = self.home.ground.study.soils[name]
            here = setting.soils == number
            suction = np.clip(-pressures[here], 0, soil.suction_limit)
            if soil.suction_angle == "saturation" and soil.retention:
                amounts = {
                    key: setting.values[f"soils.{name}.retention.{key}"] for key in soil.retention.amounts()
                }
                share = soil.retention.shares(amounts, suction / setting.water_unit_weight)[1]
                gain[here] = suction * share * self.dry.tan_friction_angle[here, None]
            elif soil.suction_angle:
                gain[here] = suction * np.tan(
                    np.radians(min(setting.values[f"soils.{name}.suction_angle"], 89))
                )
        return gain

    def by_own_properties(self, time: int, sample: Sample, response: Response) -> Response:
        """With a sensitivity to the properties as they were drawn: a row for each of the study's keys."""
        if not response.sensitivity:
            return response
        own = cache(response.sensitivity)
        by_drawn = partial(self._sensitivity, time, sample, response.displacements, own)
        return replace(response, sensitivity=by_drawn, solver_sensitivity=own)

    def _sensitivity(
        self, time: int, sample: Sample, displacements: np.ndarray | None, solver: Callable[[], np.ndarray]
    ) -> np.ndarray:
        study = self.home.ground.study
        wet, gain = self._wet(time)
        slopes = solver()[:4].copy()
        by_cohesion = solver()[0] / np.maximum(sample.cohesion, 1e-300)
        if in_situ := self._in_situ(wet, gain):
            slopes, more, by_pressure = in_situ.by_drawn(solver())
        else:
            slopes[0], more, by_pressure = by_cohesion * self.dry.cohesion, slopes[:0], 0 * by_cohesion
        follows = np.array([study.soils[name].suction_angle == "saturation" for name in self.setting.names])
        slopes[1] += by_cohesion * gain * follows[self.setting.soils]
        if not (study.random_permeability and self.history and self.home.transfer):
            return np.vstack([slopes, more])
        assert displacements is not None
        moved = self.home.forces.scaled(displacements, solver(), sample.unit_weight, sample.ru, sample.loads)
        by_load = -np.sum(self.home.ground_areas * moved, axis=1)
        across, up = self.home.transfer.by_permeability(
            self.history, time, self._by_pressure(time, moved, by_cohesion, by_pressure), by_load
        )
        is_isotropic = sample.vertical_permeability == 0
        return np.vstack([slopes, across + up * is_isotropic, up * ~is_isotropic, more])

    def _by_pressure(
        self, time: int, moved: np.ndarray, by_cohesion: np.ndarray, by_stress: np.ndarray
    ) -> np.ndarray:
        """d ln FS by the flow's pressure at each of the model's nodes, with the mechanism held fixed."""
        assert self.history and self.home.transfer
        mesh = self.home.forces
        values = self.home.transfer.water(self.history.moments[time]).values
        corners = values[mesh.corners]
        lines = self.home.ground.study.piezometric_lines
        is_own = ~np.isin(self.setting.names, [name for line in lines for name in line.soils])[
            self.setting.soils
        ]
        slopes = (self._gain(corners + 1e-3) - self._gain(corners)) / 1e-3 * (by_cohesion * is_own)[:, None]
        slopes += (by_stress * is_own)[:, None] * (corners > 0)
        pulls = np.split(
            (moved.T @ mesh.weights).T * is_own[:, None],
            np.cumsum([len(c) for c in mesh.mesh.cells.values()]),
        )
        rates = np.zeros(len(values))
        for (kind, cells), pull, own in zip(
            mesh.mesh.cells.items(), pulls, mesh.by_kind(slopes).values(), strict=False
        ):
            np.add.at(rates, cells, np.einsum("eni,ei->en", mesh.gradients(kind), pull) * (values[cells] > 0))
            np.add.at(rates, cells[:, : own.shape[1]], own / own.shape[1])
        return rates
