"""The first draft of a study on a user's model file. It holds no soil value that the file does not give."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from slopewrap.api.imports.toml_text import (
    commented_analysis,
    default_method,
    note_line,
    path_from,
    solver_keys,
    table_lines,
    toml_key,
    toml_value,
)
from slopewrap.core.units import METRES
from slopewrap.mesh.model_file import PROGRAMS, FileMaterial, ModelFile
from slopewrap.model.geometry.file_water import pore_pressure_arrays
from slopewrap.readers.models.materials import zones
from slopewrap.readers.models.read import read_model
from slopewrap.readers.models.upright import likely_vertical
from slopewrap.study.model import KILOPASCALS

_MOST_SOILS = 100
_MOST_NODE_SETS = 30  # that are tried as supports
_NOT_GIVEN = "  # the file does not give it"
_LIKELY_UNITS = [("m", "kPa"), ("m", "Pa"), ("mm", "MPa"), ("m", "MPa"), ("ft", "psf")]


def draft_study(path: Path, folder: Path, template: str, solver: str) -> str:
    """The text of a study in `folder` on a deck or a mesh.

    `template` is the solver's own study, which names the files that go with it.
    """
    file = read_model(path)
    length_unit, stress_unit = _guess_units(file)
    soils = {
        name: _soil_lines(material, METRES[length_unit], KILOPASCALS[stress_unit])
        for name, material in _soils(file).items()
    }
    lines = [
        "# Units here are m, kPa, kN/m3 and degrees, whatever those of the model file. Check every value.",
        *map(note_line, _notes(file, soils, solver)),
        f"title = {toml_value(path.stem)}",
        "seed = 1",
    ]
    for name, soil_lines in soils.items():
        lines += ["", f"[soils.{toml_key(name)}]", *soil_lines]
    file_key = "deck" if file.format in PROGRAMS else "mesh"
    lines += table_lines("[models.own]", solver_keys(template, solver) | {file_key: path_from(folder, path)})
    units = toml_value({"length": length_unit, "stress": stress_unit})
    lines.append(f"units = {units}  # of that file: a guess, so check it")
    lines += _axis_and_support_lines(file)
    if arrays := pore_pressure_arrays(file):
        lines.append(
            f"pore_pressure = {toml_value(arrays[0])}  # in the file's unit of stress; false leaves it out"
        )
    lines += commented_analysis(default_method(solver))
    return "\n".join(lines) + "\n"


def _notes(file: ModelFile, soils: dict[str, list[str]], solver: str) -> list[str]:
    notes = [*file.refused, *file.notes]
    if file.beyond and PROGRAMS[file.format] != solver and not file.refused:
        notes.append(
            f'{file.beyond[0]} needs solver = "{PROGRAMS[file.format]}". `inspect` lists all that does.'
        )
    count = len(file.materials or file.zones)
    if count > _MOST_SOILS:
        notes.append(f"The file has {count:,} materials or zones. All are one soil here.")
    lacking = [name for name, lines in soils.items() if any(_NOT_GIVEN in line for line in lines)]
    if lacking:
        notes.append(
            f"The study lacks only soil numbers, which the file does not give, for {', '.join(lacking)}."
        )
    return notes


def _axis_and_support_lines(file: ModelFile) -> list[str]:
    lines = []
    vertical = likely_vertical(file) if file.vertical is None else file.vertical
    if vertical is None:
        lines.append('# vertical = "z"  # or "y": neither the file nor its shape says, so give it')
    elif file.vertical is None and file.dimension == 3:
        lines.append(f'vertical = "{"xyz"[vertical]}"  # from the shape, so check it')
    if file.fixed is None:
        supports = _likely_supports(file, vertical) or {"BASE": "xy"}
        lines.append(
            "# The base is fixed and the sides are on rollers, unless you say what each node set holds:"
        )
        lines.append(f"# supports = {toml_value(supports)}")
    return lines


def _likely_supports(file: ModelFile, vertical: int | None) -> dict[str, str]:
    """The axes that each node set would hold, for the sets that lie on a side or on the base."""
    used_nodes = file.nodes[file.used_nodes]
    bounds = list(zip(used_nodes.min(axis=0), used_nodes.max(axis=0), strict=True))
    supports = {}
    for name, nodes in list(file.node_sets.items())[:_MOST_NODE_SETS]:
        if len(nodes) <= 2:
            continue
        for axis, (low, high) in enumerate(bounds):
            coordinates = file.nodes[nodes, axis]
            is_at_low = np.allclose(coordinates, low, rtol=0, atol=1e-5 * (high - low))
            is_at_high = np.allclose(coordinates, high, rtol=0, atol=1e-5 * (high - low))
            if axis == vertical and is_at_low:
                supports[name] = "xyz"[: file.dimension]
            elif axis != vertical and (is_at_low or is_at_high):
                supports[name] = "xyz"[axis]
    return supports


def _guess_units(file: ModelFile) -> tuple[str, str]:
    """The first units in which the deck's gravity is the earth's, and its unit weights are those of soil."""
    materials = [material for material in file.materials.values() if material.unit_weight]
    weights = np.array([material.unit_weight for material in materials])
    with_other_gravity = []
    if materials:
        for length_unit, stress_unit in _LIKELY_UNITS:
            gravities = np.array([_gravity_in_g(material, METRES[length_unit]) for material in materials])
            unit_weight = np.median(weights / gravities) * KILOPASCALS[stress_unit] / METRES[length_unit]
            if 8 < unit_weight < 30:
                if np.all(gravities == 1):
                    return length_unit, stress_unit
                with_other_gravity.append((length_unit, stress_unit))
    if with_other_gravity:
        return with_other_gravity[0]
    is_in_mm = np.ptp(file.nodes[file.used_nodes], axis=0).min() > 2000
    return "mm" if is_in_mm else "m", "kPa"


def _gravity_in_g(material: FileMaterial, metres: float) -> float:
    """A material's gravity over the earth's. A gravity of 1 goes with a density that is a unit weight."""
    ratio = material.gravity * metres / 9.81
    return 1.0 if material.gravity in (0, 1) or 0.98 < ratio < 1.025 else ratio


def _soils(file: ModelFile) -> dict[str, FileMaterial]:
    """The deck's materials, or else the sets that share the mesh between them, or else one soil."""
    soils = {}
    for name, material in file.materials.items():
        known_sets = [set_name for set_name in material.sets if set_name in file.element_sets]
        soils[name] = replace(material, sets=known_sets)
    if not soils:
        soils = {name: FileMaterial([name]) for name in file.zones or zones(file)}
    return soils if 0 < len(soils) <= _MOST_SOILS else {"soil": FileMaterial()}


def _soil_lines(material: FileMaterial, metres: float, kilopascals: float) -> list[str]:
    """The keys of one soil. `metres` and `kilopascals` are the sizes of the file's units."""
    lines = []
    if material.sets:
        elements = material.sets[0] if len(material.sets) == 1 else material.sets
        lines.append(f"elements = {toml_value(elements)}")

    needed_scales = {"unit_weight": kilopascals / metres / _gravity_in_g(material, metres)}
    if not material.elastic:
        needed_scales |= {"cohesion": kilopascals, "friction_angle": 1}
    for key, scale in needed_scales.items():
        value = getattr(material, key)
        if value is None:
            lines.append(_missing_line(material, key, scale))
        elif trend := _trend_keys(material, key, scale, metres):
            lines.append(f"{key} = {{ mean = {value * scale:.6g}{trend} }}")
        else:
            lines.append(f"{key} = {value * scale:.6g}")
    if material.elastic:
        lines.append("elastic = true  # it has no strength in the file, so it never yields")

    optional_scales = {"youngs_modulus": kilopascals, "poissons_ratio": 1, "tensile_strength": kilopascals}
    for key, scale in optional_scales.items():
        value = getattr(material, key)
        if value is not None:
            lines.append(f"{key} = {value * scale:.6g}")
    dilation = material.dilation_angle
    if dilation is not None and dilation < (material.friction_angle or 0) - 0.01:
        lines.append(f"dilation_angle = {dilation:.6g}")
    lines += [f'{key} = "?"{_NOT_GIVEN} as one value' for key in material.uneven if key not in needed_scales]
    if not material.elastic:
        lines += _random_cohesion_hint(material, metres, kilopascals)
    return lines


def _missing_line(material: FileMaterial, key: str, scale: float) -> str:
    comment = _NOT_GIVEN
    if ends := material.uneven.get(key):
        span = " to ".join(f"{end * scale:.4g}" for end in ends)
        comment += f" as one value or a straight line in depth: it has {span}"
    has_a_strength = material.cohesion is not None or material.friction_angle is not None
    if has_a_strength and key != "unit_weight":
        # A strength that is left out is 0, so beside one that is given it must stop the study.
        return f'{key} = "?"{comment}'
    return f"# {key} = ...{comment}"


def _random_cohesion_hint(material: FileMaterial, metres: float, kilopascals: float) -> list[str]:
    mean = f"{material.cohesion * kilopascals:.6g}" if material.cohesion else "..."
    trend = _trend_keys(material, "cohesion", kilopascals, metres)
    return [
        "# To make the cohesion random, put these two lines in place of it, with the site's own figures:",
        f'# cohesion = {{ distribution = "lognormal", mean = {mean}{trend}, cov = 0.3 }}',
        '# correlation = { model = "exponential", scale_of_fluctuation = { horizontal = 40, vertical = 2 } }',
    ]


def _trend_keys(material: FileMaterial, key: str, scale: float, metres: float) -> str:
    """The text that follows a `mean` if the property has a trend, as in ", gradient = 2"."""
    scales = {"gradient": scale / metres, "datum": metres}
    trend = material.trends.get(key, {})
    return "".join(f", {name} = {value * scales[name]:.8g}" for name, value in trend.items())
