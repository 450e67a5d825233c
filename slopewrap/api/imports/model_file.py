"""The first draft of a study on a user's model file. It holds no soil value that the file does not give."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from slopewrap.api.imports.toml_text import RUN_ADVICE, note, path_from, quoted, solver_keys, toml_key
from slopewrap.mesh.model_file import PROGRAMS, FileMaterial, ModelFile
from slopewrap.model.geometry.file_water import pore_pressure_arrays
from slopewrap.readers.models.materials import zones
from slopewrap.readers.models.read import read_model
from slopewrap.readers.models.upright import likely_vertical
from slopewrap.study.model import KILOPASCALS, METRES

_MOST_SOILS = 100
_NOT_GIVEN = "  # the file does not give it"
_UNITS = [("m", "kPa"), ("m", "Pa"), ("mm", "MPa"), ("m", "MPa"), ("ft", "psf")]


def draft_study(path: Path, folder: Path, template: str, solver: str) -> str:
    """`template` is the solver's own study, which names the files that go with it."""
    file = read_model(path)
    length, stress = _guess_units(file)
    soils = {name: _soil(each, METRES[length], KILOPASCALS[stress]) for name, each in _soils(file).items()}
    lines = [
        "# Units here are m, kPa, kN/m3 and degrees, whatever those of the model file. Check every value.",
        *(note(text) for text in _notes(file, soils, solver)),
        f"title = {quoted(path.stem)}",
        "seed = 1",
        *(line for name, table in soils.items() for line in ["", f"[soils.{toml_key(name)}]", *table]),
        "",
        "[models.own]",
        *(f"{key} = {quoted(value)}" for key, value in solver_keys(template, solver).items()),
        f"{'deck' if file.format in PROGRAMS else 'mesh'} = {quoted(path_from(folder, path))}",
        f'units = {{ length = "{length}", stress = "{stress}" }}  # of that file: a guess, so check it',
        *_axes_and_supports(file),
    ]
    for name in pore_pressure_arrays(file)[:1]:
        lines.append(f"pore_pressure = {quoted(name)}  # in the file's unit of stress; false leaves it out")
    lines += ["", RUN_ADVICE]
    return "\n".join(
        [
            *lines,
            "# [analysis]",
            '# method = "mechanisms"' if solver == "builtin" else '# method = "subset"',
            "",
        ]
    )


def _notes(file: ModelFile, soils: dict[str, list[str]], solver: str) -> list[str]:
    notes = [*file.refused, *file.notes]
    if file.beyond and PROGRAMS[file.format] != solver and not file.refused:
        notes.append(
            f'{file.beyond[0]} needs solver = "{PROGRAMS[file.format]}". `inspect` lists all that does.'
        )
    if len(file.materials or file.zones) > _MOST_SOILS:
        notes.append(
            f"The file has {len(file.materials or file.zones):,} materials or zones. All are one soil here."
        )
    lacking = [name for name, lines in soils.items() if any(_NOT_GIVEN in line for line in lines)]
    if lacking:
        notes.append(
            f"The study lacks only soil numbers, which the file does not give, for {', '.join(lacking)}."
        )
    return notes


def _axes_and_supports(file: ModelFile) -> Iterator[str]:
    up = likely_vertical(file) if file.vertical is None else file.vertical
    if up is None:
        yield '# vertical = "z"  # or "y": neither the file nor its shape says, so give it'
    elif file.vertical is None and file.dimension == 3:
        yield f'vertical = "{"xyz"[up]}"  # from the shape, so check it'
    if file.fixed is None:
        used = file.nodes[file.used_nodes]
        held = {}
        for name, nodes in list(file.node_sets.items())[:30]:  # those that lie on a side or the base
            for axis, (low, high) in enumerate(zip(used.min(axis=0), used.max(axis=0), strict=True)):
                for end in (low,) if axis == up else (low, high):
                    if len(nodes) > 2 and np.allclose(file.nodes[nodes, axis], end, 0, 1e-5 * (high - low)):
                        held[name] = "xyz"[: file.dimension] if axis == up else "xyz"[axis]
        yield "# The base is fixed and the sides are on rollers, unless you say what each node set holds:"
        yield f"# supports = {quoted(held or {'BASE': 'xy'})}"


def _guess_units(file: ModelFile) -> tuple[str, str]:
    """The first units in which the deck's gravity is the earth's, and its unit weights are those of soil."""
    weighed = [material for material in file.materials.values() if material.unit_weight]
    fitting = [
        (any(_in_g(each, METRES[length]) != 1 for each in weighed), number)
        for number, (length, stress) in enumerate(_UNITS)
        for weights in [
            [each.unit_weight / _in_g(each, METRES[length]) for each in weighed if each.unit_weight]
        ]
        if weights and 8 < np.median(weights) * KILOPASCALS[stress] / METRES[length] < 30
    ]
    is_in_mm = np.ptp(file.nodes[file.used_nodes], axis=0).min() > 2000
    return _UNITS[min(fitting)[1]] if fitting else ("mm" if is_in_mm else "m", "kPa")


def _in_g(material: FileMaterial, metres: float) -> float:
    """How many times the earth's its gravity is. A gravity of 1 goes with a density that is a unit weight."""
    times = material.gravity * metres / 9.81
    return 1.0 if material.gravity in (0, 1) or 0.98 < times < 1.025 else times


def _soils(file: ModelFile) -> dict[str, FileMaterial]:
    """The deck's materials, or else the sets that share the mesh between them, or else one soil."""
    soils = {
        name: replace(each, sets=[own for own in each.sets if own in file.element_sets])
        for name, each in file.materials.items()
    }
    soils = soils or {name: FileMaterial([name]) for name in file.zones or zones(file)}
    return soils if 0 < len(soils) <= _MOST_SOILS else {"soil": FileMaterial()}


def _soil(material: FileMaterial, metres: float, kilopascals: float) -> list[str]:
    sets = material.sets
    lines = [f"elements = {quoted(sets[0] if len(sets) == 1 else sets)}"] if sets else []
    scales = {"unit_weight": kilopascals / metres / _in_g(material, metres)}
    scales |= {} if material.elastic else {"cohesion": kilopascals, "friction_angle": 1}
    is_bare = material.cohesion is None and material.friction_angle is None
    for key, scale in scales.items():
        if (value := getattr(material, key)) is None:
            # A strength that is left out is 0, so beside one that is given it must stop the study.
            span = " to ".join(f"{end * scale:.4g}" for end in material.uneven.get(key, []))
            why = f" as one value or a straight line in depth: it has {span}" if span else ""
            lines.append(
                (f"# {key} = ..." if is_bare or key == "unit_weight" else f'{key} = "?"') + _NOT_GIVEN + why
            )
        else:
            lines.append(f"{key} = {_value(material, key, value * scale, scale, metres)}")
    lines += ["elastic = true  # it has no strength in the file, so it never yields"] * material.elastic
    for key, scale in {
        "youngs_modulus": kilopascals,
        "poissons_ratio": 1,
        "tensile_strength": kilopascals,
    }.items():
        if (value := getattr(material, key)) is not None:
            lines.append(f"{key} = {value * scale:.6g}")
    if (
        material.dilation_angle is not None
        and material.dilation_angle < (material.friction_angle or 0) - 0.01
    ):
        lines.append(f"dilation_angle = {material.dilation_angle:.6g}")
    lines += [f'{key} = "?"{_NOT_GIVEN} as one value' for key in material.uneven if key not in scales]
    mean = f"{material.cohesion * kilopascals:.6g}" if material.cohesion else "..."
    mean += _trend(material, "cohesion", kilopascals, metres)
    return lines + [
        "# To make the cohesion random, put these two lines in place of it, with the site's own figures:",
        f'# cohesion = {{ distribution = "lognormal", mean = {mean}, cov = 0.3 }}',
        '# correlation = { model = "exponential", scale_of_fluctuation = { horizontal = 40, vertical = 2 } }',
    ] * (not material.elastic)


def _value(material: FileMaterial, key: str, value: float, scale: float, metres: float) -> str:
    trend = _trend(material, key, scale, metres)
    return f"{{ mean = {value:.6g}{trend} }}" if trend else f"{value:.6g}"


def _trend(material: FileMaterial, key: str, scale: float, metres: float) -> str:
    scales = {"gradient": scale / metres, "datum": metres}
    return "".join(
        f", {name} = {own * scales[name]:.8g}" for name, own in material.trends.get(key, {}).items()
    )
