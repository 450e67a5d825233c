"""The first draft of a study on a terrain or on site data. Neither file says what the soils are."""

from pathlib import Path

from slopewrap.imports.toml_text import RUN_ADVICE, UNKNOWN, note, path_from, quoted, solver_keys, table
from slopewrap.site.files.read import read_site

_SOIL = dict.fromkeys(["unit_weight", "cohesion", "friction_angle"], UNKNOWN)


def draft_terrain(path: Path, folder: Path, template: str, solver: str) -> str:
    """`template` is the solver's own study."""
    body = [
        *table("[terrain]", {"surface": path_from(folder, path), "base": {"depth": UNKNOWN}}),
        "# window = [east, north, east, north]  # two opposite corners round one slope",
        "# water_table = { depth = ... }",
        *table("[soils.ground]", _SOIL),
    ]
    notes = ["The file gives only the ground. Give the depth of the firm base, the soil and any water."]
    return _study(path, notes, body, template, solver)


def draft_site(path: Path, folder: Path, template: str, solver: str) -> str:
    file = read_site(path)
    columns = {name for sounding in file.soundings for name in sounding.columns}
    is_cone = bool(columns & {"qc", "qt"})
    random = {
        "cohesion": {"distribution": "lognormal", "mean": UNKNOWN, "cov": UNKNOWN},
        "correlation": {
            "model": "exponential",
            "scale_of_fluctuation": dict.fromkeys(["horizontal", "vertical"], UNKNOWN),
        },
    }
    keys = dict.fromkeys(["nkt", "unit_weight"] if is_cone else ["column"], UNKNOWN)
    body = [
        *table("[soils.ground]", {"polygon": UNKNOWN} | _SOIL | random),
        *["", "[site]", "# origin = [east, north]  # of x = 0, if the file is in map coordinates"],
        *table("[[site.data]]", {"file": path_from(folder, path)} | keys),
    ]
    notes = [
        *file.notes,
        f"The file gives only readings, of {', '.join(sorted(columns)) or 'layers'}. Draw the section, and "
        "take the soil's statistics from `slopewrap fit`.",
    ]
    return _study(path, notes, body, template, solver)


def _study(path: Path, notes: list[str], body: list[str], template: str, solver: str) -> str:
    method = "mechanisms" if solver == "builtin" else "subset"
    return "\n".join(
        [
            '# Units here are m, kPa, kN/m3 and degrees. Replace each "?".',
            *map(note, notes),
            f"title = {quoted(path.stem)}",
            "seed = 1",
            *body,
            *table("[models.own]", solver_keys(template, solver)),
            *["", RUN_ADVICE, "# [analysis]", f'# method = "{method}"', ""],
        ]
    )
