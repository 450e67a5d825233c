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
    format = format_of(path)
    if format == "model":
        return _model(path)
    return _site(path) if format == "site" else contents_of(path, format)


def _site(path: Path) -> dict[str, Any]:
    file = read_site(path)
    soundings = [_sounding(own) for own in file.soundings]
    readings = sum(own["readings"] for own in soundings)
    warnings = warning_keys(file_note(path.name, text) for text in file.notes)
    return plain({"format": file.format, "readings": readings, "soundings": soundings} | warnings)


def _sounding(own: Sounding) -> dict[str, Any]:
    depths = np.array([*own.columns.get("depth", ()), *(end for layer in own.layers for end in layer[:2])])
    return {
        "name": own.name,
        "place": own.place,
        "level": own.level,
        "depth": _range(depths),
        "readings": len(own.lines) or len(own.layers),
        "columns": {
            name: {"unit": own.units[name], "range": _range(values), "voids": np.isnan(values).sum()}
            for name, values in own.columns.items()
        },
        "layers": [dict(zip(("top", "bottom", "description"), layer, strict=True)) for layer in own.layers],
    }


def _range(values: np.ndarray) -> list[float] | None:
    known = values[np.isfinite(values)]
    # Twelve digits hide the rounding of a change of unit.
    return [float(f"{end:.12g}") for end in (known.min(), known.max())] if len(known) else None


def _model(path: Path) -> dict[str, Any]:
    file = read_model(path)
    used = file.nodes[file.used_nodes]
    return plain(
        {
            "format": file.format,
            "dimension": file.dimension,
            "nodes": len(file.nodes),
            "elements": len(file.labels),
            "kinds": {kind: len(cells) for kind, cells in file.cells.items()},
            "other_cells": file.others,
            "reversed": file.reversed,
            "low": used.min(axis=0),
            "high": used.max(axis=0),
            "sets": {
                name: {
                    "elements": len(file.element_sets.get(name, ())),
                    "nodes": len(file.node_sets.get(name, ())),
                }
                for name in file.element_sets | file.node_sets
            },
            "held_nodes": 0 if file.fixed is None else file.fixed.any(axis=1).sum(),
            "vertical": None if file.vertical is None else "xyz"[file.vertical],
            "materials": {name: asdict(material) for name, material in file.materials.items()},
            "loads": [
                name
                for name, present in (
                    ("inclined gravity", file.seismic is not None),
                    ("pressure on faces", file.pressures),
                    ("pore pressure", file.pore_pressure is not None),
                )
                if present
            ],
            "arrays": list(file.arrays),
            "beyond": file.beyond,
            "refused": file.refused,
            "notes": file.notes,
        }
    )
