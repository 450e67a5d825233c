"""From a deck's values in each element to a few materials that a study can describe."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.mesh.model_file import FileMaterial, ModelFile
from slopewrap.mesh.surface import depths

TRENDING = ("unit_weight", "cohesion", "friction_angle")  # a study can give these a gradient
CONSTANT = ("dilation_angle", "tensile_strength")
_STIFFNESS = ("youngs_modulus", "poissons_ratio")  # which do not affect collapse, so their mean will do
_MOST_PARTS = 12


class Assigned(NamedTuple):
    name: str
    sets: list[str]
    elements: np.ndarray
    is_elastic: bool = False


def is_usual_gravity(size: float) -> bool:
    """In m, cm, mm, ft or in; or 1, where a density stands for a unit weight."""
    return size == 1 or any(0.98 < size / g < 1.025 for g in (9.81, 981, 9810, 32.2, 386))


def is_usual_weight(size: float) -> bool:
    """In kN/m3 or any thousandfold of it, or in lb/ft3."""
    return size > 0 and (13 < size / 1000 ** np.floor(np.log10(size) / 3) < 28 or 85 < size < 170)


def weigh(
    file: ModelFile, gravity: np.ndarray, force: np.ndarray, place: str, water: np.ndarray | float = 0
) -> None:
    """Find the up axis, the unit weights and any seismic coefficient, from each element's body forces.

    `gravity` is an acceleration, and `water` a further unit weight that acts along it.
    """
    values = file.values
    size = np.linalg.norm(gravity, axis=1)
    density = values.get("density", np.nan * size) + water / np.where(size > 0, size, 1)
    total = force + np.where(gravity == 0, 0, gravity * density[:, None])
    pull = np.where(np.isnan(total), gravity, total)  # its direction is known even if the density is not
    values["gravity"] = 0 * size
    if not pull.any():
        return
    up = file.vertical = int(np.argmax(np.abs(pull).sum(axis=0)))
    if pull[:, up].max() > 0:
        file.refused.append(f"{place} pulls some soil along +{'xyz'[up]}. Let weight act along -{'xyz'[up]}.")
    values["gravity"], values["unit_weight"] = np.abs(gravity[:, up]), np.abs(total[:, up])
    values["fixed_weight"] = np.abs(force[:, up]) + water  # the part that no density changes
    weightless = pull[:, up] == 0
    if weightless.any():
        values["unit_weight"][weightless] = np.nan
        file.beyond.append(f"{place} that leaves {weightless.sum():,} elements without weight")
    leaning = pull[~weightless] / np.abs(pull[~weightless, up, None]) * (np.arange(file.dimension) != up)
    if len(leaning) and np.ptp(leaning, axis=0).max() > 0.002:
        file.beyond.append(f"{place} whose sideways part is not in proportion to the weight")
    elif np.abs(leaning).max(initial=0) > 1e-6:
        file.seismic = leaning.mean(axis=0)
    sizes = values["gravity"].max(), size.max()
    if sizes[0] and not any(map(is_usual_gravity, sizes)):
        file.notes.append(
            f"{place} has a gravity of {sizes[0]:.6g}, which is not the earth's. The soil has the study's "
            "unit_weight, and `init` gives that at 1 g."
        )


def describe_materials(file: ModelFile, assigned: Sequence[Assigned]) -> None:
    """A material whose weight or strength takes a few values is split. Its parts may get new sets."""
    any_yields = not all(own.is_elastic for own in assigned)
    for own in assigned:
        for name, sets, elements in _parts(file, own):
            material = file.materials[name] = FileMaterial(sets, elastic=own.is_elastic and any_yields)
            for key in (*TRENDING, *CONSTANT, *_STIFFNESS, "gravity"):
                values = file.values[key][elements] if key in file.values else np.array([np.nan])
                if np.isnan(values).any():
                    continue
                if key in (*_STIFFNESS, "gravity") or _is_level(values):
                    setattr(material, key, float(values.mean()))
                elif key in TRENDING and (trend := _trend(file, elements, values)):
                    setattr(material, key, trend.pop("mean"))
                    material.trends[key] = trend
                elif key == "dilation_angle" and np.allclose(values, file.values["friction_angle"][elements]):
                    continue
                else:
                    material.uneven[key] = [float(values.min()), float(values.max())]


def zones(file: ModelFile) -> list[str]:
    """The element sets that most likely stand for soils, in a file with no materials.

    They do not overlap, and elements in none of them get a new set. Those of a VTU file are of one array.
    """
    families = defaultdict(list)
    for name in sorted(file.element_sets, key=lambda name: len(file.element_sets[name])):
        families[name.partition("=")[0] if "=" in name else ""].append(name)
    choices = []
    for family, names in families.items():
        taken = np.zeros(len(file.labels), dtype=bool)
        own = []
        for name in names:
            if not taken[file.element_sets[name]].any():
                taken[file.element_sets[name]] = True
                own.append(name)
        is_named = bool(re.search("(?i)mat|zone|soil|region|layer|unit|domain|physical|entity", family))
        choices.append(((len(own) > 1 or not taken.all(), is_named, -len(own)), own, taken))
    if not choices:
        return []
    _, own, taken = max(choices, key=lambda choice: choice[0])
    if not taken.all():
        file.element_sets["the rest"] = np.flatnonzero(~taken)
    return [name for name in file.element_sets if name in own or name == "the rest"]


def _is_level(values: np.ndarray) -> bool:
    return bool(np.ptp(values) <= 1e-6 * np.abs(values).max())


def _parts(file: ModelFile, own: Assigned) -> Iterator[tuple[str, list[str], np.ndarray]]:
    known = {key: file.values[key][own.elements] for key in (*TRENDING, *CONSTANT) if key in file.values}
    varying = {
        key: values for key, values in known.items() if not (np.isnan(values).any() or _is_level(values))
    }
    steps = [
        values
        for key, values in varying.items()
        if not (key in TRENDING and _trend(file, own.elements, values))
    ]
    scaled = np.round([values / np.abs(values).max() for values in steps], 5)
    part = np.unique(scaled, axis=1, return_inverse=True)[1].ravel() if steps else np.zeros(1, dtype=int)
    if not 0 < part.max() < _MOST_PARTS:
        yield own.name, own.sets, own.elements
        return
    for number in range(part.max() + 1):
        elements = own.elements[part == number]
        name = next(
            (n for n, members in file.element_sets.items() if np.array_equal(members, elements)), None
        )
        file.element_sets.setdefault(name or f"{own.name} {number + 1}", elements)
        yield f"{own.name}-{name or number + 1}", [name or f"{own.name} {number + 1}"], elements


def _trend(file: ModelFile, elements: np.ndarray, values: np.ndarray) -> dict[str, float] | None:
    """A straight line in the depth below the top of the file's mesh, or else below the ground."""
    up = 1 if file.vertical is None else file.vertical
    nodes = file.nodes[:, np.roll(np.arange(file.dimension), 1 - up)]
    own = file.only(np.isin(np.arange(len(file.labels)), elements))
    top = float(nodes[own.used_nodes, 1].max())
    for datum in (top, None):
        depth = own.corner_mean(depths(nodes, file.cells) if datum is None else datum - nodes[:, 1])
        if len(np.unique(np.round(depth / (np.ptp(depth) or 1), 6))) > 2:
            gradient, mean = np.polyfit(depth, values, 1)
            if (
                np.abs(mean + gradient * depth - values).max() < 0.005 * values.max()
                and mean > -0.005 * values.max()
            ):
                level = {} if datum is None else {"datum": datum}
                return {
                    "mean": float(mean) if mean > 1e-6 * values.max() else 0.0,
                    "gradient": float(gradient),
                } | level
    return None


def drucker_prager(
    d: np.ndarray, tan_beta: np.ndarray, tan_psi: np.ndarray, ratio: np.ndarray
) -> dict[str, np.ndarray]:
    """The Mohr-Coulomb soil that has the strength of a Drucker-Prager one in plane strain.

    Yield is t - p tan(beta) = d, with t = q / 2 (1 + 1 / K - (1 - 1 / K) (r / q)^3) and K the `ratio`.
    Flow is normal to t - p tan(psi). At collapse the middle principal strain stands still, which fixes the
    middle stress at (s1 + s3) / 2 + m (s1 - s3) / 2. Yield is then a straight line in s1 and s3.
    """

    def t(first: np.ndarray | float, middle: np.ndarray) -> np.ndarray:
        """With the third principal stress at -1, and tension positive."""
        deviator = np.array(np.broadcast_arrays(first, middle, -1.0)) - (first + middle - 1) / 3
        q = np.sqrt(1.5 * (deviator**2).sum(axis=0))
        return q / 2 * (1 + 1 / ratio - (1 - 1 / ratio) * 13.5 * deviator.prod(axis=0) / q**3)

    low = np.full(d.shape, -1.0)
    high = np.ones(d.shape)
    step = 1e-6
    for _ in range(40):
        m = (low + high) / 2
        swells = (t(1, m + step) - t(1, m - step)) / (2 * step) + tan_psi / 3 > 0
        low = np.where(swells, low, m)
        high = np.where(swells, m, high)
    radius = t(1, m) + m * tan_beta / 3  # the yield function's rate by (s1 - s3) / 2
    sin_phi, sin_psi = (
        np.minimum(tan_beta / radius, 0.999),
        np.minimum(tan_psi / (t(1, m) + m * tan_psi / 3), 0.999),
    )
    angles = np.degrees(np.arcsin([sin_phi, sin_psi]))
    return {
        "cohesion": d / radius / np.sqrt(1 - sin_phi**2),
        "friction_angle": angles[0],
        "dilation_angle": angles[1],
    }
