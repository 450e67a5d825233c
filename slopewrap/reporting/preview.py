"""The ground in one section: a realisation, its mean and its spread, and how uncertain its soils are."""

import numpy as np
from scipy.special import entr

from slopewrap.actions.strength.kinds import PARAMETERS
from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.ground.places import Places
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reporting.findings import Preview


def preview(ground: Ground, mesh: Mesh, seed: int, samples: int = 200) -> Preview:
    """Find a realisation, the mean and the standard deviation of each random property, in one section.

    In 3D, the section is that with the most readings. The probability of each soil is estimated from
    `samples` realisations, and the rest is exact.
    """
    readings = np.concatenate([np.empty((0, mesh.dimension)), *(data.points for data in ground.readings)])
    z = None
    in_section = np.ones(mesh.elements, dtype=bool)
    if mesh.dimension == 3:
        z = _section_with_most_readings(mesh, readings)
        in_section = mesh.cut_by(z)
        readings = readings[np.abs(readings[:, 2] - z) < np.ptp(mesh.nodes[:, 2]) / 50]
    places = ground.places(mesh).where(in_section)
    names = ground.strata.names
    draw = Draw(ground, places)
    random = stream(seed, 0, 3)
    vector = normals(random, 1, ground.size)[0]

    soil_numbers = np.arange(len(names))[:, None]
    probabilities = np.zeros((len(names), len(places.depths)))  # of each soil, at each place
    count = samples if ground.strata.uncertain else 1
    for _ in range(count):
        soils = draw.soils(normals(random, 1, ground.size)[0])
        probabilities += (soils == soil_numbers) / count

    realisation = draw(vector)
    has_strength_model = np.array([bool(ground.study.soils[name].strength.key) for name in names])
    fields = {}
    for key, (mean, deviation) in _moments(ground, places, probabilities).items():
        values = realisation[key]
        # A property that a soil does not have is not 0 there.
        is_absent = (mean == 0) & (has_strength_model[places.regions] | (key in PARAMETERS))
        if is_absent.any() and not is_absent.all():
            values, mean, deviation = (
                np.ma.masked_where(is_absent, array) for array in (values, mean, deviation)
            )
        fields[key] = (values, mean, deviation)

    strata = None
    if ground.strata.uncertain:
        entropy = entr(probabilities).sum(axis=0) / np.log(2)
        strata = (draw.soils(vector), probabilities.argmax(axis=0), entropy)
    return Preview(mesh, z, fields, readings[:, :2], names, strata)


def _section_with_most_readings(mesh: Mesh, readings: np.ndarray) -> float:
    """Give the z of that section, within the mesh. With no readings it is the middle."""
    centroids = mesh.centroids[:, 2]
    stations, counts = np.unique(readings[:, 2].round(1), return_counts=True)
    z = float(stations[counts.argmax()] if len(counts) else np.median(centroids))
    return float(np.clip(z, centroids.min(), centroids.max()))


def _moments(
    ground: Ground, places: Places, probabilities: np.ndarray
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Find each random property's mean and standard deviation, over the soils that may be at each place."""
    keys = list(dict.fromkeys(key for field in ground.soils.values() for key in field.soil.random))
    if not keys:  # only the strata are random
        keys = [next(iter(ground.study.strength_keys), "cohesion")]
    means = {key: np.zeros(len(places.depths)) for key in keys}
    mean_squares = {key: np.zeros(len(places.depths)) for key in keys}
    for number, (name, probability) in enumerate(zip(ground.strata.names, probabilities, strict=True)):
        possible = np.flatnonzero(probability)
        if not len(possible):
            continue
        soil_places = places.where(possible)
        fixed_values = ground.means(soil_places, np.full(len(possible), number))
        soil_moments = ground.soils[name].moments(soil_places) if name in ground.soils else {}
        for key in keys:
            mean, deviation = soil_moments.get(key, (fixed_values[key], 0))
            means[key][possible] += probability[possible] * mean
            mean_squares[key][possible] += probability[possible] * (mean**2 + deviation**2)
    return {key: (means[key], np.sqrt(np.maximum(mean_squares[key] - means[key] ** 2, 0))) for key in keys}
