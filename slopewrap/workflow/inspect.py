"""What a model file holds."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from slopewrap.mesh.files.read import read_model
from slopewrap.workflow.summary import plain


def inspect(path: Path) -> dict[str, Any]:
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
            "beyond": file.beyond,
        }
    )
