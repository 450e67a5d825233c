"""Draw realisations of the ground, and set their statistics beside those that the study asks for."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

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
LAGS = (0.25, 0.5, 1.0)  # in scales of fluctuation
CHANCE = 4.5  # standard errors: a larger difference is no accident
SLACK = 0.03  # in units of the variance or the standard deviation: a smaller one does not matter


@snapshot()
def field(
    source: Source, name: str | None, samples: int, seed: int | None, out: Path | None
) -> dict[str, Any]:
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
    rows = [row for soil in ground.soils for row in _compare(ground, soil, places, samples, seed)]
    warnings += [
        StudyWarning(
            "field-statistics",
            "",
            f"the {row['statistic']} of {row['property']} is {row['achieved']:.3g}, not "
            f"{row['requested']:.3g}.",
            "Lower field.variance_error or field.spacing.",
        ).about(f"soils.{row['soil']}", ": ")
        for row in rows
        if not row["agrees"]
    ]
    picture = out or project.path.with_name(f"{project.path.stem}-field.png")
    drawing = ground_drawing(preview(ground, mesh, seed, samples))
    if out:
        with staged(out.parent) as stage:
            save(drawing, stage / out.name)
    else:
        save(drawing, picture)
    about = {"model": name, "elements": mesh.elements, "samples": samples, "variables": ground.size}
    found = {"statistics": rows, "strata": _shares(ground, places, mesh.volumes, samples, seed)}
    return plain(about | found | {"picture": str(picture)} | warning_keys(warnings))


def _vectors(ground: Ground, samples: int, seed: int) -> Iterator[np.ndarray]:
    random = stream(seed, 0, 3)
    return (normals(random, 1, ground.size)[0] for _ in range(samples))


def _compare(ground: Ground, name: str, places: Places, samples: int, seed: int) -> Iterator[dict[str, Any]]:
    """Each realisation gives one estimate of each statistic, so their scatter gives its standard error."""
    soil = ground.soils[name]
    places = places.where(ground.inside(name, places))
    if not len(places.depths):
        return
    chosen = np.random.default_rng(0).permutation(len(places.depths))[:MOST_PLACES]
    lags = dict(_pairs(soil, places.points, chosen)) if not soil.kriging else {}
    used = np.unique(np.concatenate([chosen, *lags.values()], axis=None))
    chosen = np.searchsorted(used, chosen)
    lags = {k: np.searchsorted(used, v) for k, v in lags.items()}
    places = places.where(used)
    draw = Draw(ground, places)
    marginals = soil.marginals(places)
    means, variances = soil.normal_moments(places)
    wanted: dict[tuple[str, str], tuple[float, float]] = {}  # each statistic's value and its unit
    moments = {
        key: m.moments(means[i], np.sqrt(variances[i])) for i, (key, m) in enumerate(marginals.items())
    }
    for key, (mean, deviation) in moments.items():
        variance = np.mean(deviation[chosen] ** 2)
        wanted |= {
            (key, "mean"): (mean[chosen].mean(), variance**0.5),
            (key, "variance"): (variance, variance),
        }
        for label, pair in lags.items():
            assert soil.structure
            first, second = (soil.structure.cells(places.points[r], places.sizes[r]) for r in pair)
            covariances = np.diag(soil.structure.matrix(first, second))
            wanted[key, label] = (
                np.mean(covariances / np.sqrt(variances[0][pair].prod(axis=0))),
                1.0,
            )
    crossed = [] if soil.kriging else list(combinations(enumerate(marginals), 2))
    wanted |= {
        (a, f"correlation with {b}"): (soil.mixing[i] @ soil.mixing[j], 1.0) for (i, a), (j, b) in crossed
    }
    estimates: dict[tuple[str, str], list[float]] = {key: [] for key in wanted}
    for vector in _vectors(ground, samples, seed):
        fields = draw.normals(vector)[name]
        unit = {key: row / np.sqrt(variances[0] + 1e-300) for key, row in fields.items()}
        for key, row in fields.items():
            values = marginals[key](row)
            estimates[key, "mean"].append(values[chosen].mean())
            estimates[key, "variance"].append(np.mean((values - moments[key][0])[chosen] ** 2))
            for label, pair in lags.items():
                estimates[key, label].append(1 - np.mean(np.diff(unit[key][pair], axis=0) ** 2) / 2)
        for (_, a), (_, b) in crossed:
            estimates[a, f"correlation with {b}"].append(np.mean((unit[a] * unit[b])[chosen]))
    for (key, label), (value, scale) in wanted.items():
        found = np.mean(estimates[key, label])
        error = np.std(estimates[key, label], ddof=1) / samples**0.5
        agrees = (
            abs(found - value)
            <= CHANCE * error * max(1, abs(value / found) * (label == "variance")) + SLACK * scale
        )
        if label == "variance":
            label, value, found, error = (
                "standard deviation",
                value**0.5,
                found**0.5,
                error / (2 * found**0.5),
            )
        about = {"soil": name, "property": key, "statistic": label}
        yield about | {"requested": value, "achieved": found, "standard_error": error, "agrees": agrees}


def _pairs(soil: RandomSoil, points: np.ndarray, chosen: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Elements that are about a lag apart along each axis of the bedding."""
    if not (structure := soil.structure):
        return
    scales = structure.distances * structure.model.scale
    scaled = structure.cells(points)[..., 0] / scales
    tree = spatial.KDTree(scaled)
    names = ("lateral", "vertical", "axial")
    for axis in range(points.shape[1]):
        for lag in np.array(LAGS) * min(1, np.ptp(scaled[:, axis]) / 2):
            misses, others = tree.query(scaled[chosen] + lag * np.eye(len(scales))[axis])
            if len(near := np.flatnonzero(misses < lag / 3)[:500]) >= 10:
                pair = np.array([chosen[near], others[near]])
                apart = np.diff(scaled[pair, axis], axis=0).mean() * scales[axis]
                yield f"correlation at {apart:.3g} m {names[axis]}", pair


def _shares(
    ground: Ground, places: Places, volumes: np.ndarray, samples: int, seed: int
) -> list[dict[str, Any]]:
    """Of the model's volume, for each soil."""
    strata = ground.strata
    lenses = ground.study.lenses
    if not strata.uncertain:
        return []
    draw = strata.at(places)
    count = len(strata.names)
    vectors = (vector[ground.runs[-2]] for vector in _vectors(ground, samples, seed))
    shares = np.array([np.bincount(draw(vector), volumes, count) for vector in vectors]) / volumes.sum()
    wanted = dict(
        zip(strata.names, np.bincount(strata.means(places), volumes, count) / volumes.sum(), strict=True)
    )
    if lenses and strata.chain:
        own = {
            name: lens["share"] * wanted[lenses.host]
            for name, lens in strata.chain.describe()["soils"].items()
        }
        wanted |= own | {lenses.host: wanted[lenses.host] - sum(own.values())}
    return [
        {"soil": name, "requested": value, "achieved": found.mean(), "std": found.std()}
        for (name, value), found in zip(wanted.items(), shares.T, strict=True)
    ]
