"""A study for each calculation of a D-Stability file."""

import re
from pathlib import Path

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import (
    Calculation,
    DikeStage,
    points,
    read_calculations,
    unknown_parts,
)
from slopewrap.api.imports.stix.history import history_lines
from slopewrap.api.imports.stix.loads import geotextiles, other_loads, surcharges
from slopewrap.api.imports.stix.method import analysis_table, model_table
from slopewrap.api.imports.stix.soils import DikeSoil, Keys, soil_tables
from slopewrap.api.imports.stix.water import water_lines
from slopewrap.api.imports.toml_text import commented_analysis, note_line, table_lines, toml_key, toml_value
from slopewrap.core.errors import InputError, error_context

_ELEMENTS = 20_000  # they only hold the soil's values, and a SHANSEP strength changes quickly with depth
_VALUES_BY_TYPE = {"Design": "5% quantiles", "Mean": "means", "Probabilistic": "distributions"}


def draft_studies(path: Path) -> dict[str, str]:
    """The text of each study, under its file's name. The first is study.toml, and it lists the others."""
    with error_context(path), unknown_parts():
        calculations = list(read_calculations(path))
        drafts = [_study_lines(calculation, path.stem) for calculation in calculations]
        if not drafts:
            raise InputError("has no calculation. Add one in D-Stability.")
    file_names = ["study.toml"]
    for number, calculation in enumerate(calculations[1:], start=2):
        words = re.findall("[a-z0-9]+", calculation.title.lower())
        file_name = "-".join([str(number), *words])[:60] + ".toml"
        file_names.append(file_name)
        drafts[0].insert(number - 1, note_line(f"{file_name} is the calculation '{calculation.title}'."))
    return {name: "\n".join(lines) + "\n" for name, lines in zip(file_names, drafts, strict=True)}


def _study_lines(calculation: Calculation, file_stem: str) -> list[str]:
    notes: list[str] = []
    tables = _tables(calculation, notes)
    values = _VALUES_BY_TYPE.get(calculation.type, "deterministic values")
    lines = [
        f"# From D-Stability, with the {values} of its parameters.",
        "# Units are m, kPa, kN/m3 and degrees.",
        *map(note_line, dict.fromkeys(notes)),
    ]
    for key, name in (("FactorOfSafety", "FS"), ("ReliabilityIndex", "reliability index")):
        stored = calculation.stored(key)
        if stored is not None:
            lines.append(f"# D-Stability's own {name} is {stored:.4f}.")
    title = ": ".join(filter(None, [file_stem, calculation.title]))
    return [*lines, f"title = {toml_value(title)}", "seed = 1", *tables]


def _tables(calculation: Calculation, notes: list[str]) -> list[str]:
    today = calculation.stages[-1]
    soils = soil_tables(today, calculation.type, notes)
    lines = []
    for name, soil in soils.items():
        lines += table_lines(f"[soils.{toml_key(name)}]", soil.keys)
    model, toward = model_table(calculation.settings, today.ground(), notes)

    if mesh := today.water_mesh:
        grid = {"quantity": "pressure", "unit_weight": mesh.unit_weight, "points": mesh.nodes}
        lines += table_lines("[pressure_grid]", grid)
    else:
        lines += water_lines(today, "water", notes)
    if least_stress := calculation.settings.get("MinimumEffectiveStress"):
        notes.append(
            f"The minimum effective stress of {least_stress:g} kPa is left out: the stress may fall to 0."
        )

    loads = {"surcharge": surcharges(today, soils, notes) or None} | other_loads(today, toward, notes)
    if any(loads.values()):
        lines += table_lines("[loads]", loads)
    for number, keys in enumerate(geotextiles(today, notes), start=1):
        lines += table_lines(f"[reinforcement.geotextile_{number}]", keys)
    if any("shansep" in soil.keys for soil in soils.values()):
        lines += history_lines(calculation, soils, notes)

    lines += table_lines("[models.slices]", model | {"element_size": _element_size(today)})
    critical_surface = calculation.result.get("SlipPlane")
    if "between" in model and critical_surface:
        lines.append("# D-Stability's own critical surface, to try in place of between and toward:")
        lines.append(f"# surface = {toml_value(points(critical_surface).tolist())}")
    if calculation.type == "Probabilistic":
        lines += table_lines("[analysis]", analysis_table(calculation.settings))
        notes += _lost_correlations(calculation, soils)
    else:
        lines += commented_analysis("subset")
    return lines


def _element_size(stage: DikeStage) -> list[float]:
    """The width and the height of elements that are twice as wide as they are high."""
    area = sum(shapely.Polygon(layer.polygon).area for layer in stage.layers)
    height = float(f"{np.sqrt(area / _ELEMENTS / 2):.2g}")
    return [2 * height, height]


def _lost_correlations(calculation: Calculation, soils: dict[str, DikeSoil]) -> list[str]:
    """A note for each group of correlated soils, and for each soil that was cut in two."""
    groups = calculation.correlated_soils + [[soil.id] for soil in soils.values()]
    notes = []
    for group in groups:
        names = [name for name, soil in soils.items() if soil.id in group and _has_distribution(soil.keys)]
        if len(names) > 1:
            notes.append(f"The correlation between {' and '.join(names)} is left out, which lowers Pf.")
    return notes


def _has_distribution(keys: Keys) -> bool:
    tables = [value for value in keys.values() if isinstance(value, dict)]
    return any("std" in table or _has_distribution(table) for table in tables)
