"""The reference of a slope with random fields, by importance sampling with fields that are drawn here.

A field is exact at the cells of a fine lattice, so it shares no series and no truncation with slopewrap's. A
point holds a standard normal value for each cell of each field.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from generated_oracles import Marginal, Unsuitable, extrapolate, model_of
from generated_section import STRENGTHS, Slope
from generated_slopes import rounded
from generated_tuning import check_plausible, scale_strengths
from scipy import special

from slopewrap.core.errors import RunError

CELLS_PER_SCALE = 24
SAMPLES = 2800
MOST_REFINED = 60  # samples of each mode
USUAL_RATIO = 0.99  # a first guess at the converged FS over that of the working mesh


class LatticeField:
    """One property of one soil. Its correlation is a product, so each axis is factorised alone."""

    def __init__(self, key: str, slope: Slope) -> None:
        self.soil, self.name = key.split(".")
        self.marginal = Marginal(key, slope.quantities[key])
        correlation = slope.correlations[self.soil]
        corners = np.concatenate(slope.polygons()[self.soil])
        self._edges, self._roots = [], []
        for axis, direction in enumerate(("horizontal", "vertical")):
            scale = correlation["scale_of_fluctuation"][direction]
            count = math.ceil(CELLS_PER_SCALE * np.ptp(corners[:, axis]) / scale)
            edges = np.linspace(corners[:, axis].min(), corners[:, axis].max(), count + 1)
            lags = np.abs(edges[1:, None] - edges[1:]) / scale
            exponents = 2 * lags if correlation["model"] == "exponential" else math.pi * lags**2
            variances, shapes = np.linalg.eigh(np.exp(-exponents))
            kept = variances > 1e-9
            self._edges.append(edges[1:-1])
            self._roots.append(shapes[:, kept] * np.sqrt(variances[kept]))
        self.size = self._roots[0].shape[1] * self._roots[1].shape[1]

    def cells(self, centroids: np.ndarray) -> tuple:
        return tuple(np.searchsorted(edges, centroids[:, axis]) for axis, edges in enumerate(self._edges))

    def normals(self, point: np.ndarray, cells: tuple) -> np.ndarray:
        across, up = self._roots
        return (across @ point.reshape(across.shape[1], -1) @ up.T)[cells]

    def gradient(self, rates: np.ndarray, cells: tuple) -> np.ndarray:
        """By the point, from the rates by each element's normal value."""
        across, up = self._roots
        lattice = np.zeros((len(across), len(up)))
        np.add.at(lattice, cells, rates)
        return (across.T @ lattice @ up).ravel()


class FieldMesh:
    """ln FS at any point, on one even mesh."""

    def __init__(self, slope: Slope, element_size: float) -> None:
        self.fields = [
            LatticeField(key, slope)
            for key in slope.quantity_keys()
            if isinstance(slope.quantities[key], dict)
        ]
        self.runs = [slice(*ends) for ends in pairwise(np.cumsum([0] + [each.size for each in self.fields]))]
        self.size = self.runs[-1].stop
        tables = slope.tables(slope.quantities)
        for soil in tables["soils"].values():
            soil.pop("correlation", None)
        model = model_of(tables, element_size, sampling=False)
        model.prepare()
        self._adapter = model.adapter
        soils = list(tables["soils"])
        self._elements = [
            np.flatnonzero(model.mesh.regions == soils.index(each.soil)) for each in self.fields
        ]
        self._cells = [
            each.cells(model.mesh.centroids[elements])
            for each, elements in zip(self.fields, self._elements, strict=True)
        ]

    def log_fs(self, point: np.ndarray) -> float:
        return math.log(self._solve(point)[0].fs)

    def log_fs_and_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The solver's sensitivities only choose where to sample, so they cannot bias Pf."""
        response, normals = self._solve(point)
        if response.sensitivity is None:
            raise Unsuitable("a field fails in a slide of no depth")
        sensitivity = response.sensitivity()
        parts = []
        for field, normal, elements, cells in zip(
            self.fields, normals, self._elements, self._cells, strict=True
        ):
            rates = sensitivity[STRENGTHS.index(field.name), elements]
            parts.append(field.gradient(rates * field.marginal.rate(normal) / field.marginal(normal), cells))
        return math.log(response.fs), np.concatenate(parts)

    def weakened(self, soil: str, left: float, right: float) -> np.ndarray:
        """The direction in which a soil grows weak between two x."""
        parts = []
        for field, elements, cells in zip(self.fields, self._elements, self._cells, strict=True):
            x = self._adapter.mean.centroids[elements, 0]
            parts.append(field.gradient(-1.0 * (field.soil == soil) * ((left < x) & (x < right)), cells))
        direction = np.concatenate(parts)
        return direction / max(np.linalg.norm(direction), 1e-12)

    def _solve(self, point: np.ndarray) -> tuple:
        mean = self._adapter.mean
        values = {"cohesion": mean.cohesion.copy(), "friction_angle": mean.tan_friction_angle.copy()}
        normals = []
        for field, run, elements, cells in zip(
            self.fields, self.runs, self._elements, self._cells, strict=True
        ):
            normals.append(field.normals(point[run], cells))
            values[field.name][elements] = field.marginal(normals[-1])
        angles = np.degrees(np.arctan(values["friction_angle"]))
        sample = replace(
            mean,
            cohesion=values["cohesion"],
            tan_friction_angle=values["friction_angle"],
            friction_angle=angles,
            dilation_angle=angles,
        )
        try:
            response = self._adapter.analyse(sample)
        except RunError as error:
            raise Unsuitable("the solver did not converge on a field") from error
        if response.fs <= 0:
            raise Unsuitable("the solver did not converge on a field")
        return response, normals


def field_reference(slope: Slope, element_size: float, index: float) -> dict:
    """It first scales the slope's strengths, to bring the index near the one given."""
    random = np.random.default_rng(0)
    for attempt in range(3):
        mesh = FieldMesh(slope, element_size)
        centres, steepness = _sampling_centres(slope, mesh, random)
        rough_pf = sum(special.ndtr(-np.linalg.norm(centre)) for centre in centres.values())
        shortfall = index + special.ndtri(min(rough_pf, 0.5))
        if abs(shortfall) < 0.25 or attempt == 2:
            break
        scale_strengths(slope, math.exp(0.8 * shortfall * steepness))
        check_plausible(slope)

    points, weights, owners = _draw(np.array(list(centres.values())), random)
    log_factors = np.array([mesh.log_fs(point) for point in points])
    fine_meshes = [FieldMesh(slope, element_size / refinement) for refinement in (2, 4)]
    rough_terms = weights * (log_factors < -math.log(USUAL_RATIO))
    if not rough_terms.any():
        raise Unsuitable("nothing fails")
    gain = _gain(log_factors + math.log(USUAL_RATIO), weights)

    log_ratios = np.full(SAMPLES, math.log(USUAL_RATIO))
    ratio_errors = np.zeros(SAMPLES)
    # Samples near failure, each as likely to be chosen as it is to occur.
    nearness = weights * np.exp(-(((log_factors + log_ratios) * gain) ** 2))
    for number in range(len(centres)):
        is_owned = owners == number
        share = rough_terms[is_owned].sum() / rough_terms.sum()
        if share > 0.02:
            odds = nearness * is_owned + 1e-300
            chosen = random.choice(SAMPLES, MOST_REFINED, replace=False, p=odds / odds.sum())
            chosen = chosen[is_owned[chosen]]
            log_ratio, error = _mesh_ratio(points[chosen], log_factors[chosen], fine_meshes, gain, share)
            log_ratios[is_owned] = log_ratio
            ratio_errors[is_owned] = error

    terms = weights * (log_factors + log_ratios < 0)
    pf = float(terms.mean())
    mesh_errors = gain * np.bincount(owners, terms * ratio_errors) / terms.sum()
    modes = [
        {
            "name": name,
            "index": round(float(np.linalg.norm(centre)), 2),
            "share": round(float(terms[owners == number].sum() / terms.sum()), 3),
        }
        for number, (name, centre) in enumerate(centres.items())
    ]
    return {
        "pf": rounded(pf),
        "pf_error": round(math.hypot(terms.std() / pf / math.sqrt(SAMPLES), *mesh_errors), 3),
        "index": round(float(-special.ndtri(pf)), 2),
        "modes": sorted(modes, key=lambda mode: -mode["share"]),
    }


def _sampling_centres(slope: Slope, mesh: FieldMesh, random: np.random.Generator) -> tuple[dict, float]:
    """A centre for each mode under its name, and the fall of ln FS for each deviation towards the likeliest.

    The walks start from each soil made weak: all over, and in each half of the section.
    """
    middle = float(np.median(slope.ground[slope.ground[:, 1] == slope.ground[:, 1].max(), 0]))
    stretches = {"": (-math.inf, math.inf), ", back": (-math.inf, middle), ", front": (middle, math.inf)}
    design_points: dict[str, np.ndarray] = {}
    for soil in slope.correlations:
        for place, ends in stretches.items():
            point = _design_point(mesh, 4 * mesh.weakened(soil, *ends), list(design_points.values()))
            if point is not None:
                design_points[f"from weak {soil}{place}"] = point
    if not design_points:
        raise Unsuitable("nothing fails")

    least_index = min(map(np.linalg.norm, design_points.values()))
    centres, steepnesses = {}, {}
    for name, point in design_points.items():
        index = np.linalg.norm(point)
        if index > least_index + 2:
            continue
        # A slide seeks out the weak places of a rough field, so typical failures are nearer than this point.
        direction = point / index
        noise = random.standard_normal((8, mesh.size))
        noise -= np.outer(noise @ direction, direction)
        drop = -np.mean([mesh.log_fs(point + each) for each in noise]) - math.log(USUAL_RATIO)
        steepnesses[name] = float(np.linalg.norm(mesh.log_fs_and_gradient(point)[1]))
        centres[name] = direction * max(index - max(drop, 0) / steepnesses[name], 0.6 * index)
    likeliest = min(centres, key=lambda name: np.linalg.norm(centres[name]))
    return centres, steepnesses[likeliest]


def _design_point(mesh: FieldMesh, point: np.ndarray, known: list[np.ndarray]) -> np.ndarray | None:
    """Hasofer and Lind's iteration. There is no point if it comes near a known one, or finds no failure."""
    for step in range(10):
        log_fs, gradient = mesh.log_fs_and_gradient(point)
        if np.linalg.norm(gradient) < 1e-3:
            return None
        target = gradient * (gradient @ point - log_fs - math.log(USUAL_RATIO)) / (gradient @ gradient)
        if target @ gradient > 0:
            raise Unsuitable("the median ground fails")
        target *= min(1, 7.5 / np.linalg.norm(target))
        change = np.linalg.norm(target - point)
        point = target if step < 2 else (point + target) / 2
        if any(point @ other > 0.95 * np.linalg.norm(point) * np.linalg.norm(other) for other in known):
            return None
        if change < 0.3:
            break
    return point if np.linalg.norm(point) < 7.2 else None


def _draw(centres: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points about the centres, their weights, and the centre that each is most typical of."""
    odds = np.sqrt(special.ndtr(-np.linalg.norm(centres, axis=1)))
    odds /= odds.sum()
    points = centres[random.choice(len(centres), SAMPLES, p=odds)]
    points += random.standard_normal(points.shape)
    densities = odds * np.exp(points @ centres.T - (centres**2).sum(axis=1) / 2)
    return points, 1 / densities.sum(axis=1), densities.argmax(axis=1)


def _gain(log_factors: np.ndarray, weights: np.ndarray) -> float:
    """Minus d ln Pf / d ln FS."""
    step = 0.25 * log_factors.std()
    return math.log(weights[log_factors < step].sum() / weights[log_factors < -step].sum()) / (2 * step)


def _mesh_ratio(
    points: np.ndarray, log_factors: np.ndarray, fine_meshes: list[FieldMesh], gain: float, share: float
) -> tuple[float, float]:
    """The log of the ratio of converged to working FS that has these samples' effect on Pf, and its error.

    Samples are refined until their scatter leaves under 3% in Pf, of which their mode has this share.
    """
    rows = []  # ln FS on each fine mesh, less that on the working one
    standard_error = 0.03
    for point, log_fs in zip(points, log_factors, strict=True):
        rows.append([mesh.log_fs(point) - log_fs for mesh in fine_meshes])
        fine, finest = np.transpose(rows)
        if len(rows) >= 10:
            standard_error = np.std(2 * finest - fine, ddof=1) / math.sqrt(len(rows))
            if share * gain * standard_error < 0.03:
                break
    limit, limit_error = extrapolate([1, 2, 4], np.exp([0, fine.mean(), finest.mean()]))
    # Scatter in the ratio raises Pf by itself. It is taken before extrapolation, which magnifies noise.
    log_ratio = math.log(limit) - gain * finest.var() / 2
    return float(log_ratio), math.hypot(limit_error, standard_error)
