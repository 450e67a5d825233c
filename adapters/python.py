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
    """Calls the user's function with each sample. It returns FS, or FS and nodal displacements."""

    class Options(Table):
        """The function, as "file.py:name", and the files that it reads."""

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
        """List the function's file first, and then the modules and the data that it uses."""
        named = [self._file("depends", name) for name in self.options.depends]
        paths = with_sources([self._path], self.folder) + named
        known = [path.resolve() for path in paths]
        return paths + [path for path in self._imported if path.resolve() not in known]

    def live_files(self) -> list[Path]:
        """Leave out the function's own file, which has been read already."""
        return self.files()[1:]

    def identity(self) -> str:
        """Return the hash of the function's file."""
        return hashlib.sha256(self._source).hexdigest()

    def check(self) -> None:
        """Load the function once."""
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
            user_files = []
            for name in set(sys.modules) - before:
                file = getattr(sys.modules[name], "__file__", None)
                if file and not is_installed(Path(file)):
                    user_files.append((name, self.folder / file))
            for name, _ in user_files:
                del sys.modules[name]
        return sorted(file for _, file in user_files if file.is_file())

    def warnings(self) -> list[StudyWarning]:
        """Warn of each feature of the study that the function's file never mentions."""
        mean = self.mean
        has_applied_loads = any(load.is_present for load in mean.loads.applied)
        present = {
            "loads": has_applied_loads if mean.loads.is_on_mesh else mean.loads.present,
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
            for name, is_present in present.items()
            if is_present and not re.search(rb"\.%b\b" % name.encode(), self._source.replace(b"\0", b""))
        ]

    def prepare(self) -> None:
        """Load the function in this worker."""
        for name, module in list(sys.modules.items()):  # a cluster's worker may hold an earlier run's
            file = str(getattr(module, "__file__", ""))
            if "slopewrap-" in file and not Path(file).exists():
                del sys.modules[name]
        self._function = self._load()

    def analyse(self, sample: Sample) -> Response:
        """Call the function, and check what it returns."""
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
        before = sys.dont_write_bytecode
        sys.dont_write_bytecode = True  # cached bytecode misses edits within a second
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
