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
    """A material of a deck, with the element sets and the elements that have it."""

    name: str
    sets: list[str]
    elements: np.ndarray
    is_elastic: bool = False


def is_usual_gravity(size: float) -> bool:
    """Return whether an acceleration is the earth's, in m, cm, mm, ft or in per s2.

    1 also counts, since a density then stands for a unit weight.
    """
    return size == 1 or any(0.98 < size / g < 1.025 for g in (9.81, 981, 9810, 32.2, 386))


def is_usual_weight(size: float) -> bool:
    """Return whether a unit weight is that of soil, in kN/m3 or any thousandfold of it, or in lb/ft3."""
    if not size > 0:
        return False
    in_kilonewtons = size / 1000 ** np.floor(np.log10(size) / 3)
    return 13 < in_kilonewtons < 28 or 85 < size < 170


def weigh(
    file: ModelFile, gravity: np.ndarray, force: np.ndarray, place: str, water: np.ndarray | float = 0
) -> None:
    """Find the up axis, the unit weights and any seismic coefficient, from each element's body forces.

    `gravity` is an acceleration and `force` a force per volume, each with a row for each element. `water`
    is a further unit weight that acts along gravity. `place` names the load in a message.
    """
    values = file.values
    acceleration = np.linalg.norm(gravity, axis=1)
    soil_density = values.get("density", np.full(len(gravity), np.nan))
    density = soil_density + water / np.where(acceleration > 0, acceleration, 1)
    total = force + np.where(gravity == 0, 0, gravity * density[:, None])
    pull = np.where(np.isnan(total), gravity, total)  # its direction is known even if the density is not
    values["gravity"] = np.zeros(len(gravity))
    if not pull.any():
        return
    up = int(np.argmax(np.abs(pull).sum(axis=0)))
    file.vertical = up
    if pull[:, up].max() > 0:
        file.refused.append(f"{place} pulls some soil along +{'xyz'[up]}. Let weight act along -{'xyz'[up]}.")
    values["gravity"] = np.abs(gravity[:, up])
    values["unit_weight"] = np.abs(total[:, up])
    values["fixed_weight"] = np.abs(force[:, up]) + water  # the part that no density changes
    weightless = pull[:, up] == 0
    if weightless.any():
        values["unit_weight"][weightless] = np.nan
        file.beyond.append(f"{place} that leaves {weightless.sum():,} elements without weight")
    _find_seismic_coefficient(file, pull[~weightless], up, place)
    vertical_gravity = values["gravity"].max()
    is_earthly = is_usual_gravity(vertical_gravity) or is_usual_gravity(acceleration.max())
    if vertical_gravity and not is_earthly:
        file.notes.append(
            f"{place} has a gravity of {vertical_gravity:.6g}, which is not the earth's. The soil has the "
            "study's unit_weight, and `init` gives that at 1 g."
        )


def _find_seismic_coefficient(file: ModelFile, pull: np.ndarray, up: int, place: str) -> None:
    """Take the sideways body force over the vertical one as a seismic coefficient, if it is uniform."""
    is_horizontal = np.arange(file.dimension) != up
    coefficients = pull / np.abs(pull[:, up, None]) * is_horizontal
    if len(coefficients) and np.ptp(coefficients, axis=0).max() > 0.002:
        file.beyond.append(f"{place} whose sideways part is not in proportion to the weight")
    elif np.abs(coefficients).max(initial=0) > 1e-6:
        file.seismic = coefficients.mean(axis=0)


def describe_materials(file: ModelFile, assigned: Sequence[Assigned]) -> None:
    """Fill in `file.materials` from the values in each element.

    A material whose weight or strength takes a few values is split, and its parts may get new sets.
    """
    any_yields = not all(assignment.is_elastic for assignment in assigned)
    for assignment in assigned:
        for name, sets, elements in _parts(file, assignment):
            material = FileMaterial(sets, elastic=assignment.is_elastic and any_yields)
            for key in (*TRENDING, *CONSTANT, *_STIFFNESS, "gravity"):
                _describe_property(file, material, key, elements)
            file.materials[name] = material


def _describe_property(file: ModelFile, material: FileMaterial, key: str, elements: np.ndarray) -> None:
    """Give a material one property: as a constant, as a trend with depth, or else as uneven."""
    if key not in file.values:
        return
    values = file.values[key][elements]
    if np.isnan(values).any():
        return
    if key in (*_STIFFNESS, "gravity") or _is_uniform(values):
        setattr(material, key, float(values.mean()))
        return
    trend = _trend(file, elements, values) if key in TRENDING else None
    is_associated = key == "dilation_angle" and np.allclose(values, file.values["friction_angle"][elements])
    if trend:
        setattr(material, key, trend.pop("mean"))
        material.trends[key] = trend
    elif not is_associated:
        material.uneven[key] = [float(values.min()), float(values.max())]


class _Zoning(NamedTuple):
    family: str  # the VTU array that the sets come from, or ""
    sets: list[str]  # which do not overlap
    is_covered: np.ndarray  # whether each element is in one of them

    def merit(self) -> tuple[bool, bool, int]:
        """Prefer sets that divide the mesh, then an array that is named as soils are, then fewer sets."""
        divides = len(self.sets) > 1 or not self.is_covered.all()
        is_named = re.search("(?i)mat|zone|soil|region|layer|unit|domain|physical|entity", self.family)
        return divides, bool(is_named), -len(self.sets)


def zones(file: ModelFile) -> list[str]:
    """Return the element sets that most likely stand for soils, in a file with no materials.

    They do not overlap, and elements in none of them get a new set. Those of a VTU file are of one array.
    """
    families = defaultdict(list)
    for name in sorted(file.element_sets, key=lambda name: len(file.element_sets[name])):
        family = name.partition("=")[0] if "=" in name else ""
        families[family].append(name)
    zonings = []
    for family, names in families.items():
        zoning = _Zoning(family, [], np.zeros(len(file.labels), dtype=bool))
        for name in names:
            if not zoning.is_covered[file.element_sets[name]].any():
                zoning.is_covered[file.element_sets[name]] = True
                zoning.sets.append(name)
        zonings.append(zoning)
    if not zonings:
        return []
    best = max(zonings, key=_Zoning.merit)
    if not best.is_covered.all():
        file.element_sets["the rest"] = np.flatnonzero(~best.is_covered)
    return [name for name in file.element_sets if name in best.sets or name == "the rest"]


def _is_uniform(values: np.ndarray) -> bool:
    return bool(np.ptp(values) <= 1e-6 * np.abs(values).max())


def _parts(file: ModelFile, material: Assigned) -> Iterator[tuple[str, list[str], np.ndarray]]:
    """Yield the name, the sets and the elements of each part of a material that has values of its own."""
    part_of = _part_numbers(file, material.elements)
    if not 0 < part_of.max() < _MOST_PARTS:
        yield material.name, material.sets, material.elements
        return
    for number in range(part_of.max() + 1):
        elements = material.elements[part_of == number]
        same_sets = (name for name, members in file.element_sets.items() if np.array_equal(members, elements))
        if set_name := next(same_sets, None):
            yield f"{material.name}-{set_name}", [set_name], elements
        else:
            set_name = f"{material.name} {number + 1}"
            file.element_sets.setdefault(set_name, elements)
            yield f"{material.name}-{number + 1}", [set_name], elements


def _part_numbers(file: ModelFile, elements: np.ndarray) -> np.ndarray:
    """Number the elements by their values of the properties that are neither uniform nor a trend."""
    stepped = []
    for key in (*TRENDING, *CONSTANT):
        if key not in file.values:
            continue
        values = file.values[key][elements]
        if np.isnan(values).any() or _is_uniform(values):
            continue
        if not (key in TRENDING and _trend(file, elements, values)):
            stepped.append(values / np.abs(values).max())
    if not stepped:
        return np.zeros(1, dtype=int)
    _, numbers = np.unique(np.round(stepped, 5), axis=1, return_inverse=True)
    return numbers.ravel()


def _trend(file: ModelFile, elements: np.ndarray, values: np.ndarray) -> dict[str, float] | None:
    """Fit values = mean + gradient * depth to within 0.5%, or return None.

    The depth is below the top of the elements, which is then the "datum", or else below the ground.
    """
    up = 1 if file.vertical is None else file.vertical
    nodes = file.nodes[:, np.roll(np.arange(file.dimension), 1 - up)]  # with y up
    part = file.only(np.isin(np.arange(len(file.labels)), elements))
    top = float(nodes[part.used_nodes, 1].max())
    tolerance = 0.005 * values.max()
    for datum in (top, None):
        node_depths = depths(nodes, file.cells) if datum is None else datum - nodes[:, 1]
        depth = part.corner_mean(node_depths)
        levels = np.unique(np.round(depth / (np.ptp(depth) or 1), 6))
        if len(levels) <= 2:  # any two layers would fit a line
            continue
        gradient, mean = np.polyfit(depth, values, 1)
        misfit = np.abs(mean + gradient * depth - values).max()
        if misfit < tolerance and mean > -tolerance:
            trend = {"mean": float(mean) if mean > 1e-6 * values.max() else 0.0, "gradient": float(gradient)}
            if datum is not None:
                trend["datum"] = datum
            return trend
    return None


def drucker_prager(
    d: np.ndarray, tan_beta: np.ndarray, tan_psi: np.ndarray, ratio: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the Mohr-Coulomb soil that has the strength of a Drucker-Prager one in plane strain.

    Yield is t - p tan(beta) = d, with t = q / 2 (1 + 1 / K - (1 - 1 / K) (r / q)^3) and K the `ratio`.
    Flow is normal to t - p tan(psi). At collapse the middle principal strain stands still, which fixes the
    middle stress at (s1 + s3) / 2 + m (s1 - s3) / 2. Yield is then a straight line in s1 and s3.
    The result has the cohesion, and the friction and dilation angles in degrees.
    """

    def t(middle: np.ndarray) -> np.ndarray:
        """Return t for the principal stresses 1, `middle` and -1, with tension positive."""
        deviator = np.array(np.broadcast_arrays(1, middle, -1.0)) - (1 + middle - 1) / 3
        q = np.sqrt(1.5 * (deviator**2).sum(axis=0))
        return q / 2 * (1 + 1 / ratio - (1 - 1 / ratio) * 13.5 * deviator.prod(axis=0) / q**3)

    # Bisection finds the m at which the middle strain rate is zero.
    low = np.full(d.shape, -1.0)
    high = np.ones(d.shape)
    step = 1e-6
    for _ in range(40):
        m = (low + high) / 2
        strain_rate = (t(m + step) - t(m - step)) / (2 * step) + tan_psi / 3
        low = np.where(strain_rate > 0, low, m)
        high = np.where(strain_rate > 0, m, high)
    # These are the derivatives of the yield function and of the flow potential by (s1 - s3) / 2.
    yield_rate = t(m) + m * tan_beta / 3
    flow_rate = t(m) + m * tan_psi / 3
    sin_phi = np.minimum(tan_beta / yield_rate, 0.999)
    sin_psi = np.minimum(tan_psi / flow_rate, 0.999)
    friction_angle, dilation_angle = np.degrees(np.arcsin([sin_phi, sin_psi]))
    cohesion = d / yield_rate / np.sqrt(1 - sin_phi**2)
    return {"cohesion": cohesion, "friction_angle": friction_angle, "dilation_angle": dilation_angle}
