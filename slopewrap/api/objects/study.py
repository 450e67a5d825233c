"""A study as an immutable object."""

import os
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import tomlkit

from slopewrap.api.commands.options import RunOptions, documents_run_options
from slopewrap.api.commands.run import run
from slopewrap.api.commands.solve import solve
from slopewrap.api.objects.display import as_html
from slopewrap.api.objects.functions import write_function
from slopewrap.api.objects.moving import moved
from slopewrap.api.objects.removal import check_removal
from slopewrap.api.objects.run import Run
from slopewrap.api.objects.solution import Solution
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.tables.table import as_toml_values, validate
from slopewrap.reporting.files import replacing
from slopewrap.runs.storage.status import default_folder
from slopewrap.study import study as tables
from slopewrap.study.changes import with_changes
from slopewrap.study.nesting import refuse_deep
from slopewrap.study.read import Unsaved, read_study

PathLike = str | os.PathLike[str]
Plain = Mapping[str, Any]


class Study:
    """A slope, its models and its analysis. It is immutable: `replace` makes a new one.

    Each argument is a table of the study file, given as its class or as a plain mapping, and can be read back
    as an attribute. Units are m, kPa, kN/m3 and degrees; x is across the slope, y is up and z is along it.
    Paths are from the folder of a loaded study, and otherwise from the working folder when it is made.

    Raises:
        InputError: If a value is wrong. The message names the key and the fix.
    """

    _data: dict[str, Any]
    _path: Path  # of its file, or of the one that it would have
    _text: str | None  # of that file, while the study is the same as it

    def __init__(
        self,
        *,
        soils: Mapping[str, tables.Soil | Plain] | None = None,
        models: Mapping[str, tables.Model | Plain] | None = None,
        analysis: tables.Analysis | Plain | None = None,
        title: str | None = None,
        seed: int | None = None,
        parameters: Mapping[str, float | str] | None = None,
        slope: tables.Slope | Plain | None = None,
        terrain: tables.Terrain | Plain | None = None,
        water: tables.Water | Plain | None = None,
        seepage: tables.Seepage | Plain | None = None,
        pressure_grid: tables.PressureGrid | Plain | None = None,
        piezometric_lines: Sequence[tables.PiezometricLine | Plain] | None = None,
        drawdown: tables.Drawdown | Plain | None = None,
        loads: tables.Loads | Plain | None = None,
        crack: tables.Crack | Plain | None = None,
        reinforcement: Mapping[str, tables.Reinforcement | Plain] | None = None,
        history: tables.StressHistory | Plain | None = None,
        boundaries: Sequence[tables.Boundary | Plain] | None = None,
        lenses: tables.Lenses | Plain | None = None,
        site: tables.Site | Plain | None = None,
        field: tables.FieldSettings | Plain | None = None,
        runout: tables.Runout | Plain | None = None,
        consequence: tables.Consequence | Plain | None = None,
        assessment: tables.Assessment | Plain | None = None,
        design: tables.Design | Plain | None = None,
        cluster: tables.Cluster | Plain | None = None,
    ) -> None:
        given = locals()
        self._hold({key: given[key] for key in tables.StudyDefinition.model_fields}, Path("study.toml"))

    def _hold(self, data: Plain, path: Path, text: str | None = None) -> "Study":
        refuse_deep(data)
        plain = as_toml_values(data)
        validate(tables.StudyDefinition, plain)
        vars(self).update(_data=plain, _path=path.absolute(), _text=text)
        return self

    @classmethod
    def load(cls, path: PathLike) -> "Study":
        """Read a study file. The study does not follow later edits to that file."""
        found = read_study(Path(path))
        for warning in found.warnings:
            warnings.warn(str(warning), stacklevel=2)
        return cls.__new__(cls)._hold(tomllib.loads(found.text), found.path, found.text)

    def save(self, path: PathLike) -> Path:
        """Write a study file, and return its path. Paths inside it are changed to suit its folder.

        A study that was loaded keeps its comments, unless it has been changed or its paths must be.
        """
        path = Path(path)
        folder = path.absolute().parent
        data = self._data
        folder.mkdir(parents=True, exist_ok=True)
        if folder.resolve() != self._path.parent.resolve():
            data = moved(data, self._path.parent.resolve(), folder.resolve())
        with replacing(path) as file:
            file.write(self._text if self._text and data == self._data else _as_text(data, folder))
        return path

    def replace(self, changes: Mapping[str, Any]) -> "Study":
        """A new study with other values for some dotted keys, as in `{"soils.clay.cohesion.mean": 25}`.

        A list's entries are numbered from 1. A value of None removes its key, which must be one that the
        study has or could have.
        """
        refuse_deep(changes)
        data = with_changes(self._data, {key: as_toml_values(value) for key, value in changes.items()})
        study = type(self).__new__(type(self))._hold(data, self._path)
        for key in (key for key, value in changes.items() if value is None):
            check_removal(key, self._data, study._data)
        return study

    def solve(self, model: str | None = None, *, refine: bool = False) -> Solution:
        """Analyse the mean values.

        Args:
            model: The model's name. By default it is the one that gives a run's answer.
            refine: Also find FS on coarser and finer meshes, as `details["refinement"]`.
        """
        return Solution._of(solve(self._source(), model, refine))

    @documents_run_options
    def run(
        self,
        out: PathLike | None = None,
        *,
        workers: int | None = None,
        seed: int | None = None,
        scheduler: str | None = None,
        report: bool = True,
        progress: bool = False,
    ) -> Run:
        """Run the study, or continue it, and return its results.

        Args:
            out: The run folder. By default it is NAME-run beside the study's file, or study-run.
        """
        folder = default_folder(self._path) if out is None else Path(out)
        run(self._source(), folder, RunOptions(workers, seed, scheduler, report, progress))
        return Run.open(folder)

    def _source(self) -> Unsaved:
        return Unsaved(self._path, self._text or _as_text(self._data, self._path.parent))

    def __getattr__(self, name: str) -> Any:
        if name not in tables.StudyDefinition.model_fields:
            raise AttributeError(f"a Study has no attribute '{name}'")
        value = getattr(
            validate(tables.StudyDefinition, self._data), name
        )  # a copy, so that nothing can change this
        return MappingProxyType(value) if isinstance(value, dict) else value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *tables.StudyDefinition.model_fields]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f'a Study cannot be changed. Use study.replace({{"{name}": ...}}).')

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Study):
            return NotImplemented
        here = moved(other._data, other._path.parent.resolve(), self._path.parent.resolve())
        return validate(tables.StudyDefinition, moved(self._data, Path(), Path())) == validate(
            tables.StudyDefinition, here
        )

    def __repr__(self) -> str:
        return f"Study({', '.join(f'{key}={value!r}' for key, value in self._data.items())})"

    def _repr_html_(self) -> str:
        return as_html(_as_text(self._data, None))


def _as_text(data: dict[str, Any], folder: Path | None) -> str:
    """Functions are written to files in `folder`. With none, they are only named."""
    models = {}
    for name, model in data["models"].items():
        with error_context(f"models.{name}", "."):
            if callable(function := model.get("function")):
                model = model | {"function": write_function(function, folder) if folder else repr(function)}
        models[name] = model
    try:
        return tomlkit.dumps(_inline(data | {"models": models}))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"models: holds a value that is not a number, text, list or table ({error})."
        ) from None


def _inline(table: dict[str, Any]) -> dict[str, Any]:
    """As people write a study: a header for each table, soil and model, and braces inside those."""

    def braced(value: Any) -> Any:
        if isinstance(value, dict):
            inner = tomlkit.inline_table()
            inner.update({key: braced(each) for key, each in value.items()})
            return inner
        return list(map(braced, value)) if isinstance(value, list) else value

    def headed(value: Any) -> Any:
        return {key: braced(each) for key, each in value.items()} if isinstance(value, dict) else value

    return {
        key: {name: headed(own) for name, own in value.items()}
        if key in ("soils", "models", "reinforcement")
        else headed(value)
        for key, value in table.items()
    }
