"""The JSON Schema of a study, for editors."""

from importlib.metadata import entry_points
from typing import Any

from slopewrap.core.tables.meanings import meanings, tables_in
from slopewrap.solvers.adapter import GROUP
from slopewrap.study.model import Model
from slopewrap.study.study import StudyDefinition


def schema() -> dict[str, Any]:
    """The schema has each key, with those of the installed solvers, but not how their values fit together."""
    study_schema = StudyDefinition.model_json_schema()
    definitions = study_schema["$defs"]
    for name, table in tables_in(StudyDefinition).items():
        properties = definitions.get(name, study_schema)["properties"]
        for key, meaning in meanings(table).items():
            properties[key]["description"] = meaning

    solvers = {entry.name: entry.load().Options.model_json_schema() for entry in entry_points(group=GROUP)}
    solver_rules = []
    for name, options in sorted(solvers.items()):
        definitions |= options.get("$defs", {})
        solver_keys = {
            "properties": options["properties"],
            "required": options.get("required", []),
            "propertyNames": {"enum": [*Model.model_fields, *options["properties"]]},
        }
        solver_rules.append({"if": {"properties": {"solver": {"const": name}}}, "then": solver_keys})
    definitions["Model"]["properties"]["solver"]["enum"] = sorted(solvers)
    definitions["Model"]["allOf"] = solver_rules
    definitions["SoilDistribution"]["required"] = []  # a trend with no spread names no distribution
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | _for_toml(study_schema)


def _for_toml(node: Any) -> Any:
    """TOML has no null, a formula may stand for a number, and one item for a list of one."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    node = {key: _for_toml(value) for key, value in node.items() if (key, value) != ("default", None)}
    if node.get("type") in ("number", "integer"):
        number_or_formula = {"anyOf": [node, {"type": "string", "pattern": "^="}]}
        if "description" in node:
            number_or_formula["description"] = node["description"]
        return number_or_formula
    if node.get("type") == "array" and _may_stand_alone(node.get("items", {})):
        return {"anyOf": [node, node["items"]]}
    return node


def _may_stand_alone(item: dict[str, Any]) -> bool:
    """Whether a list's item is a table, a text or a number up to 1, which may be given with no list."""
    is_fraction = item.get("anyOf", [{}])[0].get("maximum") == 1
    return "$ref" in item or item.get("type") == "string" or is_fraction
