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
    """The time, the sample then, and its response. That has the history of `key`, if the flow is
    transient."""
    hours = water.home.hours
    found = dict[int, tuple[Sample, Response]]()
    wanted = set(range(len(hours))) if at_every_time else _likely(water)
    while wanted:
        for time in sorted(wanted):
            found[time] = (sample := water.at(time)), analyse(sample)
            if found[time][1].fault:
                return time, *found[time]
        times = np.array(sorted(found))
        values = np.array([getattr(found[time][1], key) for time in times])
        wanted = _between(times, values)
    worst = int(times[np.argmin(values)])
    sample, response = found[worst]
    if len(hours) > 1:
        converged = all(each.converged for _, each in found.values())
        response = replace(response, history=np.array([hours[times], values]), converged=converged)
    return worst, sample, water.by_own_properties(worst, sample, response)


def _likely(water: SampleWater) -> set[int]:
    """Even steps; and the times when the ground is wettest near its surface, is wettest in all, and drives
    hardest."""
    times = set(np.linspace(0, len(water.home.hours) - 1, PARTS + 1).round().astype(int).tolist())
    if water.history and water.home.flow and len(times) > 1:
        flow = water.home.flow.flow
        moments = water.history.moments
        heads, standing = (
            np.array([getattr(each, name) for each in moments]) for name in ("heads", "standing")
        )
        pipes = water.history.newton.pipes
        mesh = flow.mesh
        volumes = np.add.reduceat(pipes.volumes, pipes.firsts[:-1])
        is_shallow = mesh.depths < 0.1 * mesh.depths.max()
        areas = flow.boundary.ground_areas[:, 1]
        pressure = heads.clip(0) @ volumes / volumes.sum()
        signs = [
            heads.clip(-10) @ (volumes * is_shallow),
            pressure,
            pressure - standing @ areas / areas.sum(),
        ]
        times |= {int(np.argmax(each)) for each in signs}
    return times


def _between(times: np.ndarray, values: np.ndarray) -> set[int]:
    """The middle of each gap that is beside a dip, or in which FS passes 1."""
    padded = np.pad(values, 1, constant_values=np.inf)
    is_dip = (values < padded[:-2]) & (values <= padded[2:]) & (values <= NEAR * abs(values.min()))
    is_wanted = is_dip[:-1] | is_dip[1:] | np.diff(values < 1)
    return set(((times[:-1] + times[1:]) // 2)[is_wanted & (np.diff(times) > 1)].tolist())
