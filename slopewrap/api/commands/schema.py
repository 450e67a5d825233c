"""The JSON Schema of a study, for editors."""

from importlib.metadata import entry_points
from typing import Any

from slopewrap.core.tables.meanings import meanings, tables_in
from slopewrap.solvers.adapter import GROUP
from slopewrap.study.model import Model
from slopewrap.study.study import StudyDefinition


def schema() -> dict[str, Any]:
    """It has each key, with those of the installed solvers, but not how their values fit together."""
    whole = StudyDefinition.model_json_schema()
    tables = whole["$defs"]
    cases = []
    for name, table in tables_in(StudyDefinition).items():
        for key, meaning in meanings(table).items():
            tables.get(name, whole)["properties"][key]["description"] = meaning
    solvers = {entry.name: entry.load().Options.model_json_schema() for entry in entry_points(group=GROUP)}
    for name, options in sorted(solvers.items()):
        tables |= options.get("$defs", {})
        own = {"properties": options["properties"], "required": options.get("required", [])}
        own["propertyNames"] = {"enum": [*Model.model_fields, *options["properties"]]}
        cases.append({"if": {"properties": {"solver": {"const": name}}}, "then": own})
    tables["Model"]["properties"]["solver"]["enum"] = sorted(solvers)
    tables["Model"]["allOf"] = cases
    tables["SoilDistribution"]["required"] = []  # a trend with no spread names no distribution
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | _as_typed(whole)


def _as_typed(node: Any) -> Any:
    """TOML has no null, a formula may stand for a number, and one item for a list of one."""
    if isinstance(node, list):
        return [_as_typed(each) for each in node if each != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    node = {key: _as_typed(value) for key, value in node.items() if (key, value) != ("default", None)}
    if node.get("type") in ("number", "integer"):
        return {"anyOf": [node, {"type": "string", "pattern": "^="}]} | {
            k: node[k] for k in node.keys() & {"description"}
        }
    items = node.get("items", {}) if node.get("type") == "array" else {}
    is_single = (
        "$ref" in items or items.get("type") == "string" or items.get("anyOf", [{}])[0].get("maximum") == 1
    )
    return {"anyOf": [node, items]} if is_single else node
