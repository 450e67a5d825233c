"""What a run of a study would do."""

from typing import TYPE_CHECKING, Any

from slopewrap.api.commands.check import CheckedStudy
from slopewrap.api.objects.display import as_html
from slopewrap.model.water.summary import wettest_flow
from slopewrap.reporting.text.plan import plan_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class CheckResult:
    """A valid study's meshes and the work that a run would do, from `Study.check`."""

    def __init__(self, checked: CheckedStudy) -> None:
        self._checked = checked
        self._plan = checked.plan

    @property
    def dimension(self) -> int:
        """2 for plane strain, or 3."""
        return self._plan.dimension

    @property
    def variables(self) -> int:
        """The number of independent standard normal variables that make one sample."""
        return self._plan.variables

    @property
    def models(self) -> "pandas.DataFrame":
        """A row for each model, by name, with its `solver`, `elements`, `nodes` and `memory` in bytes."""
        import pandas

        rows = {name: model.model_dump() for name, model in self._plan.models.items()}
        return pandas.DataFrame.from_dict(rows, orient="index")

    @property
    def stages(self) -> "pandas.DataFrame":
        """A row for each stage of a run, with its `model`, its `evaluations` and a pilot's `seconds`."""
        import pandas

        rows = [stage.model_dump() for stage in self._plan.stages]
        return pandas.DataFrame(rows, columns=["name", "model", "evaluations", "seconds_each", "seconds"])

    @property
    def seconds(self) -> float | None:
        """The pilot's forecast of the time that a run takes. None if there was no pilot."""
        return self._plan.seconds

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the study."""
        return self.as_dict()["warnings"]

    def as_dict(self) -> dict[str, Any]:
        """All that `slopewrap check --json` prints."""
        return self._plan.as_dict()

    def plot(self, model: str | None = None) -> "Figure":
        """The section with its soils, mesh, water and loads, as a matplotlib figure that a notebook shows.

        A 3D model is cut at the middle of z. Seepage is solved at the mean values, and is drawn at the time
        when its heads are highest.

        Args:
            model: The model whose mesh is drawn. By default it is the one that gives a run's answer.
        """
        from slopewrap.reporting.figures.drawings import section_drawing

        project = self._checked.project
        meshed = self._checked.models[project.chosen(model)]
        flow = wettest_flow(meshed.water.flow if meshed.water else None)
        loads = project.ground.scalars.loads()
        return section_drawing(meshed.mesh, loads, list(project.study.placed), flow)

    def __repr__(self) -> str:
        evaluations = sum(stage.evaluations for stage in self._plan.stages)
        return (
            f"CheckResult(dimension={self.dimension}, variables={self.variables}, "
            f"evaluations={evaluations}, warnings={self.warnings})"
        )

    def _repr_html_(self) -> str:
        return as_html(plan_text(self._plan), self.warnings)
