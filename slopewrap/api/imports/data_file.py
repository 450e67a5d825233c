"""The first draft of a study on a terrain, site data, rain, a hazard or pressures. None gives the soils."""

from pathlib import Path
from typing import NamedTuple

from slopewrap.api.imports.formats import Format, survey_units
from slopewrap.api.imports.toml_text import RUN_ADVICE, UNKNOWN, note, path_from, quoted, solver_keys, table
from slopewrap.readers.site.hazard import read_curve
from slopewrap.readers.site.pressures import read_pressures
from slopewrap.readers.site.rain import read_rain
from slopewrap.readers.site.read import read_site

_SOIL = dict.fromkeys(["unit_weight", "cohesion", "friction_angle"], UNKNOWN)
_SECTION = {"polygon": UNKNOWN} | _SOIL
_RANDOM = {"cohesion": {"distribution": "lognormal", "mean": UNKNOWN, "cov": UNKNOWN}}


class Draft(NamedTuple):
    notes: list[str]
    lines: list[str]


def draft_study(path: Path, format: Format, folder: Path, template: str, solver: str) -> str:
    """`template` is the solver's own study."""
    name = path_from(folder, path)
    drafts = {"site": _site, "rain record": _rain, "hazard curve": _hazard, "pressure grid": _pressures}
    draft = drafts[format](path, name) if format in drafts else _terrain(name, survey_units(path, format))
    method = "mechanisms" if solver == "builtin" else "subset"
    analysis = ["", RUN_ADVICE, "# [analysis]", f'# method = "{method}"']
    if format == "hazard curve":  # which is of no use without one
        analysis = list(table("[analysis]", {"method": method}))
    return "\n".join(
        [
            '# Units here are m, kPa, kN/m3 and degrees. Replace each "?".',
            *map(note, draft.notes),
            f"title = {quoted(path.stem)}",
            "seed = 1",
            *draft.lines,
            *table("[models.own]", solver_keys(template, solver)),
            *analysis,
            "",
        ]
    )


def _terrain(name: str, units: str | None) -> Draft:
    notes = ["The file gives only the ground. Give the depth of the firm base, the soil and any water."]
    lines = [
        *table("[terrain]", {"surface": name, "units": units, "base": {"depth": UNKNOWN}}),
        "# window = [east, north, east, north]  # two opposite corners round one slope",
        "# water_table = { depth = ... }",
        *table("[soils.ground]", _SOIL),
    ]
    return Draft(notes, lines)


def _site(path: Path, name: str) -> Draft:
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
        *table("[soils.ground]", _SECTION | _RANDOM | correlation),
        *["", "[site]", "# origin = [east, north]  # of x = 0, if the file is in map coordinates"],
        *table("[[site.data]]", {"file": name} | keys),
    ]
    return Draft(notes, lines)


def _rain(path: Path, name: str) -> Draft:
    rain, warnings = read_rain(path, duration=0)
    retention = {"model": "van_genuchten"} | dict.fromkeys(["alpha", "n", "theta_s", "theta_r"], UNKNOWN)
    notes = [
        *map(str, warnings),
        "The file gives only rain. Draw the section, and give the soil and the water level on each side. "
        "The duration is that of the record: lengthen it, since a slope may be weakest after the rain.",
    ]
    lines = [
        *table("[soils.ground]", _SECTION | {"permeability": UNKNOWN, "retention": retention}),
        *table(
            "[seepage]", {"left": UNKNOWN, "right": UNKNOWN, "rain": name, "duration": rain[-1, 0] or UNKNOWN}
        ),
    ]
    return Draft(notes, lines)


def _hazard(path: Path, name: str) -> Draft:
    _, unit = read_curve(path)
    notes = [
        f"The file gives only a hazard curve, of a load {f'in {unit}' if unit else 'with no unit'}. Draw the "
        "section, add that load to the study, and give its key as assessment.load. Then run "
        "`slopewrap assess`."
    ]
    lines = [
        *table("[soils.ground]", _SECTION | _RANDOM),
        *table("[assessment]", {"load": UNKNOWN, "hazard": name}),
        '# The load is a key such as "water.rise", "seepage.left" or "loads.seismic.coefficient".',
    ]
    return Draft(notes, lines)


def _pressures(path: Path, name: str) -> Draft:
    _, quantity = read_pressures(path, None)
    notes = [f"The file gives only the {quantity.replace('_', ' ')}. Draw the section in its coordinates."]
    return Draft(notes, [*table("[soils.ground]", _SECTION), *table("[pressure_grid]", {"file": name})])
