"""The first draft of a study on a terrain, site data, rain, a hazard or pressures. None gives the soils."""

from pathlib import Path
from typing import NamedTuple

from slopewrap.api.imports.formats import Format, survey_units
from slopewrap.api.imports.toml_text import (
    UNKNOWN,
    commented_analysis,
    default_method,
    note_line,
    path_from,
    solver_keys,
    table_lines,
    toml_value,
)
from slopewrap.readers.site.hazard import read_curve
from slopewrap.readers.site.pressures import read_pressures
from slopewrap.readers.site.rain import read_rain
from slopewrap.readers.site.read import read_site

_SOIL = dict.fromkeys(["unit_weight", "cohesion", "friction_angle"], UNKNOWN)
_SOIL_IN_SECTION = {"polygon": UNKNOWN} | _SOIL
_RANDOM_COHESION = {"cohesion": {"distribution": "lognormal", "mean": UNKNOWN, "cov": UNKNOWN}}


class _Draft(NamedTuple):
    """What one kind of file adds to a study: notes for its top, and the lines of its tables."""

    notes: list[str]
    lines: list[str]


def draft_study(path: Path, format: Format, folder: Path, template: str, solver: str) -> str:
    """The text of a study in `folder` that uses a file of data. `template` is the solver's own study."""
    name = path_from(folder, path)
    drafters = {"site": _site, "rain record": _rain, "hazard curve": _hazard, "pressure grid": _pressures}
    draft = drafters[format](path, name) if format in drafters else _terrain(name, survey_units(path, format))
    if format == "hazard curve":  # it is of no use without an analysis
        analysis = table_lines("[analysis]", {"method": default_method(solver)})
    else:
        analysis = commented_analysis(default_method(solver))
    lines = [
        '# Units here are m, kPa, kN/m3 and degrees. Replace each "?".',
        *map(note_line, draft.notes),
        f"title = {toml_value(path.stem)}",
        "seed = 1",
        *draft.lines,
        *table_lines("[models.own]", solver_keys(template, solver)),
        *analysis,
    ]
    return "\n".join(lines) + "\n"


def _terrain(name: str, units: str | None) -> _Draft:
    notes = ["The file gives only the ground. Give the depth of the firm base, the soil and any water."]
    lines = [
        *table_lines("[terrain]", {"surface": name, "units": units, "base": {"depth": UNKNOWN}}),
        "# window = [east, north, east, north]  # two opposite corners round one slope",
        "# water_table = { depth = ... }",
        *table_lines("[soils.ground]", _SOIL),
    ]
    return _Draft(notes, lines)


def _site(path: Path, name: str) -> _Draft:
    file = read_site(path)
    columns = {column for sounding in file.soundings for column in sounding.columns}
    is_cone = bool(columns & {"qc", "qt"})
    scales = dict.fromkeys(["horizontal", "vertical"], UNKNOWN)
    correlation = {"correlation": {"model": "exponential", "scale_of_fluctuation": scales}}
    keys = dict.fromkeys(["nkt", "unit_weight"] if is_cone else ["column"], UNKNOWN)
    notes = [
        *file.notes,
        f"The file gives only readings, of {', '.join(sorted(columns)) or 'layers'}. Draw the section, and "
        "take the soil's statistics from `slopewrap fit`.",
    ]
    lines = [
        *table_lines("[soils.ground]", _SOIL_IN_SECTION | _RANDOM_COHESION | correlation),
        *table_lines("[site]", {}),
        "# origin = [east, north]  # of x = 0, if the file is in map coordinates",
        *table_lines("[[site.data]]", {"file": name} | keys),
    ]
    return _Draft(notes, lines)


def _rain(path: Path, name: str) -> _Draft:
    rain, warnings = read_rain(path, duration=0)
    duration = rain[-1, 0] or UNKNOWN
    retention = {"model": "van_genuchten"} | dict.fromkeys(["alpha", "n", "theta_s", "theta_r"], UNKNOWN)
    notes = [
        *map(str, warnings),
        "The file gives only rain. Draw the section, and give the soil and the water level on each side. "
        "The duration is that of the record: lengthen it, since a slope may be weakest after the rain.",
    ]
    lines = [
        *table_lines("[soils.ground]", _SOIL_IN_SECTION | {"permeability": UNKNOWN, "retention": retention}),
        *table_lines("[seepage]", {"left": UNKNOWN, "right": UNKNOWN, "rain": name, "duration": duration}),
    ]
    return _Draft(notes, lines)


def _hazard(path: Path, name: str) -> _Draft:
    _, unit = read_curve(path)
    in_unit = f"in {unit}" if unit else "with no unit"
    notes = [
        f"The file gives only a hazard curve, of a load {in_unit}. Draw the "
        "section, add that load to the study, and give its key as assessment.load. Then run "
        "`slopewrap assess`."
    ]
    lines = [
        *table_lines("[soils.ground]", _SOIL_IN_SECTION | _RANDOM_COHESION),
        *table_lines("[assessment]", {"load": UNKNOWN, "hazard": name}),
        '# The load is a key such as "water.rise", "seepage.left" or "loads.seismic.coefficient".',
    ]
    return _Draft(notes, lines)


def _pressures(path: Path, name: str) -> _Draft:
    _, quantity = read_pressures(path, None)
    notes = [f"The file gives only the {quantity.replace('_', ' ')}. Draw the section in its coordinates."]
    return _Draft(
        notes,
        [*table_lines("[soils.ground]", _SOIL_IN_SECTION), *table_lines("[pressure_grid]", {"file": name})],
    )
