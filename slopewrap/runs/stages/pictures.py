"""The ground of a sample as an image, for the convolutional network.

The ground is read at the centres of a regular grid of pixels over the mesh, and is zero outside the soil.
The pixels are shared among the axes by how quickly the ground varies along each, and are no finer than the
small elements. The channels are c and tan(phi), every other property that can vary, each soil whose place is
uncertain, and the random loads.
"""

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.ground.batch import log_if_permeability
from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.ground.places import Places
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.locator import MeshLocator
from slopewrap.study.consumers import SCALES_WITH_STRENGTH

_MOST_PIXELS = {2: 2048, 3: 4096}


class CnnInput:
    """The function from vectors to images, shaped (vectors, channels, x, y) or (..., x, y, z)."""

    def __init__(self, ground: Ground, mesh: Mesh) -> None:
        study = ground.study
        self._scalars = ground.scalars
        self.grid = _grid(ground, mesh)
        pixel_sides = np.ptp(mesh.nodes, axis=0) / self.grid
        pixels = np.indices(self.grid).reshape(len(pixel_sides), -1).T
        points = mesh.nodes.min(axis=0) + pixel_sides * (pixels + 0.5)
        locator = MeshLocator(mesh)
        regions = locator.regions(points)
        depths = np.maximum(locator.level(points) - points[:, 1], 0)
        sizes = np.tile(pixel_sides * study.field.local_average, (len(points), 1))
        self._inside = np.flatnonzero(regions >= 0)
        self._draw = Draw(ground, Places(points, regions, depths, sizes).where(self._inside))

        random_properties = {(name, key) for name, soil in study.soils.items() for key in soil.random}
        random_properties |= set(self._scalars.mean_factors(np.zeros(ground.size)))
        for name in dict.fromkeys(name for name, _ in sorted(random_properties)):
            pixels_x = points[self._inside][self._draw.inside[name], 0]
            _check_seen(ground, name, mesh, pixels_x, pixel_sides[0])
        varying = {key for _, key in random_properties}
        if ground.strata.uncertain:
            varying |= {"unit_weight", *study.strength_keys}
            if any(soil.ru for soil in study.soils.values()):
                varying.add("ru")
        strengths = []
        if any(soil.cohesion for soil in study.soils.values()):
            strengths.append("cohesion")
        if any(soil.friction_angle or soil.tan_friction_angle for soil in study.soils.values()):
            strengths.append("tan_friction_angle")
        others = [key for key in ("unit_weight", "ru", *study.strength_keys) if key in varying]
        self._properties = strengths + others + study.random_permeability
        self._loads = [key for key in self._scalars.random if key in study.load_values]
        # Two soils may differ only in what is no property at a point, such as how they drain.
        self._soils = list(range(1, len(ground.strata.names))) if ground.strata.uncertain else []
        soils = [f"soils.{ground.strata.names[number]}" for number in self._soils]
        self.channels = self._properties + soils + self._loads
        # The channels to which FS is in proportion, when they are scaled together.
        is_proportional = SCALES_WITH_STRENGTH.issuperset(study.features)
        self.strengths: list[int] = list(range(len(strengths))) if is_proportional else []

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        images = np.zeros((len(vectors), len(self.channels), np.prod(self.grid)), dtype=np.float32)
        for image, vector in zip(images, vectors, strict=True):
            values = self._draw(vector)
            rows = [log_if_permeability(key, values[key]) for key in self._properties]
            rows += [self._draw.soils(vector) == number for number in self._soils]
            for channel, row in zip(image, rows, strict=False):
                channel[self._inside] = row
        for number, (key, distribution) in enumerate(self._scalars.random.items()):
            if key in self._loads:
                normals = vectors[:, number - self._scalars.size].astype(float)
                images[:, self.channels.index(key), self._inside] = distribution(normals)[:, None]
        return images.reshape(*images.shape[:2], *self.grid)


def _check_seen(ground: Ground, name: str, mesh: Mesh, pixels_x: np.ndarray, width: float) -> None:
    """Refuse a soil that the pixels would miss.

    One pixel shows a soil that has one value. A field needs one in most of the columns that it crosses.
    """
    x = mesh.centroids[ground.inside(name, ground.places(mesh)), 0]
    columns = np.unique((x - mesh.nodes[:, 0].min()) // width)
    needed = len(columns) / 2 if ground.study.soils[name].correlation else min(len(columns), 1)
    if len(np.unique(pixels_x)) < needed:
        raise InputError(
            f"analysis.surrogate: soil '{name}' is thinner than the network's pixels, so it would not see "
            'that soil. Use kind = "chaos", or no surrogate.'
        )


def _grid(ground: Ground, mesh: Mesh) -> tuple[int, ...]:
    """The number of pixels along each axis."""
    spans = np.ptp(mesh.nodes, axis=0)
    lengths = spans / 3  # over which things change: the slope's own shape, the fields and the layers
    for soil in ground.soils.values():
        if structure := soil.structure:
            steps = structure.cells(np.eye(len(spans)))[..., 0] / structure.distances
            lengths /= np.maximum(1, lengths * np.linalg.norm(steps, axis=1) / structure.model.scale)
    boxes = np.concatenate([np.ptp(mesh.nodes[corners], axis=1) for corners in mesh.corners()])
    for region in np.unique(mesh.regions):
        in_region = mesh.regions == region
        extents = np.ptp(mesh.centroids[in_region], axis=0) + boxes[in_region].mean(axis=0)
        plan_area = np.delete(extents, 1).prod()
        thickness = mesh.volumes[in_region].sum() / plan_area
        lengths[1] = min(lengths[1], 4 * thickness)
    finest = np.maximum(np.round(spans / np.quantile(boxes, 0.1, axis=0)), 1)
    wanted = spans / lengths * (finest * lengths / spans).max()
    while True:
        counts = np.minimum(np.maximum(np.round(wanted), 4), finest)
        if np.prod(counts) <= _MOST_PIXELS[len(spans)]:
            return tuple(map(int, counts))
        wanted *= 0.98
