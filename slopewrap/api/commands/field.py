"""Draw realisations of the ground, and set their statistics beside those that the study asks for."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import spatial

from slopewrap.core.errors import InputError
from slopewrap.core.plain import plain
from slopewrap.core.snapshot import snapshot
from slopewrap.core.tables.table import whole_number
from slopewrap.core.warning import StudyWarning, warning_keys
from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.ground.places import Places
from slopewrap.ground.soil import RandomSoil
from slopewrap.model.project import Project
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reporting.preview import preview
from slopewrap.runs.storage.outfiles import staged
from slopewrap.study.read import Source

MOST_PLACES = 3000  # in each soil
MOST_PAIRS = 500  # for each lag
LAGS = (0.25, 0.5, 1.0)  # in scales of fluctuation
CHANCE_ERRORS = 4.5  # a difference of more standard errors is no accident
NEGLIGIBLE = 0.03  # a smaller difference does not matter, in units of the variance or the standard deviation

Statistic = tuple[str, str]  # the key of a property, and the name of a statistic of it


class _Requested(NamedTuple):
    value: float
    scale: float  # of which a negligible difference is a share


@snapshot()
def field(
    source: Source, name: str | None, samples: int, seed: int | None, out: Path | None
) -> dict[str, Any]:
    """Draw the ground on the mesh of the model `name`, write its picture, and give its statistics."""
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.ground import ground_drawing

    samples = whole_number("samples", samples, 10, 100_000)
    if out and out.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{out}: is not the name of a picture. End it with .png or .svg.")
    project = Project(source)
    seed = project.seed(seed)
    name = project.chosen(name)
    ground = project.ground
    mesh = project.mesh(name)
    places = ground.places(mesh)
    warnings = [*project.warnings, *ground.warnings(places)]
    if not (ground.soils or ground.strata.uncertain):
        raise InputError(
            f"{project.path}: soils: nothing in the ground is random. Give a property a distribution."
        )
    rows = []
    for soil_name in ground.soils:
        rows += _compare_statistics(ground, soil_name, places, samples, seed)
    warnings += [_disagreement_warning(row) for row in rows if not row["agrees"]]
    picture = out or project.path.with_name(f"{project.path.stem}-field.png")
    drawing = ground_drawing(preview(ground, mesh, seed, samples))
    if out:
        with staged(out.parent) as draft:
            save(drawing, draft / out.name)
    else:
        save(drawing, picture)
    result = {
        "model": name,
        "elements": mesh.elements,
        "samples": samples,
        "variables": ground.size,
        "statistics": rows,
        "strata": _volume_shares(ground, places, mesh.volumes, samples, seed),
        "picture": str(picture),
    }
    return plain(result | warning_keys(warnings))


def _disagreement_warning(row: dict[str, Any]) -> StudyWarning:
    problem = (
        f"the {row['statistic']} of {row['property']} is {row['achieved']:.3g}, not {row['requested']:.3g}."
    )
    warning = StudyWarning("field-statistics", "", problem, "Lower field.variance_error or field.spacing.")
    return warning.about(f"soils.{row['soil']}", ": ")


def _vectors(ground: Ground, samples: int, seed: int) -> Iterator[np.ndarray]:
    random = stream(seed, 0, 3)
    return (normals(random, 1, ground.size)[0] for _ in range(samples))


def _compare_statistics(
    ground: Ground, name: str, places: Places, samples: int, seed: int
) -> list[dict[str, Any]]:
    """A row for each statistic of one soil, with the requested value and the mean over the realisations."""
    places = places.where(ground.inside(name, places))
    if not len(places.depths):
        return []
    statistics = _SoilStatistics(ground.soils[name], places)
    requested = statistics.requested()
    draw = Draw(ground, statistics.places)
    estimates: dict[Statistic, list[float]] = {statistic: [] for statistic in requested}
    for vector in _vectors(ground, samples, seed):
        for statistic, estimate in statistics.estimated(draw.normals(vector)[name]).items():
            estimates[statistic].append(estimate)
    rows = []
    for (key, label), target in requested.items():
        rows.append({"soil": name, "property": key} | _compare(label, target, estimates[key, label]))
    return rows


def _compare(label: str, target: _Requested, estimates: list[float]) -> dict[str, Any]:
    """Each realisation gives one estimate of a statistic, so their scatter gives its standard error."""
    requested = target.value
    achieved = np.mean(estimates)
    error = np.std(estimates, ddof=1) / len(estimates) ** 0.5
    allowance = CHANCE_ERRORS * error
    if label == "variance":  # a variance that comes out low has too low an error as well
        allowance *= max(1, abs(requested / achieved))
    agrees = abs(achieved - requested) <= allowance + NEGLIGIBLE * target.scale
    if label == "variance":
        label = "standard deviation"
        requested = requested**0.5
        achieved = achieved**0.5
        error = error / (2 * achieved)
    return {
        "statistic": label,
        "requested": requested,
        "achieved": achieved,
        "standard_error": error,
        "agrees": agrees,
    }


class _SoilStatistics:
    """The means, variances and correlations of one soil's properties, at some of its elements.

    The correlations are those of the normal fields. A soil that is conditioned on readings has none here.
    """

    def __init__(self, soil: RandomSoil, places: Places) -> None:
        chosen = np.random.default_rng(0).permutation(len(places.depths))[:MOST_PLACES]
        pairs = {} if soil.kriging else dict(_pairs_at_lags(soil, places.points, chosen))
        used = np.unique(np.concatenate([chosen, *pairs.values()], axis=None))
        self.places = places.where(used)
        self._soil = soil
        self._chosen = np.searchsorted(used, chosen)
        self._pairs = {label: np.searchsorted(used, pair) for label, pair in pairs.items()}
        self._marginals = soil.marginals(self.places)
        normal_means, normal_variances = soil.normal_moments(self.places)
        self._normal_variance = normal_variances[0]
        self._moments = {}
        for row, (key, marginal) in enumerate(self._marginals.items()):
            self._moments[key] = marginal.moments(normal_means[row], np.sqrt(normal_variances[row]))
        self._property_pairs = [] if soil.kriging else list(combinations(self._marginals, 2))

    def requested(self) -> dict[Statistic, _Requested]:
        """The value that the study asks of each statistic."""
        requested = {}
        for key, (mean, deviation) in self._moments.items():
            variance = np.mean(deviation[self._chosen] ** 2)
            requested[key, "mean"] = _Requested(mean[self._chosen].mean(), variance**0.5)
            requested[key, "variance"] = _Requested(variance, variance)
            for label, pair in self._pairs.items():
                requested[key, label] = _Requested(self._requested_correlation(pair), 1.0)
        mixing = dict(zip(self._marginals, self._soil.mixing, strict=False))
        for first, second in self._property_pairs:
            requested[first, f"correlation with {second}"] = _Requested(mixing[first] @ mixing[second], 1.0)
        return requested

    def estimated(self, normal_fields: dict[str, np.ndarray]) -> dict[Statistic, float]:
        """One realisation's estimate of each statistic."""
        normal_deviation = np.sqrt(self._normal_variance + 1e-300)
        standardised = {key: values / normal_deviation for key, values in normal_fields.items()}
        estimates = {}
        for key, normal_field in normal_fields.items():
            values = self._marginals[key](normal_field)
            mean, _ = self._moments[key]
            estimates[key, "mean"] = values[self._chosen].mean()
            estimates[key, "variance"] = np.mean((values - mean)[self._chosen] ** 2)
            for label, pair in self._pairs.items():
                semivariance = np.mean(np.diff(standardised[key][pair], axis=0) ** 2) / 2
                estimates[key, label] = 1 - semivariance
        for first, second in self._property_pairs:
            products = standardised[first] * standardised[second]
            estimates[first, f"correlation with {second}"] = np.mean(products[self._chosen])
        return estimates

    def _requested_correlation(self, pair: np.ndarray) -> float:
        structure = self._soil.structure
        assert structure
        first, second = (structure.cells(self.places.points[rows], self.places.sizes[rows]) for rows in pair)
        covariances = np.diag(structure.matrix(first, second))
        return np.mean(covariances / np.sqrt(self._normal_variance[pair].prod(axis=0)))


def _pairs_at_lags(
    soil: RandomSoil, points: np.ndarray, chosen: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """For each lag along each axis of the bedding: a label, and two rows of elements about that far apart."""
    structure = soil.structure
    if not structure:
        return
    scales = structure.distances * structure.model.scale
    scaled_points = structure.cells(points)[..., 0] / scales
    tree = spatial.KDTree(scaled_points)
    axis_names = ("lateral", "vertical", "axial")
    for axis in range(points.shape[1]):
        direction = np.eye(len(scales))[axis]
        longest_lag = min(1, np.ptp(scaled_points[:, axis]) / 2)
        for lag in np.array(LAGS) * longest_lag:
            misses, partners = tree.query(scaled_points[chosen] + lag * direction)
            matched = np.flatnonzero(misses < lag / 3)[:MOST_PAIRS]
            if len(matched) >= 10:
                pair = np.array([chosen[matched], partners[matched]])
                distance = np.diff(scaled_points[pair, axis], axis=0).mean() * scales[axis]
                yield f"correlation at {distance:.3g} m {axis_names[axis]}", pair


def _volume_shares(
    ground: Ground, places: Places, volumes: np.ndarray, samples: int, seed: int
) -> list[dict[str, Any]]:
    """Each soil's share of the model's volume, requested and achieved, if the strata are uncertain."""
    strata = ground.strata
    lenses = ground.study.lenses
    if not strata.uncertain:
        return []

    def shares_of(soils: np.ndarray) -> np.ndarray:
        return np.bincount(soils, volumes, len(strata.names)) / volumes.sum()

    draw_soils = strata.at(places)
    strata_vectors = (vector[ground.runs[-2]] for vector in _vectors(ground, samples, seed))
    achieved = np.array([shares_of(draw_soils(vector)) for vector in strata_vectors])
    requested = dict(zip(strata.names, shares_of(strata.means(places)), strict=True))
    if lenses and strata.chain:
        host_share = requested[lenses.host]
        lens_soils = strata.chain.describe()["soils"]
        lens_shares = {name: lens["share"] * host_share for name, lens in lens_soils.items()}
        requested |= lens_shares
        requested[lenses.host] = host_share - sum(lens_shares.values())
    return [
        {"soil": name, "requested": share, "achieved": shares.mean(), "std": shares.std()}
        for (name, share), shares in zip(requested.items(), achieved.T, strict=True)
    ]
