"""Render a solver's input from a Jinja template. docs/reference/programs.md lists the variables."""

import traceback
from collections.abc import Callable, Mapping
from importlib.resources import files
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment

from slopewrap.actions.loads.forces import Forces
from slopewrap.core.errors import InputError
from slopewrap.core.snapshot import read_text_once
from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.adapter import Sample
from slopewrap.solvers.programs.springs import springs


class Node(NamedTuple):
    """One node, as a template sees it."""

    number: int
    coordinates: list[float]
    held: list[bool]
    weight: float  # its share of the soil's weight, which acts along -y
    force: list[float]  # all its other loads; with them, a dry analysis is one in effective stress


class Element(NamedTuple):
    """One element and its soil, as a template sees them."""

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
    dilation_angle: float
    tensile_strength: float
    ru: float
    pore_pressure: float


_SOIL_FIELDS = Element._fields[4:-1]  # from cohesion to ru, which a sample has under the same names
_FIELDS = {Node: frozenset(Node._fields), Element: frozenset(Element._fields)}


def _plain(value: Any) -> Any:
    """Write a number with twelve digits, since CalculiX silently cuts it at 20 characters."""
    return f"{value:.12g}" if isinstance(value, float) else value


def _numbers(values: Any, separator: str = ", ") -> str:
    values = tuple(values)
    return separator.replace("%", "%%").join(["%.12g"] * len(values)) % values


class Template:
    """A Jinja template of a deck. Its text is read once, so what is fingerprinted is what is rendered."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self._compiled: jinja2.Template | None = None
        self._first: tuple[int, dict[str, str]] | None = None
        self._reusable: dict[str, str] | None = None

    @classmethod
    def from_file(cls, path: Path) -> "Template":
        """Read the user's template."""
        return cls(str(path), read_text_once(path))

    @classmethod
    def bundled(cls, solver: str, name: str) -> "Template":
        """Read one of a solver's templates from slopewrap.templates."""
        return cls(name, (files("slopewrap.templates") / solver / name).read_text(encoding="utf-8"))

    def __reduce__(self) -> tuple:
        return Template, (self.name, self.text)

    def render(self, variables: Mapping[str, Any]) -> str:
        """Return the deck. A block in `call unchanging` is reused once two different decks agree on it."""
        blocks: dict[str, str] = {}

        def unchanging(name: str, caller: Callable[[], str]) -> str:
            blocks[name] = (self._reusable or {}).get(name) or caller()
            return blocks[name]

        text = self._render({**variables, "unchanging": unchanging})
        self._first = self._first or (hash(text), blocks)
        if self._reusable is None and hash(text) != self._first[0]:
            self._reusable = dict(blocks.items() & self._first[1].items())
        return text

    def _render(self, variables: Mapping[str, Any]) -> str:
        try:
            self._compiled = self._compiled or _Environment().from_string(self.text)
            return self._compiled.render(variables)
        except MemoryError:
            raise
        except Exception as error:  # a template is code, and can raise anything
            frames = traceback.extract_tb(error.__traceback__)
            lines = [getattr(error, "lineno", "?"), *(f.lineno for f in frames if f.filename == "<template>")]
            raise InputError(f"{self.name}, line {lines[-1]}: {error}. Correct the template.") from error


class _Environment(ImmutableSandboxedEnvironment):
    def __init__(self) -> None:
        super().__init__(
            undefined=jinja2.StrictUndefined,
            finalize=_plain,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self.filters["numbers"] = _numbers

    def getattr(self, obj: Any, attribute: str) -> Any:
        """The fields of nodes and elements are plain data. Vetting each one took most of the time."""
        if attribute in _FIELDS.get(type(obj), ()):
            return getattr(obj, attribute)
        return super().getattr(obj, attribute)

    def getitem(self, obj: Any, argument: Any) -> Any:
        if type(argument) is str and argument in _FIELDS.get(type(obj), ()):
            return getattr(obj, argument)
        return super().getitem(obj, argument)


class TemplateVariables:
    """Gives the variables that all templates get. Numbers start at 1; units are m and kPa; y is up."""

    def __init__(self, mesh: Mesh) -> None:
        self._dimension = mesh.dimension
        self._forces = Forces(mesh)
        self._nodes = range(1, len(mesh.nodes) + 1), mesh.nodes.tolist(), mesh.fixed.tolist()
        self._elements = (
            range(1, mesh.elements + 1),
            [kind for kind, table in mesh.cells.items() for _ in table],
            [nodes for table in mesh.cells.values() for nodes in (table + 1).tolist()],
            mesh.centroids.tolist(),
        )

    def __call__(self, sample: Sample) -> dict[str, Any]:
        soil = [getattr(sample, name).tolist() for name in _SOIL_FIELDS]
        loading = sample.unit_weight, sample.ru, sample.loads
        weights = self._forces.weights @ sample.unit_weight
        forces = self._forces.beyond_weight(*loading)
        others = repeat([0.0] * self._dimension) if forces is None else forces.tolist()
        pore_pressures = self._forces.pore_pressure(*loading).tolist()
        return {
            "dimension": self._dimension,
            "frictional": bool(sample.tan_friction_angle.any()),
            "loaded": forces is not None,
            "loads": sample.loads,
            "springs": springs(self._forces, sample),
            "nodes": list(map(Node, *self._nodes, weights.tolist(), others)),
            "elements": list(map(Element, *self._elements, *soil, pore_pressures)),
        }
