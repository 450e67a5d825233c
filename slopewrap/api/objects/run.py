"""A run's results."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slopewrap.api.objects.display import as_html, named_figure
from slopewrap.core.errors import InputError
from slopewrap.reporting.text.results import run_text
from slopewrap.runs.results import Summary
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.opening import open_archive

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Run:
    """The results in a run folder. `Study.run` and `Run.open` give one."""

    def __init__(self, archive: Archive) -> None:
        self._folder = archive.folder.absolute()
        self._identity = _identity(archive)
        stored_summary = archive.run.summary
        self._summary = Summary.model_validate(stored_summary) if stored_summary else archive.summary()

    @classmethod
    def open(cls, folder: str | os.PathLike[str]) -> "Run":
        """Read a run folder. An unfinished run gives the results of its completed part, with a warning."""
        with open_archive(Path(folder)) as archive:
            return cls(archive)

    @property
    def folder(self) -> Path:
        """Where the run is stored, with its report.html."""
        return self._folder

    @property
    def pf(self) -> float:
        """The probability of failure: P(FS < threshold), where the threshold is 1 unless the study says.

        It is for elements of no size, unless `mesh_check` is None.
        """
        return self._summary.pf

    @property
    def pf_interval(self) -> tuple[float, float] | None:
        """The 95% interval of `pf`, with the errors of sampling and of the mesh. FOSM and FORM give None."""
        return self._summary.pf_interval

    @property
    def pf_on_mesh(self) -> float:
        """The probability of failure on the model's own mesh."""
        return self._summary.pf_on_mesh

    @property
    def modes(self) -> list[dict[str, Any]]:
        """The modes of failure, each with its `pf`, its place and its `sliding_volume`."""
        return [mode.as_dict() for mode in self._summary.modes]

    @property
    def mesh_check(self) -> dict[str, Any] | None:
        """The correction for the mesh: `fs_ratio`, with its error and cost. None if it was not checked."""
        return self._summary.mesh_check.as_dict() if self._summary.mesh_check else None

    @property
    def reliability_index(self) -> float | None:
        """Beta = -Phi^-1(pf), where Phi is the standard normal distribution. None if `pf` is 0 or 1."""
        return self._summary.reliability_index

    @property
    def risk(self) -> float | None:
        """`pf` times the mean sliding volume of the failures (Xiao et al. 2016), in m3 or m3 per metre."""
        return self._summary.risk

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the results. `summary.warning_details` has the code and the place of each."""
        return list(map(str, self._summary.warnings))

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return self._summary.as_dict()

    @cached_property
    def samples(self) -> "pandas.DataFrame":
        """The rows of samples.csv. The samples are not equally likely: use the column `weight`."""
        from slopewrap.api.commands.results import frames

        with self._archive() as archive:
            return frames(archive, None)["samples"]

    def plot(self, name: str = "cdf") -> "Figure":
        """One of the report's figures, as a matplotlib figure that a notebook shows.

        Args:
            name: "cdf" is the distribution of FS, beside the risk. Others include "section", "map",
                "convergence" and "failure-1". An unknown name is an error that lists this run's.
        """
        return named_figure(self._figures, "cdf" if name == "curves" else name, "run")

    @cached_property
    def _figures(self) -> dict[str, "Figure"]:
        from slopewrap.reporting.figures.gallery import all_figures
        from slopewrap.reporting.report import gather

        with self._archive() as archive:
            figures = all_figures(gather(archive))
        return {"cdf" if name == "curves" else name: figure for name, figure in figures.items()}

    @contextmanager
    def _archive(self) -> Iterator[Archive]:
        with open_archive(self._folder) as archive:
            if _identity(archive) != self._identity:
                raise InputError(
                    f"{self._folder}: its run has changed since this one was read. Open it again, and give "
                    "each study its own folder."
                )
            yield archive

    def __fspath__(self) -> str:
        """Let `slopewrap.report`, `export` and the others take a run in place of its folder."""
        return str(self._folder)

    def __repr__(self) -> str:
        return f"Run({str(self._folder)!r}, pf={self.pf:.3g}, warnings={self.warnings})"

    def _repr_html_(self) -> str:
        return as_html(run_text(self._summary), self.warnings)


def _identity(archive: Archive) -> tuple[str, list[int]]:
    """This changes if the folder is given to another study, or if its run goes further."""
    return archive.run.fingerprint, [stage.done for stage in archive.stages]
