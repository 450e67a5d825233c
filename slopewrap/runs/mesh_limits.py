"""FS with elements of no size, over that on a model's own mesh, for some ground near failure.

A collapse load converges in proportion to the size of the elements, whatever their order, since its shear
band is as thick as they are. Only finer meshes are used: on a coarser one, another slide may be the weakest.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopewrap.core.errors import InputError, RunError
from slopewrap.mesh.box import Box
from slopewrap.mesh.derive import extrude
from slopewrap.mesh.drawn.focus import CloseUp
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.build import build_model, close_up_model
from slopewrap.model.model import MeshedModel, Probe
from slopewrap.model.project import Project
from slopewrap.model.refinement import refinements
from slopewrap.model.results import Adaptation, AdaptiveStep
from slopewrap.reliability.likeness import separation
from slopewrap.reliability.samples import OUTCOME
from slopewrap.runs.probes import Probed, Prober

SMALL = 0.006  # refinement goes on while more than this share of FS is left to extrapolate
UNEVENNESS = 0.3  # the standard error of the part that is extrapolated, as a share of it
ROUGHNESS = 0.0015  # by which FS departs from a smooth trend, from one mesh to another like it
# Where a band follows an interface, FS may rest for a few meshes and then fall on. This is the standard error
# that it adds, as `benchmarks/mesh_limits.py` measures it.
RESTING = 0.003
# Costs are counted in elements, not in seconds, so that a seed always gives the same result.
MOST_ELEMENTS = 40_000
MOST_UNKNOWNS = 30_000
FEW_ELEMENTS = 1500  # such a mesh can afford twice the samples
ON_FINEST = 4  # the fewest samples that go on to each further mesh; about a third do


class Limit(NamedTuple):
    """The ratio of FS with elements of no size to FS on a model's mesh, and the meshes that gave it."""

    ratio: float
    error: float  # the standard error of its logarithm
    scales: list[float]  # of the other meshes' elements
    ratios: list[float]  # FS on each of those, over that on the model's own


def of_adaptation(adaptation: Adaptation) -> Limit | None:
    """The limit of a mesh that has refined itself, which was extrapolated at the mean values."""
    if adaptation.error is None:
        return None
    *earlier, last = adaptation.steps
    return Limit(
        1 / (1 + adaptation.error),
        UNEVENNESS * abs(adaptation.error),
        [step.band / (last.band or 1) for step in earlier],
        [step.fs / last.fs for step in earlier],
    )


@threadpool_limits.wrap(limits=1)
def by_refinement(
    project: Project, model: MeshedModel, probe: Probe, on_mesh: np.void, allowed_error: float
) -> tuple[Limit | None, list[float]]:
    """The limit from quadratic meshes that refine themselves for one slide, and the seconds of each solve.

    `on_mesh` is the probe's outcome on the model's own mesh. The limit is None if that slide could not be
    followed.
    """
    element_size = math.sqrt(np.prod(model.element_size))
    steps: list[AdaptiveStep] = []
    seconds = []
    limit = None
    try:
        for refined in refinements(project.with_chosen_size(model.name), model.name, MOST_UNKNOWNS, probe):
            outcome = np.array([refined.answer[0]], dtype=OUTCOME)
            seconds.append(float(outcome["seconds"][0]))
            if not refined.size:  # a shallow slide has won
                continue
            steps.append(refined.step)
            if len(steps) >= 3:
                # The first mesh may favour another face, and refinement then keeps to that.
                if separation(outcome, np.array([on_mesh]))[0, 0] >= 1:
                    return None, seconds
                fs, error = _at_no_size(steps)
                scales = [step.band / element_size for step in steps]
                ratios = [step.fs / on_mesh["solver_fs"] for step in steps]
                limit = Limit(fs / on_mesh["solver_fs"], math.hypot(error, RESTING), scales, ratios)
                if error < allowed_error:
                    break
    except (InputError, RunError):  # the meshes that could be solved stand
        pass
    return limit, seconds


def _at_no_size(steps: Sequence[AdaptiveStep]) -> tuple[float, float]:
    """FS on the line through the last two meshes, and its relative error, judged by the line before."""

    def intercept(coarse: AdaptiveStep, fine: AdaptiveStep) -> float:
        steps_left = min(fine.band / max(coarse.band - fine.band, 1e-12), 4.0)
        return fine.fs - steps_left * max(coarse.fs - fine.fs, 0.0)

    fs = max(intercept(steps[-2], steps[-1]), steps[-1].fs / 2)
    earlier_fs = intercept(steps[-3], steps[-2])
    extrapolated_share = steps[-1].fs / fs - 1
    drift = min(abs(earlier_fs / fs - 1) / 4, extrapolated_share + SMALL)
    return fs, math.hypot(UNEVENNESS * extrapolated_share, drift, ROUGHNESS)


def by_finer_meshes(
    project: Project,
    model: MeshedModel,
    probes: Sequence[Probe],
    prober: Prober,
    steepness: float,
    fewest: int = 1,
) -> Limit | None:
    """The limit from at least `fewest` meshes like the model's, each finer round the slides than the last.

    `steepness` is d ln Pf / d ln threshold. The limit is None if no finer mesh can be made or solved.
    """
    on_mesh = prober(model, probes)
    last_log_fs = _logarithms(on_mesh)
    box = _round_the_slides(model, on_mesh)
    axes = _refined_axes(model.mesh)
    most_elements = MOST_ELEMENTS / model.mesh.order**2
    # A facing is slow to factorise, and a transient flow takes several solves for each sample.
    if model.adapter.mean.loads.members or (project.study.seepage and project.study.seepage.duration):
        most_elements /= 2
    step = 0.5 if axes < 3 or 4 * model.mesh.elements < most_elements else 0.5**0.5
    drops: list[np.ndarray] = []
    while np.isfinite(last_log_fs).any():
        rows = np.flatnonzero(np.isfinite(last_log_fs))
        if drops:  # about a third of the samples go on, in whole pairs
            rows = rows[: max(ON_FINEST, len(probes) // 6 * 2)]
        try:
            finer = close_up_model(project, model, CloseUp(box, step ** (len(drops) + 1)))
        except InputError:
            break
        probes = [probes[row] for row in rows.tolist()]
        log_fs = _logarithms(prober(finer, probes))
        if not np.isfinite(log_fs).any():
            break
        drops.append((log_fs - last_log_fs[rows])[np.isfinite(log_fs)])
        last_log_fs = log_fs
        left_to_extrapolate = abs(drops[-1].mean()) * step / (1 - step)
        is_settled = left_to_extrapolate < SMALL and len(drops) >= fewest
        next_elements = 0.75 * finer.mesh.elements / step**axes
        if is_settled or next_elements > most_elements:
            break
    return extrapolated(drops, step, steepness) if drops else None


def by_its_section(
    project: Project, model: MeshedModel, probe: Probe, prober: Prober, steepness: float
) -> Limit | None:
    """The limit of an extrusion in which nothing varies along the slope. None if its section fails otherwise.

    Only one finer mesh is affordable in 3D, and its FS says as much of where its nodes happen to lie as of
    their spacing. So the section is refined in plane strain, and the layers are halved on the same
    section.
    """
    plane_project = project.in_plane_strain(model.name)
    if plane_project is None:
        return None
    plane = build_model(plane_project, model.name, model.adapter.jobs_folder)
    [whole] = prober(model, [probe])
    [section] = prober(plane, [probe])
    if separation(np.array([whole.outcome]), np.array([section.outcome]))[0, 0] >= 1:
        return None
    of_section = by_finer_meshes(plane_project, plane, [probe], prober, steepness, fewest=2)
    [in_thinner_layers] = prober(_with_thinner_layers(project, model), [probe])
    drop = np.diff(_logarithms([whole, in_thinner_layers]))
    if not (of_section and np.isfinite(drop).all()):
        return None
    of_layers = extrapolated([drop], 0.5, steepness)
    unlikeness = UNEVENNESS * math.log(of_section.ratio)  # the ends give the slide another shape
    return of_section._replace(
        ratio=of_section.ratio * of_layers.ratio,
        error=math.hypot(of_section.error, of_layers.error, unlikeness),
    )


def _with_thinner_layers(project: Project, model: MeshedModel) -> MeshedModel:
    extrusion = model.mesh.extrusion
    assert extrusion
    length = np.ptp(model.mesh.nodes[:, 2])
    mesh = extrude(extrusion.section, length, 2 * extrusion.layers, extrusion.fixed_ends)
    size = [*model.element_size[:2], model.element_size[2] / 2]
    return build_model(project, model.name, model.adapter.jobs_folder, refined=(mesh, size))


def extrapolated(drops: Sequence[np.ndarray], step: float, steepness: float) -> Limit:
    """The limit of meshes whose elements shrink by the factor `step` each time.

    `drops` holds, for each finer mesh, each sample's change in ln FS from the mesh before. Scatter between
    samples raises Pf by itself, like a ratio lower by `steepness` times half its variance.
    """
    means = np.array([drop.mean() for drop in drops])
    gains = np.append(np.ones(len(drops) - 1), 1 / (1 - step))
    sampling_error = math.sqrt(gains**2 @ [_variance_of_mean(drop) for drop in drops])
    extrapolation_error = UNEVENNESS * means[-1] * step / (1 - step)
    roughness_error = min(ROUGHNESS * step ** (len(drops) - 1), 3 * np.abs(drops[-1]).max()) / (1 - step)
    curvature_error = (means[-1] - step * means[-2]) / 2 if len(drops) > 1 else 0.0
    error = math.hypot(sampling_error, extrapolation_error, roughness_error, curvature_error)
    scatter = min(steepness * drops[0].var() / 2, 0.01)
    scales = step ** np.arange(1, len(drops) + 1)
    logarithm = max(gains @ means - scatter, math.log(0.25))
    ratios = np.exp(np.cumsum(means))
    return Limit(math.exp(logarithm), error, scales.tolist(), ratios.tolist())


def _refined_axes(mesh: Mesh) -> int:
    if mesh.is_column:
        return 1
    return 2 if mesh.extrusion and mesh.extrusion.layers == 1 else mesh.dimension


def _variance_of_mean(drops: np.ndarray) -> float:
    """The samples are averaged in pairs first, since the two of a pair may have opposite ground."""
    pairs = drops[: len(drops) // 2 * 2].reshape(-1, 2).mean(axis=1) if len(drops) >= 4 else drops
    return float(pairs.var(ddof=1) / len(pairs)) if len(pairs) > 1 else 0.0


def _logarithms(solved: Sequence[Probed]) -> np.ndarray:
    """The logarithm of each response, or NaN where a solve gave no FS."""
    outcomes = np.array([probed.outcome for probed in solved])
    is_usable = (outcomes["lower_bound"] == 0) & (outcomes["response"] > 0)
    return np.log(np.where(is_usable, outcomes["response"], np.nan))


def _round_the_slides(model: MeshedModel, solved: Sequence[Probed]) -> Box:
    whole = Box.around(model.mesh.nodes)
    masks = [probed.sliding for probed in solved if probed.sliding is not None]
    if not (model.adapter.is_bundled and masks):
        return whole
    touched = model.mesh.corner_mean(np.any(masks, axis=0)) > 0
    if not touched.any():
        return whole
    nodes = np.concatenate(list(model.mesh.cells_where(touched).values()), axis=None)
    box = Box.around(model.mesh.nodes[nodes])
    return box.grown(0.15 * box.width, 0.2 * box.height)
