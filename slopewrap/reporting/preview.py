"""The ground in one section: a realisation, its mean and its spread, and how uncertain its soils are."""

import numpy as np
from scipy.special import entr

from slopewrap.actions.strength.kinds import PARAMETERS
from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reporting.findings import Preview


def preview(ground: Ground, mesh: Mesh, seed: int, samples: int = 200) -> Preview:
    """In 3D, at the most readings. Only the probability of each soil is sampled; the rest is exact."""
    points = np.concatenate([np.empty((0, mesh.dimension)), *(each.points for each in ground.readings)])
    z = None
    shown = np.ones(mesh.elements, dtype=bool)
    if mesh.dimension == 3:
        stations, counts = np.unique(points[:, 2].round(1), return_counts=True)
        z = float(np.median(mesh.centroids[:, 2]) if not len(counts) else stations[counts.argmax()])
        z = float(np.clip(z, mesh.centroids[:, 2].min(), mesh.centroids[:, 2].max()))
        shown = mesh.cut_by(z)
        points = points[np.abs(points[:, 2] - z) < np.ptp(mesh.nodes[:, 2]) / 50]
    places = ground.places(mesh).where(shown)
    names = ground.strata.names
    draw = Draw(ground, places)
    random = stream(seed, 0, 3)
    first = normals(random, 1, ground.size)[0]
    kinds = np.arange(len(names))[:, None]
    probabilities = np.zeros((len(names), len(places.depths)))
    for _ in range(count := samples if ground.strata.uncertain else 1):
        probabilities += (draw.soils(normals(random, 1, ground.size)[0]) == kinds) / count
    keys = list(dict.fromkeys(key for soil in ground.soils.values() for key in soil.soil.random)) or [
        next(iter(ground.study.strength_keys), "cohesion")
    ]
    sums = {key: np.zeros((2, len(places.depths))) for key in keys}
    for name, probability in zip(names, probabilities, strict=True):
        if len(here := np.flatnonzero(probability)):
            own = places.where(here)
            means = ground.means(own, np.full(len(here), names.index(name)))
            moments = ground.soils[name].moments(own) if name in ground.soils else {}
            for key in keys:
                mean, deviation = moments.get(key, (means[key], 0))
                sums[key][:, here] += probability[here] * np.array([mean, mean**2 + deviation**2])
    drawn = draw(first)
    fields = {key: (drawn[key], a, np.sqrt(np.maximum(b - a**2, 0))) for key, (a, b) in sums.items()}
    has_own_model = np.array([bool(ground.study.soils[name].strength.key) for name in names])
    for key, arrays in fields.items():  # a property that a soil does not have is not 0 there
        is_absent = (arrays[1] == 0) & (has_own_model[places.regions] | (key in PARAMETERS))
        if is_absent.any() and not is_absent.all():
            one, mean, deviation = (np.ma.masked_where(is_absent, array) for array in arrays)
            fields[key] = one, mean, deviation
    strata = (draw.soils(first), probabilities.argmax(axis=0), entr(probabilities).sum(axis=0) / np.log(2))
    return Preview(mesh, z, fields, points[:, :2], names, strata if ground.strata.uncertain else None)
