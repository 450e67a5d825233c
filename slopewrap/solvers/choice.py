"""The solver of one of a study's models, checked against what the study asks of it."""

from typing import NamedTuple

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.tables.table import Table, validate
from slopewrap.solvers.adapter import Adapter, find_adapter
from slopewrap.study.model import Model
from slopewrap.study.study import StudyDefinition

_KEPT_OPTIONS = ("drucker_prager", "within", "toward", "least_depth")


class SolverChoice(NamedTuple):
    kind: type[Adapter]
    options: Table
    order: int  # of the elements
    response: str  # the column of an outcome that decides failure


def choose_solver(study: StudyDefinition, name: str) -> SolverChoice:
    table = study.models[name]
    with error_context(f"models.{name}.solver"):
        kind = find_adapter(table.solver)
    for feature, key in study.features.items():
        if feature not in kind.honours:
            other = (
                "bishop"
                if feature in find_adapter("bishop").honours - find_adapter("builtin").honours
                else "builtin"
            )
            raise InputError(
                f"{key}: cannot be honoured by solver '{table.solver}' of model '{name}'. Remove it, or "
                f'use solver = "{other}".'
            )
    options = dict(table.model_extra or {})
    response = study.analysis.response if study.analysis and name in study.stages.values() else "fs"
    if response == "load_factor":
        if "load_factor" not in kind.Options.model_fields:
            raise InputError(f"analysis.response: solver '{table.solver}' gives no load factor. Remove it.")
        options["load_factor"] = True
    checked = validate(kind.Options, options, f"models.{name}", type(table).model_fields)
    return SolverChoice(kind, checked, table.order or kind.order, response)


def bundled_choice(study: StudyDefinition, name: str) -> SolverChoice:
    """The bundled solver, in the place of a model's own. It keeps its yield surface and its limits on the
    slide."""
    options = study.models[name].model_extra or {}
    kept = {key: options[key] for key in _KEPT_OPTIONS if key in options}
    table = Model.model_validate({"solver": "builtin", **kept})
    twin = study.model_copy(update={"models": {name: table}, "analysis": None})
    return choose_solver(twin, name)
