"""The results of an assessment and of a design."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from slopewrap.api.objects.display import as_html, named_figure
from slopewrap.reporting.text.assessment import assessment_text, design_text
from slopewrap.runs.assessment.results import Assessed, Designed, DesignValue, FragilityPoint, Trial

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Results = TypeVar("Results", Assessed, Designed)


class _DecisionResult(Generic[Results]):
    """What an assessment and a design both give."""

    def __init__(self, folder: Path, results: Results) -> None:
        self._folder = folder.absolute()
        self._results: Results = results

    @property
    def folder(self) -> Path:
        """Where the results are stored, with their report.html."""
        return self._folder

    @property
    def target_reliability_index(self) -> float | None:
        """The reliability index that must be met. None if an assessment has no target."""
        return self._results.target_reliability_index

    @property
    def years(self) -> int | None:
        """The period that the target is for. None if there is no target over the years."""
        return self._results.years

    @property
    def design_point(self) -> "pandas.DataFrame":
        """A row for each `key`, with its `mean`, `characteristic` and `design` value and `partial_factor`."""
        import pandas

        rows = [value.model_dump() for value in self._results.design_point]
        return pandas.DataFrame(rows, columns=list(DesignValue.model_fields))

    @property
    def assumptions(self) -> list[str]:
        """What the results rest on, in sentences."""
        return list(self._results.assumptions)

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the results. `as_dict()["warning_details"]` has the code and the place of each."""
        return self.as_dict()["warnings"]

    def as_dict(self) -> dict[str, Any]:
        """The contents of assessment.json or of design.json."""
        return self._results.as_dict()


class AssessmentResult(_DecisionResult[Assessed]):
    """Pf against a load and over the years, from `Study.assess`.

    Each Pf is for elements of no size, and each interval is for 95%. FOSM and FORM give no intervals.
    """

    @property
    def load(self) -> str:
        """The dotted key of the load."""
        return self._results.load

    @property
    def fragility(self) -> "pandas.DataFrame":
        """A row for each `value` of the load, with its `pf`, `pf_low`, `pf_high` and `median_fs`."""
        return _pf_table(self._results.fragility)

    @property
    def annual_pf(self) -> float | None:
        """The probability of failure in one year. None if the assessment has no hazard."""
        return self._results.annual_pf

    @property
    def annual_pf_interval(self) -> tuple[float, float] | None:
        """The interval of `annual_pf`."""
        return self._results.annual_pf_interval

    @property
    def design_life_pf(self) -> float | None:
        """The probability of failure within `years`. None if there is no hazard or no target."""
        return self._results.design_life_pf

    @property
    def design_life_pf_interval(self) -> tuple[float, float] | None:
        """The interval of `design_life_pf`."""
        return self._results.design_life_pf_interval

    @property
    def annual_risk(self) -> float | None:
        """The expected loss in one year, in `risk_unit`. None if it is not known."""
        return self._results.annual_risk

    @property
    def risk_unit(self) -> str:
        """The unit of `annual_risk`: a sliding volume, or that of [consequence]."""
        return self._results.risk_unit

    @property
    def verdict(self) -> Literal["yes", "no", "undecided"] | None:
        """The answer to whether the slope meets its target, as `meets` in the JSON. None with no target."""
        return self._results.meets

    @property
    def meets(self) -> bool:
        """True only if the verdict is "yes"."""
        return self.verdict == "yes"

    def plot(self, name: str = "fragility") -> "Figure":
        """One of the report's charts, as a matplotlib figure that a notebook shows.

        Args:
            name: "fragility" is Pf against the load. "hazard" is the hazard curve, beside the return
                periods from which the annual Pf comes.
        """
        from slopewrap.reporting.figures.assessment import fragility_chart, hazard_chart

        figures = {"fragility": fragility_chart(self._results)}
        if hazard := hazard_chart(self._results):
            figures["hazard"] = hazard
        return named_figure(figures, name, "assessment")

    def __repr__(self) -> str:
        return (
            f"AssessmentResult({str(self._folder)!r}, load={self.load!r}, "
            f"annual_pf={_rounded(self.annual_pf)}, verdict={self.verdict!r}, warnings={self.warnings})"
        )

    def _repr_html_(self) -> str:
        return as_html(assessment_text(self._results), self.warnings)


class DesignResult(_DecisionResult[Designed]):
    """The value of one key that just meets a target reliability, from `Study.design`.

    Values and Pf are for elements of no size, and each interval is for 95%.
    """

    @property
    def key(self) -> str:
        """The dotted key that was varied."""
        return self._results.key

    @property
    def outcome(self) -> Literal["found", "none", "all"]:
        """Which values in the range meet the target: those beyond `value` ("found"), "none" or "all"."""
        return self._results.outcome

    @property
    def value(self) -> float | None:
        """The best estimate of the value that just meets the target. None if none in the range does."""
        return self._results.value

    @property
    def value_interval(self) -> tuple[float | None, float | None] | None:
        """The interval of `value`. An end that is outside the range is None."""
        return self._results.value_interval

    @property
    def safe_value(self) -> float | None:
        """The value to build: it meets the target with the errors of sampling and of the mesh counted."""
        return self._results.safe_value

    @property
    def pf(self) -> float:
        """Pf at `value`, or at the safest end of the range if there is none. It is over any `years`."""
        return self._results.pf

    @property
    def pf_interval(self) -> tuple[float, float] | None:
        """The interval of `pf`. FOSM and FORM give None."""
        return self._results.pf_interval

    @property
    def trials(self) -> "pandas.DataFrame":
        """A row for each `value` that was tried, with its `pf`, `pf_low`, `pf_high` and `median_fs`."""
        return _pf_table(self._results.trials)

    @property
    def optimum(self) -> dict[str, Any] | None:
        """The `value` with the least expected `total` cost, and its `pf`. None with no [design] table."""
        return self._results.optimum.as_dict() if self._results.optimum else None

    @property
    def assessment(self) -> AssessmentResult | None:
        """The assessment of the design that was checked. None unless the target is over the years."""
        assessed = self._results.assessment
        return AssessmentResult(self._folder, assessed) if assessed else None

    def plot(self) -> "Figure":
        """The Pf of each trial against the target, beside any costs, as a matplotlib figure."""
        from slopewrap.reporting.figures.assessment import design_chart

        return design_chart(self._results)

    def __repr__(self) -> str:
        return (
            f"DesignResult({str(self._folder)!r}, key={self.key!r}, outcome={self.outcome!r}, "
            f"value={_rounded(self.value)}, safe_value={_rounded(self.safe_value)}, warnings={self.warnings})"
        )

    def _repr_html_(self) -> str:
        return as_html(design_text(self._results), self.warnings)


def _pf_table(points: Sequence[FragilityPoint | Trial]) -> "pandas.DataFrame":
    """The interval of Pf becomes two columns, as in the CSV files. A missing figure is NaN."""
    import pandas

    rows = []
    for point in points:
        pf_low, pf_high = point.pf_interval or (None, None)
        first_columns = {"value": point.value, "pf": point.pf, "pf_low": pf_low, "pf_high": pf_high}
        rows.append(first_columns | point.model_dump(exclude={"pf_interval"}))
    return pandas.DataFrame(rows, dtype=float)


def _rounded(number: float | None) -> str:
    return "None" if number is None else f"{number:.4g}"
