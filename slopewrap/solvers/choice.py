"""The solver of one of a study's models, checked against what the study asks of it."""

from collections.abc import Iterator
from typing import NamedTuple

from slopewrap.core.capabilities import Consumer, feature_set, refuse_unhonoured
from slopewrap.core.errors import error_context
from slopewrap.core.tables.table import Table, validate
from slopewrap.solvers.adapter import Adapter, find_adapter
from slopewrap.study.model import Model
from slopewrap.study.study import StudyDefinition

_KEPT_OPTIONS = ("drucker_prager", "within", "toward", "least_depth")
# These reach a solver as a mesh and as the values of its elements, or do not reach it at all.
NOT_ASKED_OF_SOLVERS = feature_set("""
    suction saturated_unit_weight part_length
    three_dimensions terrain model_file site_data boundaries lenses strength_in_uncertain_soil
    model_error runout consequence
""")


class SolverChoice(NamedTuple):
    """A model's adapter, with its checked options."""

    kind: type[Adapter]
    options: Table
    order: int  # of the elements
    response: str  # the column of an outcome that decides failure


def solver_consumer(solver: str, kind: type[Adapter]) -> Consumer:
    """Describe the features of a study that a solver honours."""
    honours = NOT_ASKED_OF_SOLVERS | kind.honours
    if "load_factor" in kind.Options.model_fields:
        honours |= {"load_factor"}
    return Consumer(solver, f"solver '{solver}'", honours, key="solver")


def _solvers_to_suggest(study: StudyDefinition) -> Iterator[Consumer]:
    """Yield the solvers that need no other program and no further key. Slices are for 2D only."""
    solvers = ["builtin"] if study.slope or study.terrain else ["builtin", "bishop", "spencer"]
    for solver in solvers:
        yield solver_consumer(solver, find_adapter(solver))


def choose_solver(study: StudyDefinition, name: str) -> SolverChoice:
    """Return a model's solver, or refuse it if it cannot honour the study or the model's keys."""
    table = study.models[name]
    with error_context(f"models.{name}.solver"):
        kind = find_adapter(table.solver)
    features = study.features
    if name not in study.stages.values():
        features.pop("load_factor", None)
    consumer = solver_consumer(table.solver, kind)
    consumer = consumer._replace(phrase=f"{consumer.phrase} of model '{name}'")
    refuse_unhonoured(features, consumer, _solvers_to_suggest(study))
    options = dict(table.model_extra or {})
    response = study.analysis.response if study.analysis and name in study.stages.values() else "fs"
    if response == "load_factor":
        options["load_factor"] = True
    checked = validate(kind.Options, options, f"models.{name}", type(table).model_fields)
    return SolverChoice(kind, checked, table.order or kind.order, response)


def bundled_choice(study: StudyDefinition, name: str) -> SolverChoice:
    """Return the bundled solver in place of a model's own, with its yield surface and slide limits."""
    options = study.models[name].model_extra or {}
    kept = {key: options[key] for key in _KEPT_OPTIONS if key in options}
    table = Model.model_validate({"solver": "builtin", **kept})
    twin = study.model_copy(update={"models": {name: table}, "analysis": None})
    return choose_solver(twin, name)
