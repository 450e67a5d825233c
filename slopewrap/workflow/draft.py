"""The first draft of a study on a user's model file. It holds no soil value that the file does not give."""

import json
import os
import re
import tomllib
from pathlib import Path

import numpy as np

from slopewrap.mesh.files.model import Material, ModelFile
from slopewrap.mesh.files.read import read_model
from slopewrap.study.model import KILOPASCALS, METRES

_MOST_SOILS = 30
_UNITS = [("m", "kPa"), ("m", "Pa"), ("mm", "MPa"), ("m", "MPa"), ("ft", "psf")]


def draft_study(path: Path, folder: Path, template: str, solver: str) -> str:
    """`template` is the solver's own study, which names the files that go with it."""
    file = read_model(path)
    length, stress = _guess_units(file)
    own = next(table for table in tomllib.loads(template)["models"].values() if table["solver"] == solver)
    try:
        place = Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        place = path.resolve()
    is_deck = file.format == "Abaqus deck"
    lines = [
        "# Units here are m, kPa, kN/m3 and degrees, whatever those of the model file. Check every value.",
        f"title = {_quoted(path.stem)}",
        "seed = 1",
    ]
    for name, material in _soils(file).items():
        lines += ["", f"[soils.{_key(name)}]", *_soil(material, METRES[length], KILOPASCALS[stress])]
    lines += [
        "",
        "[models.own]",
        *(
            f"{key} = {_quoted(value)}"
            for key, value in own.items()
            if key not in ("element_size", "order", "timeout")
        ),
        f"{'deck' if is_deck else 'mesh'} = {_quoted(place.as_posix())}",
        f'units = {{ length = "{length}", stress = "{stress}" }}  # of that file: a guess, so check it',
    ]
    if file.vertical is None and file.dimension == 3:
        lines.append('vertical = "y"  # the file does not say, so check it')
    if file.fixed is None:
        held = ", ".join(f'{_key(name)} = "xy"' for name in list(file.node_sets)[:6]) or 'BASE = "xy"'
        lines += [
            "# The base is fixed and the sides are on rollers, unless you say what each node set holds:"
        ]
        lines += [f"# supports = {{ {held} }}"]
    lines += ["", "# For `slopewrap run`, make a property random above and take the # off these lines."]
    return "\n".join([*lines, "# [analysis]", '# method = "subset"', "# samples = 500", ""])


def _guess_units(file: ModelFile) -> tuple[str, str]:
    """The first units in which the deck's unit weights are those of soil."""
    weights = [material.unit_weight for material in file.materials.values() if material.unit_weight]
    fitting = (
        u for u in _UNITS if weights and 8 < np.median(weights) * KILOPASCALS[u[1]] / METRES[u[0]] < 30
    )
    return next(fitting, _UNITS[0])


def _soils(file: ModelFile) -> dict[str, Material]:
    """The deck's materials, or else the element sets that share the mesh between them, or else one soil."""
    soils = {name: m for name, m in file.materials.items() if any(s in file.element_sets for s in m.sets)}
    if not soils:
        taken = np.zeros(len(file.labels), dtype=bool)
        for name, members in sorted(file.element_sets.items(), key=lambda item: len(item[1])):
            if not taken[members].any():
                soils[name], taken[members] = Material([name]), True
        soils = soils if taken.all() else {}
    return soils if 0 < len(soils) <= _MOST_SOILS else {"soil": Material()}


def _soil(material: Material, metres: float, kilopascals: float) -> list[str]:
    lines = (
        [f"elements = {_quoted(material.sets[0] if len(material.sets) == 1 else material.sets)}"]
        if material.sets
        else []
    )
    scales = {"unit_weight": kilopascals / metres, "cohesion": kilopascals, "friction_angle": 1}
    for key, scale in (scales | {"youngs_modulus": kilopascals, "poissons_ratio": 1}).items():
        if (value := getattr(material, key)) is not None:
            lines.append(f"{key} = {value * scale:.6g}")
        elif key in scales:
            lines.append(f"# {key} = ...  # the file does not give it")
    if material.dilation_angle is not None and material.dilation_angle < (material.friction_angle or 0):
        lines.append(f"dilation_angle = {material.dilation_angle:.6g}")
    mean = f"{material.cohesion * kilopascals:.6g}" if material.cohesion else "..."
    return [
        *lines,
        "# To make the cohesion random, put these two lines in place of it, with the site's own figures:",
        f'# cohesion = {{ distribution = "lognormal", mean = {mean}, cov = 0.3 }}',
        '# correlation = { model = "exponential", scale_of_fluctuation = { horizontal = 40, vertical = 2 } }',
    ]


def _quoted(value: object) -> str:
    """JSON's strings and lists are TOML's too."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_quoted(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)
