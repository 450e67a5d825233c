"""The factor of safety as a limit analysis, solved by Douglas-Rachford splitting.

FS is the largest F for which some stress field carries the loads and lies inside the yield surface at
c / F and tan(phi) / F (Calpa et al. 2024). The iteration alternates two projections of a trial stress t:
onto the yield surface, point by point, and onto equilibrium, with the one elastic factorisation.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from slopewrap.core.compiled import kernel
from slopewrap.solvers.fe.bars import Bars
from slopewrap.solvers.fe.body import Body
from slopewrap.solvers.fe.one_way import OneWay
from slopewrap.solvers.fe.points import Points
from slopewrap.solvers.fe.soil import SoilValues

# These set the pace of convergence, not its limit.
LAME = 3.0  # Lame's lambda over 2G in the elasticity that measures distance
RELAXATION = 1.8
TANGENT_STEPS = 3  # between new tangents to curved envelopes
WARM_UP = 12  # passes that only bring F near, with the elastic stress
_TINY = 1e-300


# Step 2 of `iterate`: from t, p and the forces of the bars and ratchets to u and B u.
Equilibrate = Callable[[np.ndarray, np.ndarray, np.ndarray | None], tuple[np.ndarray, np.ndarray]]


class CollapseStep(NamedTuple):
    """The estimate of FS and of the mechanism after one step of the collapse iteration."""

    fs: float
    residual: float  # the misfit between plastic and total strain, over plastic strain
    flow: float  # the size of the mechanism, in yield strains
    displacements: np.ndarray  # in the body's layout
    dissipation: Callable[[], np.ndarray]  # it may be called once the last step is taken
    cohesion: np.ndarray  # at each point; of the tangent, where the envelope is curved
    bars: Bars | None = None


class PlasticFlow(NamedTuple):
    """The size of the mechanism in yield strains: where it starts, and the most that it may grow to."""

    first: float
    most: float = 32.0


def iterate(
    body: Body,
    soil: SoilValues,
    load: np.ndarray,
    plan: PlasticFlow,
    with_friction: bool,
    bars: Bars | None = None,
    one_way: OneWay | None = None,
) -> Iterator[CollapseStep]:
    """Endless steps towards collapse, given the soil at each integration point.

    Unless F is to divide tan(phi) too, it is the collapse load factor: multiplying every load by F is the
    same as dividing the cohesion and the tensile strength by it.

    1. p = t - z, where z is the admissible stress nearest to t at the current F.
    2. u = K^-1 (f - B' w (t - 2 p)).
    3. t += RELAXATION (C B u - p). At the limit p = C B u: u is the mechanism and z is in equilibrium.
    4. F moves so that F D stays at a set value, where D is minus the derivative of dissipation by ln F.
       That fixes the size of the mechanism, which is kept at `flow` times the yield strain.
    5. FS = F exp((z : B u - f u) / D), the F at which u's dissipation would equal the work of the loads.
       It settles sooner than F does.

    A small flow lets a rival mechanism take over quickly. A large one sharpens a shear band quickly, which
    shows as a rising FS; so the flow grows when FS is still rising late.
    """
    points = Points(body, soil, with_friction)
    trial = points.trial
    plastic = points.plastic
    equilibrate = direct_equilibrium(body, load) if body.precision is np.float64 else _by_changes(body, load)
    links = [link for link in (bars, one_way) if link]

    def advance(relaxation: float) -> tuple[np.ndarray, Sequence[float]]:
        link_forces = reduce(np.add, [link.forces() for link in links]) if links else None
        displacements, strain = equilibrate(trial, plastic, link_forces)
        sums = _advance(trial, plastic, strain, body.moduli, body.weights, body.lame, relaxation)
        for link in links:
            sums = np.add(sums, link.advance(displacements, relaxation)).tolist()
        return displacements, sums

    def dissipation() -> np.ndarray:
        in_bars = bars.project(factor)[0] if bars else 0.0
        return points.dissipation(factor, in_bars)

    advance(1.0)
    factor, target = _starting_values(points)
    flow = plan.first
    count = -WARM_UP
    history = []
    while True:
        if soil.curves is not None and count % TANGENT_STEPS == 0 and count > -WARM_UP:
            points.follow_curves(factor)
        rate, curvature = points.project(factor)
        for link in links:
            rate, curvature = np.add((rate, curvature), link.project(factor)).tolist()
        if count >= 0:
            displacements, (work, misfit, size) = advance(RELAXATION)
            excess_work = work - float(np.vdot(load, displacements))
            fs = factor * math.exp(_clip(excess_work / (rate + _TINY), 1.0))
            history.append(fs)
            residual = math.sqrt(max(misfit, 0) / (size + _TINY))
            yield CollapseStep(fs, residual, flow, displacements, dissipation, soil.cohesion, bars)
            if count % 5 == 4 and size > 0:
                if count > 30 and history[-1] > history[-6] > history[-11]:
                    flow = min(1.3 * flow, plan.most)
                scale = min(max(flow * rate / size, 0.5), 2.0)
                if count >= 20:
                    scale = scale**0.5
                trial += (scale - 1) * plastic
                for link in links:
                    link.trial += (scale - 1) * link.plastic
                target = target * scale
                rate = rate * scale
        damping = 1 if count < 0 else 2 * flow
        newton_step = (target / factor - rate) / (curvature + damping * rate + _TINY)  # in ln F
        factor *= math.exp(_clip(newton_step, 0.3))
        if count >= 10:  # F would swing about FS for ever on some meshes, without this pull towards it
            factor *= math.exp(_clip(0.3 * math.log(history[-1] / factor), 0.02))
        count += 1


def _starting_values(points: Points) -> tuple[float, float]:
    """Return the first F, and the first value at which F D is held, from the elastic trial stress."""
    trial = points.trial
    soil = points.soil
    compliance = points.compliance
    mean_stress = trial[:3].mean(axis=0)
    deviator = trial[:3] - mean_stress
    squares = (deviator**2).sum(axis=0) + 2 * (trial[3:] ** 2).sum(axis=0)
    strength = soil.cohesion + soil.tan_phi * np.abs(mean_stress)
    if soil.is_confined is not None:  # or else F would start thousands of times too high
        squares = squares * ~soil.is_confined
    guess = float((strength * np.sqrt(2 * squares)) @ compliance / (squares @ compliance + _TINY))
    factor = guess / min(max(guess, 0.5), 5.0) + _TINY  # 1, unless the soil is absurdly weak or strong
    return factor, 0.03 * factor * float(squares @ compliance)


def direct_equilibrium(body: Body, load: np.ndarray) -> Equilibrate:
    """Return a function that takes step 2 of `iterate`, for a body in double precision."""
    reflected = np.empty((6, len(body.weights)))

    def equilibrate(
        trial: np.ndarray, plastic: np.ndarray, link_forces: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        np.multiply(plastic, -2, out=reflected)
        np.add(reflected, trial, out=reflected)
        on_soil = load if link_forces is None else load - link_forces
        displacements = body.solve(on_soil - body.forces(reflected))
        return displacements, body.strain(displacements)

    return equilibrate


def _by_changes(body: Body, load: np.ndarray) -> Equilibrate:
    """Return a function that takes step 2 of `iterate`, for a body in single precision.

    It solves only for the change since the last step, so that rounding errors die away as the steps do.
    """
    elastic = body.solve(load)
    displacements = elastic.astype(float)
    strain = body.strain(elastic).astype(float)
    reflected = np.zeros(strain.size)
    fall = np.empty(strain.size, elastic.dtype)
    last_link_forces = np.zeros(load.shape)

    def equilibrate(
        trial: np.ndarray, plastic: np.ndarray, link_forces: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        nonlocal displacements, strain, last_link_forces
        _reflect(trial.ravel(), plastic.ravel(), reflected, fall)
        forces = body.forces(fall)
        if link_forces is not None:
            forces = (forces + (last_link_forces - link_forces)).astype(forces.dtype)
            last_link_forces = link_forces
        change = body.solve(forces)
        displacements = displacements + change
        strain += body.strain(change)
        return displacements, strain

    return equilibrate


@kernel
def _reflect(trial: np.ndarray, plastic: np.ndarray, reflected: np.ndarray, fall: np.ndarray) -> None:
    """Bring `reflected` to t - 2 p, and write its fall. What rounding loses is left for the next step."""
    for i in range(len(trial)):
        fall[i] = reflected[i] - (trial[i] - 2 * plastic[i])
        reflected[i] -= fall[i]


def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def _advance(
    trial: np.ndarray,
    plastic: np.ndarray,
    strain: np.ndarray,
    moduli: np.ndarray,
    weights: np.ndarray,
    lame: float,
    relaxation: float,
) -> tuple[float, float, float]:
    """t += relaxation (C e - p). Returns the work (t - p) : e and the squared norms of C e - p and of p."""
    work = misfit = size = 0.0
    poisson = lame / (1 + 3 * lame)
    for i in range(len(moduli)):
        swell = lame * (strain[0, i] + strain[1, i] + strain[2, i])
        point_work = point_misfit = point_size = trace_misfit = trace_size = 0.0
        for c in range(6):
            p = plastic[c, i]
            e = strain[c, i]
            r = moduli[i] * (e + swell if c < 3 else e / 2) - p
            point_work += (trial[c, i] - p) * e
            trial[c, i] += relaxation * r
            point_misfit += r * r if c < 3 else 2 * r * r
            point_size += p * p if c < 3 else 2 * p * p
            trace_misfit += r if c < 3 else 0.0
            trace_size += p if c < 3 else 0.0
        work += weights[i] * point_work
        misfit += weights[i] / moduli[i] * (point_misfit - poisson * trace_misfit * trace_misfit)
        size += weights[i] / moduli[i] * (point_size - poisson * trace_size * trace_size)
    return work, misfit, size
