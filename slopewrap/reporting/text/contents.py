"""What `inspect` prints."""

from slopewrap.reporting.text.layout import Data, paragraphs, table

_MOST = 30
NOTE = "# Note: "  # it starts a line of a drafted study that `init` prints


def contents_text(found: Data) -> str:
    if "nodes" not in found:
        return _facts_text(found)
    ranges = zip("xyz", found["low"], found["high"], strict=False)
    rows = [
        ("Format", f"{found['format']}, {found['dimension']}D"),
        ("Nodes", f"{found['nodes']:,}, of which {found['held_nodes']:,} are held"),
        ("Soil elements", f"{found['elements']:,} ({_counts(found['kinds'])})"),
        ("Other cells", _counts(found["other_cells"]) or "none"),
        ("Extent", ", ".join(f"{axis} {low:.10g} to {high:.10g}" for axis, low, high in ranges)),
        ("Gravity", f"along -{found['vertical']}" if found["vertical"] else "none given"),
    ]
    rows += [("Its own loads", ", ".join(found["loads"]))] * bool(found["loads"])
    rows += [("Other data", ", ".join(found["arrays"]))] * bool(found["arrays"])
    if found["reversed"]:
        rows.append(("Inside out", f"{found['reversed']:,} elements, which are turned when read"))
    materials = [
        (
            name,
            ", ".join(
                f"{key} {value:.6g}"
                for key, value in values.items()
                if isinstance(value, float) and key != "gravity"
            )
            + ", elastic" * values["elastic"]
            + "".join(f"; {key} varies" for key in [*values["trends"], *values["uneven"]]),
        )
        for name, values in found["materials"].items()
    ]
    sets = [(name, f"{own['elements']:,}", f"{own['nodes']:,}") for name, own in found["sets"].items()]
    return paragraphs(
        table(rows, left=2),
        _listed("Sets", table([("", "soil elements", "nodes"), *sets]) if sets else []),
        _listed("Materials, in the file's units", table(materials, left=2)),
        _listed("Only its own program can honour", found["beyond"]),
        _listed("No solver can honour", found["refused"]),
        _listed("Notes", found["notes"]),
    )


def _facts_text(facts: Data) -> str:
    """Of any file but a model or site data. A list of records becomes a table."""
    rows = []
    tables = []
    for key, value in facts.items():
        title = key.replace("_", " ").capitalize()
        if key.startswith("warning"):  # they go to standard error
            continue
        if key == "notes":
            tables.append(_listed(title, value))
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            header = [name.replace("_", " ") for name in value[0]]
            records = [[_cell(item, ".4g") for item in record.values()] for record in value]
            tables.append(_listed(title, table([header, *records])))
        else:
            rows.append((title, _cell(value, ".10g")))
    return paragraphs(table(rows, left=2), *tables)


def _cell(value: object, form: str) -> str:
    if isinstance(value, list):
        return ", ".join(_cell(item, form) for item in value)
    if isinstance(value, float):
        return format(value, form)
    return "not given" if value is None else str(value)


def draft_notes(study: str) -> list[str]:
    return [line[2:] for line in study.splitlines() if line.startswith(NOTE)]


def _counts(counts: Data) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())


def _listed(title: str, lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _MOST:,} more; --json lists them all"] if len(lines) > _MOST else []
    return [title, *(f"  {line}" for line in lines[:_MOST] + more)] if lines else []
