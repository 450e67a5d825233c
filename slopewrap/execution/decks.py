"""Render a solver's input from a Jinja template. docs/solvers.md lists the variables."""

import traceback
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from jinja2.sandbox import ImmutableSandboxedEnvironment

from slopewrap.errors import InputError
from slopewrap.execution.adapter import Sample
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.weight import nodal_weight
from slopewrap.text import readings


class Node(NamedTuple):
    number: int
    coordinates: list[float]
    held: list[bool]
    weight: float  # its share of the soil's weight, which acts along -y


class Element(NamedTuple):
    number: int
    kind: str
    nodes: list[int]
    centroid: list[float]
    cohesion: float
    friction_angle: float
    tan_friction_angle: float
    unit_weight: float
    youngs_modulus: float
    poissons_ratio: float


def _plain(value: Any) -> Any:
    """Twelve digits: CalculiX silently cuts a number at 20 characters."""
    return f"{value:.12g}" if isinstance(value, float) else value


def _numbers(values: Any, separator: str = ", ") -> str:
    return separator.join([f"{value:.12g}" for value in values])


class Template:
    """The text is read once, so what is fingerprinted is what is rendered."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        self._compiled: jinja2.Template | None = None

    @classmethod
    def from_file(cls, path: Path) -> "Template":
        return cls(str(path), next(readings(path))[0])

    @classmethod
    def bundled(cls, solver: str, name: str) -> "Template":
        return cls(name, (files("slopewrap.templates") / solver / name).read_text(encoding="utf-8"))

    def __reduce__(self) -> tuple:
        return Template, (self.name, self.text)

    def render(self, variables: Mapping[str, Any]) -> str:
        try:
            self._compiled = self._compiled or _environment().from_string(self.text)
            return self._compiled.render(variables)
        except MemoryError:
            raise
        except Exception as error:  # a template is code, and can raise anything
            frames = traceback.extract_tb(error.__traceback__)
            lines = [getattr(error, "lineno", "?"), *(f.lineno for f in frames if f.filename == "<template>")]
            raise InputError(f"{self.name}, line {lines[-1]}: {error}. Correct the template.") from error


def _environment() -> jinja2.Environment:
    environment = ImmutableSandboxedEnvironment(
        undefined=jinja2.StrictUndefined,
        finalize=_plain,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["numbers"] = _numbers
    return environment


def variables(mesh: Mesh, sample: Sample) -> dict[str, Any]:
    """Nodes and elements are numbered from 1, in m and kPa with y up."""
    cells = [(kind, nodes) for kind, table in mesh.cells.items() for nodes in (table + 1).tolist()]
    soil = np.column_stack([getattr(sample, name) for name in Element._fields[4:]]).tolist()
    centroids = mesh.centroids.tolist()
    weight = nodal_weight(mesh, sample.unit_weight).tolist()
    rows = zip(mesh.nodes.tolist(), mesh.fixed.tolist(), weight, strict=True)
    return {
        "dimension": mesh.dimension,
        "frictional": bool(sample.tan_friction_angle.any()),
        "nodes": [Node(number, *row) for number, row in enumerate(rows, start=1)],
        "elements": [Element(i + 1, *cell, centroids[i], *soil[i]) for i, cell in enumerate(cells)],
    }
