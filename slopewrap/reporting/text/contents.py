"""What `inspect` prints."""

from slopewrap.reporting.text.layout import Data, Rows, indented, paragraphs, table

_MOST_LINES = 30
NOTE = "# Note: "  # it starts a line of a drafted study that `init` prints


def contents_text(contents: Data) -> str:
    """Write what `inspect` prints of a model file, or of any other file but site data."""
    if "nodes" not in contents:
        return _facts_text(contents)
    materials = [(name, _material(values)) for name, values in contents["materials"].items()]
    sets = [
        (name, f"{counts['elements']:,}", f"{counts['nodes']:,}") for name, counts in contents["sets"].items()
    ]
    return paragraphs(
        table(_mesh_rows(contents), left=2),
        _listed("Sets", table([("", "soil elements", "nodes"), *sets]) if sets else []),
        _listed("Materials, in the file's units", table(materials, left=2)),
        _listed("Only its own program can honour", contents["beyond"]),
        _listed("No solver can honour", contents["refused"]),
        _listed("Notes", contents["notes"]),
    )


def _mesh_rows(contents: Data) -> Rows:
    ranges = zip("xyz", contents["low"], contents["high"], strict=False)
    rows = [
        ("Format", f"{contents['format']}, {contents['dimension']}D"),
        ("Nodes", f"{contents['nodes']:,}, of which {contents['held_nodes']:,} are held"),
        ("Soil elements", f"{contents['elements']:,} ({_counts(contents['kinds'])})"),
        ("Other cells", _counts(contents["other_cells"]) or "none"),
        ("Extent", ", ".join(f"{axis} {low:.10g} to {high:.10g}" for axis, low, high in ranges)),
        ("Gravity", f"along -{contents['vertical']}" if contents["vertical"] else "none given"),
    ]
    if contents["loads"]:
        rows.append(("Its own loads", ", ".join(contents["loads"])))
    if contents["arrays"]:
        rows.append(("Other data", ", ".join(contents["arrays"])))
    if contents["reversed"]:
        rows.append(("Inside out", f"{contents['reversed']:,} elements, which are turned when read"))
    return rows


def _material(values: Data) -> str:
    numbers = {key: value for key, value in values.items() if isinstance(value, float) and key != "gravity"}
    text = ", ".join(f"{key} {value:.6g}" for key, value in numbers.items())
    if values["elastic"]:
        text += ", elastic"
    for key in [*values["trends"], *values["uneven"]]:
        text += f"; {key} varies"
    return text


def _facts_text(facts: Data) -> str:
    """Write the facts of a file that is neither a model nor site data. A list of records becomes a table."""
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
    """Give the notes in the text of a drafted study, without their comment signs."""
    return [line[2:] for line in study.splitlines() if line.startswith(NOTE)]


def _counts(counts: Data) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())


def _listed(title: str, lines: list[str]) -> list[str]:
    """Put lines under a title, and cut a long list short."""
    if not lines:
        return []
    shown = lines[:_MOST_LINES]
    if len(lines) > _MOST_LINES:
        shown.append(f"and {len(lines) - _MOST_LINES:,} more; --json lists them all")
    return [title, *indented(shown)]
