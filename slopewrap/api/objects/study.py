"""A study as an immutable object."""

import os
import tomllib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

from slopewrap.api.commands.assess import assess, design
from slopewrap.api.commands.check import checked_study
from slopewrap.api.commands.options import RunOptions, documents_run_options
from slopewrap.api.commands.run import run
from slopewrap.api.commands.run_folder import results_folder
from slopewrap.api.commands.solve import solve
from slopewrap.api.commands.sweep import check_values, sweep
from slopewrap.api.objects.assessment import AssessmentResult, DesignResult
from slopewrap.api.objects.check import CheckResult
from slopewrap.api.objects.display import as_html
from slopewrap.api.objects.functions import write_function
from slopewrap.api.objects.moving import moved
from slopewrap.api.objects.removal import check_removal
from slopewrap.api.objects.run import Run
from slopewrap.api.objects.solution import Solution
from slopewrap.api.objects.study_text import study_text
from slopewrap.api.objects.sweep import SweepResult
from slopewrap.core.tables.table import as_toml_values, validate
from slopewrap.reporting.files import replacing
from slopewrap.study import contents as tables
from slopewrap.study.changes import with_changes
from slopewrap.study.nesting import refuse_deep
from slopewrap.study.read import Unsaved, read_study
from slopewrap.study.study import StudyDefinition

PathLike = str | os.PathLike[str]
PlainTable = Mapping[str, Any]


class Study:
    """A slope, its models and its analysis. It is immutable: `replace` makes a new one.

    Each argument is a table of the study file, given as its class or as a plain mapping, and can be read back
    as an attribute. Since `design` is a method, that table is read as `design_table`.

    Units are m, kPa, kN/m3 and degrees; x is across the slope, y is up and z is along it.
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
        soils: Mapping[str, tables.Soil | PlainTable] | None = None,
        models: Mapping[str, tables.Model | PlainTable] | None = None,
        analysis: tables.Analysis | PlainTable | None = None,
        title: str | None = None,
        seed: int | None = None,
        parameters: Mapping[str, float | str] | None = None,
        slope: tables.Slope | PlainTable | None = None,
        terrain: tables.Terrain | PlainTable | None = None,
        water: tables.Water | PlainTable | None = None,
        seepage: tables.Seepage | PlainTable | None = None,
        pressure_grid: tables.PressureGrid | PlainTable | None = None,
        piezometric_lines: Sequence[tables.PiezometricLine | PlainTable] | None = None,
        drawdown: tables.Drawdown | PlainTable | None = None,
        loads: tables.Loads | PlainTable | None = None,
        crack: tables.Crack | PlainTable | None = None,
        reinforcement: Mapping[str, tables.Reinforcement | PlainTable] | None = None,
        history: tables.StressHistory | PlainTable | None = None,
        boundaries: Sequence[tables.Boundary | PlainTable] | None = None,
        lenses: tables.Lenses | PlainTable | None = None,
        site: tables.Site | PlainTable | None = None,
        field: tables.FieldSettings | PlainTable | None = None,
        runout: tables.Runout | PlainTable | None = None,
        consequence: tables.Consequence | PlainTable | None = None,
        assessment: tables.Assessment | PlainTable | None = None,
        design: tables.Design | PlainTable | None = None,
        cluster: tables.Cluster | PlainTable | None = None,
    ) -> None:
        arguments = locals()
        data = {key: arguments[key] for key in StudyDefinition.model_fields}
        self._set_contents(data, Path("study.toml"))

    def _set_contents(self, data: PlainTable, path: Path, text: str | None = None) -> None:
        refuse_deep(data)
        toml_values = as_toml_values(data)
        validate(StudyDefinition, toml_values)
        vars(self).update(_data=toml_values, _path=path.absolute(), _text=text)  # __setattr__ refuses

    @classmethod
    def _from_data(cls, data: PlainTable, path: Path, text: str | None = None) -> "Study":
        study = cls.__new__(cls)
        study._set_contents(data, path, text)
        return study

    @classmethod
    def load(cls, path: PathLike) -> "Study":
        """Read a study file. The study does not follow later edits to that file."""
        file = read_study(Path(path))
        for warning in file.warnings:
            warnings.warn(str(warning), stacklevel=2)
        return cls._from_data(tomllib.loads(file.text), file.path, file.text)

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
        text = self._text if self._text and data == self._data else study_text(data, folder)
        with replacing(path) as file:
            file.write(text)
        return path

    def replace(self, changes: Mapping[str, Any]) -> "Study":
        """A new study with other values for some dotted keys, as in `{"soils.clay.cohesion.mean": 25}`.

        A list's entries are numbered from 1. A value of None removes its key, which must be one that the
        study has or could have.
        """
        refuse_deep(changes)
        data = with_changes(self._data, {key: as_toml_values(value) for key, value in changes.items()})
        study = self._from_data(data, self._path)
        for key, value in changes.items():
            if value is None:
                check_removal(key, self._data, study._data)
        return study

    @property
    def design_table(self) -> tables.Design | None:
        """The costs that were given as `design`, or None."""
        return self._definition().design

    def check(self, *, pilot: bool = False) -> CheckResult:
        """Mesh the models without sampling, and say what a run would do.

        Args:
            pilot: Also time a few analyses, and forecast the run's `seconds`.
        """
        return CheckResult(checked_study(self._source(), pilot))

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
        """Run the study, or continue it, and return its results. The options are those of `slopewrap run`.

        Args:
            out: The run folder. By default it is NAME-run beside the study's file, or study-run.
        """
        options = RunOptions(workers, seed, scheduler, report, progress)
        folder = self._results_folder(out, "run")
        run(self._source(), folder, options)
        return Run.open(folder)

    @documents_run_options
    def sweep(
        self,
        values: Mapping[str, Iterable[Any]],
        out: PathLike | None = None,
        *,
        workers: int | None = None,
        seed: int | None = None,
        scheduler: str | None = None,
        report: bool = True,
        progress: bool = False,
    ) -> SweepResult:
        """Run the study for every combination of some keys' values. It takes `run`'s options.

        Args:
            values: Dotted keys with their values, as in `{"soils.clay.cohesion.mean": [20, 25, 30]}`.
            out: The folder. By default it is NAME-sweep beside the study's file, or study-sweep.
        """
        options = RunOptions(workers, seed, scheduler, report, progress)
        folder = self._results_folder(out, "sweep")
        check_values(values)
        values = {key: self._with_functions_written(key_values) for key, key_values in values.items()}
        rows = sweep(self._source(), values, folder, options)
        return SweepResult(folder, list(values), rows)

    @documents_run_options
    def assess(
        self,
        out: PathLike | None = None,
        *,
        workers: int | None = None,
        seed: int | None = None,
        scheduler: str | None = None,
        report: bool = True,
        progress: bool = False,
    ) -> AssessmentResult:
        """Find Pf against the load of `assessment` and over the years. It takes `run`'s options.

        Args:
            out: The folder. By default it is NAME-assessment beside the study's file, or study-assessment.
        """
        options = RunOptions(workers, seed, scheduler, report, progress)
        folder = self._results_folder(out, "assessment")
        return AssessmentResult(folder, assess(self._source(), folder, options))

    @documents_run_options
    def design(
        self,
        vary: Mapping[str, Sequence[float]],
        out: PathLike | None = None,
        *,
        reliability_index: float | None = None,
        workers: int | None = None,
        seed: int | None = None,
        scheduler: str | None = None,
        report: bool = True,
        progress: bool = False,
    ) -> DesignResult:
        """Find the value of one key that just meets a target reliability. It takes `run`'s options.

        Args:
            vary: The dotted key and the range to search, as in `{"parameters.berm": (0, 12)}`.
            out: The folder. By default it is NAME-design beside the study's file, or study-design.
            reliability_index: The target. By default it is that of `assessment`.
        """
        options = RunOptions(workers, seed, scheduler, report, progress)
        folder = self._results_folder(out, "design")
        return DesignResult(folder, design(self._source(), vary, reliability_index, folder, options))

    def _source(self) -> Unsaved:
        """The study as a command reads it. This takes a new snapshot of any live function."""
        return Unsaved(self._path, self._text or study_text(self._data, self._path.parent))

    def _results_folder(self, out: PathLike | None, ending: str) -> Path:
        return results_folder(self._path, None, ending) if out is None else Path(out)

    def _with_functions_written(self, values: Iterable[Any]) -> list[Any]:
        """Replace each live function among a key's values by the name of its snapshot."""
        return [write_function(value, self._path.parent) if callable(value) else value for value in values]

    def _definition(self) -> StudyDefinition:
        """Each call gives a new copy of the tables, so that nothing can change this study through them."""
        return validate(StudyDefinition, self._data)

    def __getattr__(self, name: str) -> Any:
        if name not in StudyDefinition.model_fields:
            raise AttributeError(f"a Study has no attribute '{name}'")
        value = getattr(self._definition(), name)
        return MappingProxyType(value) if isinstance(value, dict) else value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *StudyDefinition.model_fields]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f'a Study cannot be changed. Use study.replace({{"{name}": ...}}).')

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Study):
            return NotImplemented
        # Both sets of paths are made to start from this study's folder, and are spelt in the same way.
        this_data = moved(self._data, Path(), Path())
        other_data = moved(other._data, other._path.parent.resolve(), self._path.parent.resolve())
        return validate(StudyDefinition, this_data) == validate(StudyDefinition, other_data)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in self._data.items())
        return f"Study({arguments})"

    def _repr_html_(self) -> str:
        return as_html(study_text(self._data, None))
