"""Find a sample's least FS through a transient flow, with few analyses."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from slopewrap.model.water.groundwater import SampleWater
from slopewrap.solvers.adapter import Response, Sample

PARTS = 4  # of the times, that are analysed before any is chosen
NEAR = 1.1  # a dip of FS within this factor of the least is followed down too


def worst_time(
    water: SampleWater, analyse: Callable[[Sample], Response], key: str, at_every_time: bool
) -> tuple[int, Sample, Response]:
    """The index of the worst time, the sample then, and its response.

    `key` names the figure of the response that is to be least. For a transient flow, the response has that
    figure's history.
    """
    hours = water.groundwater.hours
    analysed: dict[int, tuple[Sample, Response]] = {}
    wanted = set(range(len(hours))) if at_every_time else _likely(water)
    while wanted:
        for time in sorted(wanted):
            sample = water.at(time)
            response = analyse(sample)
            if response.fault:
                return time, sample, response
            analysed[time] = sample, response
        times = np.array(sorted(analysed))
        values = np.array([getattr(analysed[time][1], key) for time in times])
        wanted = _between(times, values)
    worst = int(times[np.argmin(values)])
    sample, response = analysed[worst]
    if len(hours) > 1:
        converged = all(at_time.converged for _, at_time in analysed.values())
        response = replace(response, history=np.array([hours[times], values]), converged=converged)
    return worst, sample, water.by_own_properties(worst, sample, response)


def _likely(water: SampleWater) -> set[int]:
    """The times to analyse first.

    They are even steps, and those when the ground is wettest near its surface, is wettest in all, and
    drives hardest.
    """
    times = set(np.linspace(0, len(water.groundwater.hours) - 1, PARTS + 1).round().astype(int).tolist())
    if water.history and water.groundwater.flow and len(times) > 1:
        flow = water.groundwater.flow.flow
        moments = water.history.moments
        heads = np.array([moment.heads for moment in moments])
        standing = np.array([moment.standing for moment in moments])
        pipes = water.history.newton.pipes
        mesh = flow.mesh
        volumes = np.add.reduceat(pipes.volumes, pipes.firsts[:-1])
        is_shallow = mesh.depths < 0.1 * mesh.depths.max()
        areas = flow.boundary.ground_areas[:, 1]
        pressure = heads.clip(0) @ volumes / volumes.sum()
        shallow_wetness = heads.clip(-10) @ (volumes * is_shallow)
        unbalanced_pressure = pressure - standing @ areas / areas.sum()
        times |= {int(np.argmax(series)) for series in (shallow_wetness, pressure, unbalanced_pressure)}
    return times


def _between(times: np.ndarray, values: np.ndarray) -> set[int]:
    """The middle of each gap that is beside a dip, or in which FS passes 1."""
    padded = np.pad(values, 1, constant_values=np.inf)
    is_dip = (values < padded[:-2]) & (values <= padded[2:]) & (values <= NEAR * abs(values.min()))
    is_wanted = is_dip[:-1] | is_dip[1:] | np.diff(values < 1)
    return set(((times[:-1] + times[1:]) // 2)[is_wanted & (np.diff(times) > 1)].tolist())
