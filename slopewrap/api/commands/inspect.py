"""What any file that a study can use holds."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.api.imports.contents import contents_of
from slopewrap.api.imports.formats import format_of
from slopewrap.core.plain import plain
from slopewrap.core.warning import file_note, warning_keys
from slopewrap.readers.models.read import read_model
from slopewrap.readers.site.read import read_site
from slopewrap.readers.site.sounding import Sounding


def inspect(path: Path) -> dict[str, Any]:
    """The facts of a model, of site data, or of any other file that `init --from` takes."""
    format = format_of(path)
    if format == "model":
        return _model(path)
    if format == "site":
        return _site(path)
    return contents_of(path, format)


def _site(path: Path) -> dict[str, Any]:
    file = read_site(path)
    soundings = [_sounding(sounding) for sounding in file.soundings]
    readings = sum(sounding["readings"] for sounding in soundings)
    warnings = warning_keys(file_note(path.name, text) for text in file.notes)
    return plain({"format": file.format, "readings": readings, "soundings": soundings} | warnings)


def _sounding(sounding: Sounding) -> dict[str, Any]:
    depths = list(sounding.columns.get("depth", ()))
    for top, bottom, _ in sounding.layers:
        depths += [top, bottom]
    return {
        "name": sounding.name,
        "place": sounding.place,
        "level": sounding.level,
        "depth": _range(np.array(depths)),
        "readings": len(sounding.lines) or len(sounding.layers),
        "columns": {
            name: {"unit": sounding.units[name], "range": _range(values), "voids": np.isnan(values).sum()}
            for name, values in sounding.columns.items()
        },
        "layers": [
            dict(zip(("top", "bottom", "description"), layer, strict=True)) for layer in sounding.layers
        ],
    }


def _range(values: np.ndarray) -> list[float] | None:
    finite = values[np.isfinite(values)]
    if not len(finite):
        return None
    # Twelve digits hide the rounding of a change of unit.
    return [float(f"{end:.12g}") for end in (finite.min(), finite.max())]


def _model(path: Path) -> dict[str, Any]:
    file = read_model(path)
    used_nodes = file.nodes[file.used_nodes]
    sets = {}
    for name in file.element_sets | file.node_sets:
        sets[name] = {
            "elements": len(file.element_sets.get(name, ())),
            "nodes": len(file.node_sets.get(name, ())),
        }
    loads = []
    if file.seismic is not None:
        loads.append("inclined gravity")
    if file.pressures:
        loads.append("pressure on faces")
    if file.pore_pressure is not None:
        loads.append("pore pressure")
    return plain(
        {
            "format": file.format,
            "dimension": file.dimension,
            "nodes": len(file.nodes),
            "elements": len(file.labels),
            "kinds": {kind: len(cells) for kind, cells in file.cells.items()},
            "other_cells": file.others,
            "reversed": file.reversed,
            "low": used_nodes.min(axis=0),
            "high": used_nodes.max(axis=0),
            "sets": sets,
            "held_nodes": 0 if file.fixed is None else file.fixed.any(axis=1).sum(),
            "vertical": None if file.vertical is None else "xyz"[file.vertical],
            "materials": {name: asdict(material) for name, material in file.materials.items()},
            "loads": loads,
            "arrays": list(file.arrays),
            "beyond": file.beyond,
            "refused": file.refused,
            "notes": file.notes,
        }
    )
