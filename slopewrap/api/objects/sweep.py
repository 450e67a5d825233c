"""A sweep's results."""

import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slopewrap.api.commands.sweep import describe_changes
from slopewrap.api.objects.display import as_html
from slopewrap.api.objects.run import Run
from slopewrap.reporting.text.results import sweep_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class SweepResult:
    """A run for each combination of some keys' values, from `Study.sweep`."""

    def __init__(self, folder: Path, keys: list[str], rows: list[dict[str, Any]]) -> None:
        self._folder = folder.absolute()
        self._keys = keys
        self._rows = rows
        self._runs = [Run.open(folder / row["folder"]) for row in rows]

    @property
    def folder(self) -> Path:
        """Where sweep.csv and the run folders are."""
        return self._folder

    @property
    def table(self) -> "pandas.DataFrame":
        """The rows of sweep.csv: the swept keys, then `pf`, `pf_low`, `pf_high`, `risk` and other results."""
        import pandas

        return pandas.DataFrame(copy.deepcopy(self._rows))

    @property
    def runs(self) -> list[Run]:
        """The run of each row of `table`, in the same order."""
        return list(self._runs)

    @property
    def warnings(self) -> list[str]:
        """The warnings of all the runs. Each begins with the values of its run."""
        warnings = []
        for row, run in zip(self._rows, self._runs, strict=True):
            changes = describe_changes({key: row[key] for key in self._keys})
            warnings += [f"With {changes}: {warning}" for warning in run.warnings]
        return warnings

    def as_dict(self) -> dict[str, Any]:
        """The swept `keys`, the `rows` of the table and the `warnings`, as plain values."""
        return {"keys": list(self._keys), "rows": copy.deepcopy(self._rows), "warnings": self.warnings}

    def plot(self) -> "Figure":
        """Pf, the risk and the means against the first key, with a line for each choice of the others."""
        from slopewrap.reporting.figures.charts import sweep_chart

        return sweep_chart(self._keys, self._rows)

    def __repr__(self) -> str:
        return (
            f"SweepResult({str(self._folder)!r}, keys={self._keys}, runs={len(self._runs)}, "
            f"warnings={self.warnings})"
        )

    def _repr_html_(self) -> str:
        return as_html(sweep_text(self._keys, self._rows), self.warnings)
