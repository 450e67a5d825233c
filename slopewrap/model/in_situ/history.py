"""The effective vertical stresses of a sample, in each earlier stage and now."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.strength.strength import Stresses
from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import mean
from slopewrap.model.in_situ.overburden import ground_levels, on_the_ground, thicknesses
from slopewrap.solvers.adapter import Sample
from slopewrap.study.history import EarlierStage, StressHistory
from slopewrap.study.study import StudyDefinition
from slopewrap.water.excess import total_at_corners
from slopewrap.water.table import in_order
from slopewrap.water.water import Setting, wet_shares

LEAST_STRESS = 0.01  # kPa


class Stressed(NamedTuple):
    """A sample's stresses in every stage, with the terms that their sensitivity needs."""

    stresses: Stresses
    weights: list[np.ndarray]  # the unit weights in each stage
    total: np.ndarray  # the soil's own weight now, of which ru is a share
    new_fill: np.ndarray  # true for each element that was placed after the last earlier stage
    unconsolidated: np.ndarray  # the share of that fill's weight from which each element has no strength


class _Stage(NamedTuple):
    is_there: np.ndarray  # for each element
    ground: np.ndarray
    pore_pressure: np.ndarray | None  # at the corners. None: as today
    on_top: np.ndarray  # ponds, and soil that has gone since


class StressPath:
    """Finds the effective vertical stresses on one mesh, through the stages of a study's history."""

    def __init__(self, study: StudyDefinition, mesh: Forces) -> None:
        self._table = study.history or StressHistory()
        self._mesh = mesh
        self._unconsolidated = {
            name: 1 - self._table.degree(name) if soil.shansep else 0.0 for name, soil in study.soils.items()
        }

    def stressed(
        self, sample: Sample, setting: Setting, weigh: Callable[[np.ndarray], np.ndarray]
    ) -> Stressed:
        """The stresses of a sample whose water is placed. `weigh` turns pressures into unit weights."""
        mesh = self._mesh
        above = self._mesh.once(thicknesses)
        corners = total_at_corners(mesh, sample.loads.water)
        total = above @ sample.unit_weight
        stages = []
        weights = []
        for table, stage in zip(self._table.stages, self._stages, strict=True):
            if stage.pore_pressure is None:  # the water was as it is today
                pressures = corners
                ponds = on_the_ground(mesh, sample.loads.of(sample.loads.water))
            else:
                pressures = stage.pore_pressure
                ponds = np.zeros(len(total))  # those of the stage are in `on_top`
            weights.append(weigh(pressures) * stage.is_there)
            stress = (above @ weights[-1]) * (1 - sample.ru) + stage.on_top + ponds
            surcharges = self._surcharges(table, setting, wet_shares(mesh, pressures))
            stress += surcharges - np.maximum(mesh.mean(pressures), 0)
            stages.append(stress * stage.is_there)
        loaded = total + on_the_ground(mesh, sample.loads)
        wet = wet_shares(mesh, corners)
        new_fill = ~self._stages[-1].is_there if self._stages else np.zeros(len(total), dtype=bool)
        unconsolidated = np.array([self._unconsolidated[name] for name in setting.names])[setting.soils]
        unconsolidated *= ~new_fill
        fill_weight = above @ (new_fill * sample.unit_weight) * (1 - sample.ru)
        fill_buoyancy = above @ (new_fill * wet) * setting.water_unit_weight
        excess = unconsolidated * np.maximum(fill_weight - fill_buoyancy, 0)
        stages.append(loaded - sample.ru * total - np.maximum(mesh.mean(corners), 0) - excess)
        state_stages, ocr_and_pop = self._states(setting)
        stresses = Stresses(
            np.maximum(stages, LEAST_STRESS), wet, state_stages, ocr_and_pop, float(loaded.max())
        )
        return Stressed(stresses, [*weights, sample.unit_weight], total, new_fill, unconsolidated)

    def _surcharges(self, table: EarlierStage, setting: Setting, wet: np.ndarray) -> np.ndarray | float:
        loads = [
            surcharge.action("history", {"pressure": mean(surcharge.pressure)})
            for surcharge in table.surcharge
        ]
        points = self._mesh.mesh.centroids
        return sum(load.under(points) * (1 - wet * (1 - load.degrees(setting))) for load in loads)

    def _states(self, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
        """For each element: the stage of its state, and any OCR and POP that replace its soil's, or NaN."""
        elements = len(setting.soils)
        is_there = [stage.is_there for stage in self._stages] + [np.ones(elements, dtype=bool)]
        first_stages = np.argmax(is_there, axis=0)
        stages = first_stages.copy()
        ocr = np.full(elements, np.nan)
        pop = np.full(elements, np.nan)
        for index, state in enumerate(self._table.states):
            inside, share_down = self._state_elements[index]
            place = f"history.states.{index + 1}."
            at_top = setting.values[place + ("pop" if state.ocr is None else "ocr")]
            at_base = setting.values.get(place + "at_base", at_top)
            values = at_top + share_down * (at_base - at_top)
            ocr[inside] = 1 if state.ocr is None else values
            pop[inside] = values if state.ocr is None else 0
            stages[inside] = np.maximum(state.stage - 1, first_stages[inside])
        return stages, np.array([ocr, pop])

    @cached_property
    def _state_elements(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The elements of each state, and how far down its polygon each is, from 0 to 1."""
        states = []
        x, y = self._mesh.mesh.centroids.T[:2]
        for number, state in enumerate(self._table.states, start=1):
            shape = shapely.make_valid(shapely.Polygon(state.polygon))
            inside = np.flatnonzero(shapely.contains_xy(shape, x, y))
            if not len(inside):
                raise InputError(
                    f"history.states, entry {number}.polygon: holds no soil. Check its coordinates."
                )
            # A vertical line through each centroid is cut to the polygon.
            ends = np.stack(np.broadcast_arrays(x[inside, None], np.array(shape.bounds[1::2])), axis=2)
            _, low, _, high = shapely.bounds(shapely.intersection(shapely.linestrings(ends), shape)).T
            states.append((inside, (high - y[inside]) / (high - low)))
        return states

    @cached_property
    def _stages(self) -> list[_Stage]:
        mesh = self._mesh
        stages = []
        x, y = mesh.mesh.centroids.T[:2]
        today = mesh.once(ground_levels)
        for number, table in enumerate(self._table.stages, start=1):
            ground = np.interp(x, *in_order(table.ground).T) if table.ground else today
            removed = np.maximum(ground - today, 0)
            pressures = None
            if np.quantile(removed, 0.995) > 0.05 and not table.removed_unit_weight:
                raise InputError(
                    f"history.stages, entry {number}.removed_unit_weight: is missing. The ground then was "
                    f"above today's at x = {x[removed.argmax()]:.4g}, so give the weight of what has gone."
                )
            on_top = removed * (table.removed_unit_weight or 0)
            if water := table.water:
                amounts = {key: mean(value) for key, value in water.amounts().items()}
                line = water.hydrostatic("history", amounts)
                line = line.stopped_at(in_order(table.ground)) if table.ground else line.on_ground(mesh.mesh)
                pressures = water.at_corners(mesh, line, amounts, ground[:, None] if table.ground else None)
                on_top = on_top + water.unit_weight * np.maximum(line.level(x) - ground, 0)
            stages.append(_Stage(y < ground, ground, pressures, on_top))
        return stages
