"""A model that is the user's own Python function."""

import hashlib
import re
import sys
import traceback
import types
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.snapshot import read_once
from slopewrap.core.warning import StudyWarning
from slopewrap.plugin import Adapter, InputError, Response, RunError, Sample, Table
from slopewrap.solvers.adapter import AS_PLAIN_VALUES, ON_THE_MESH
from slopewrap.solvers.function_snapshots import migrated
from slopewrap.solvers.sources import is_installed, source_text, with_sources


class PythonFunction(Adapter):
    class Options(Table):
        function: str
        depends: list[str] = []  # noqa: RUF012  # data files that the function reads

    honours = (
        frozenset(
            {"water", "ru", "seismic", "surcharge", "dilation_angle", "tensile_strength", "fluid", "nodal"}
        )
        | ON_THE_MESH
        | AS_PLAIN_VALUES
    )

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        file, _, self._name = self.options.function.rpartition(":")
        if not file or not self._name.isidentifier():
            raise InputError('function: must name a file and a function, as in "model.py:factor_of_safety".')
        # What is fingerprinted is what runs, even if the file changes.
        self._source = read_once(Path.read_bytes, self._file("function", file))
        self._relative = file.replace("\\", "/")

    @property
    def _path(self) -> Path:
        return self.folder / self._relative

    def files(self) -> list[Path]:
        named = [self._file("depends", name) for name in self.options.depends]
        found = with_sources([self._path], self.folder) + named
        known = [path.resolve() for path in found]
        return found + [path for path in self._imported if path.resolve() not in known]

    def live_files(self) -> list[Path]:
        return self.files()[1:]

    def identity(self) -> str:
        return hashlib.sha256(self._source).hexdigest()

    def check(self) -> None:
        self._imported  # noqa: B018  # it raises if the function cannot be loaded

    @cached_property
    def _imported(self) -> list[Path]:
        """The user's modules that loading it brings in, wherever they are. They do not stay loaded."""
        path = sys.path.copy()
        before = set(sys.modules)
        try:
            with redirect_stdout(sys.stderr), chdir(self.folder):
                self._load()
        finally:
            sys.path[:] = path
            new = {name: getattr(sys.modules[name], "__file__", None) for name in set(sys.modules) - before}
            own = {n: self.folder / f for n, f in new.items() if f and not is_installed(Path(f))}
            for name in own:
                del sys.modules[name]
        return sorted(file for file in own.values() if file.is_file())

    def warnings(self) -> list[StudyWarning]:
        mean = self.mean
        present = {
            "loads": any(each.is_present for each in mean.loads.applied)
            if mean.loads.is_on_mesh
            else mean.loads.present,
            "pore_pressure": mean.pore_pressure is not None and mean.loads.is_on_mesh,
            "ru": mean.ru.any(),
            "tensile_strength": np.isfinite(mean.tensile_strength).any(),
            "dilation_angle": mean.dilates_less,
        }
        return [
            StudyWarning(
                "unused-key",
                "",
                f"never mentions sample.{name}, so its function may ignore that part of the study.",
                "Use it there, or remove it from the study.",
            )
            for name, given in present.items()
            if given and not re.search(rb"\.%b\b" % name.encode(), self._source.replace(b"\0", b""))
        ]

    def prepare(self) -> None:
        for name, module in list(sys.modules.items()):  # a cluster's worker may hold an earlier run's
            if "slopewrap-" in (file := str(getattr(module, "__file__", ""))) and not Path(file).exists():
                del sys.modules[name]
        self._function = self._load()

    def analyse(self, sample: Sample) -> Response:
        try:
            result = self._function(sample)
        except (Exception, SystemExit) as error:
            raise RunError(self._explain(error)) from error
        is_pair = isinstance(result, tuple) and len(result) == 2
        fs, displacements = result if is_pair else (result, None)
        if isinstance(fs, list | tuple) or np.size(fs) != 1 or np.asarray(fs).dtype.kind not in "fiu":
            raise RunError(f"{self._name} returned {fs!r:.60}. Return FS, or (FS, nodal displacements).")
        return Response(float(np.asarray(fs).item()), displacements)

    def _file(self, key: str, name: str) -> Path:
        path = self.folder / name.replace("\\", "/")
        if not path.is_file():
            raise InputError(f"{key}: there is no file {path}. Give its path from the study's folder.")
        return path

    def _load(self) -> Callable[[Sample], Any]:
        module = sys.modules["_slopewrap_model"] = types.ModuleType("_slopewrap_model")
        module.__file__ = str(self._path)
        sys.path.insert(0, str(self._path.parent))
        sys.dont_write_bytecode, before = True, sys.dont_write_bytecode  # it misses edits within a second
        try:
            exec(compile(source_text(migrated(self._source)), self._path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"function: {self._explain(error)}") from error
        finally:
            sys.dont_write_bytecode = before
        if not callable(getattr(module, self._name, None)):
            raise InputError(f"function: {self._path} has no function '{self._name}'. Check the name.")
        return getattr(module, self._name)

    def _explain(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(self._path)]
        return f"{self._path}{lines[-1] if lines else ''}: {type(error).__name__}: {error}"
