"""Results of an earlier job that a deck reads, such as its initial stresses. Each job needs a copy."""

import re
from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.readers.models.abaqus.keywords import Keyword

_RESULTS = (".odb", ".fil", ".sim")  # a deck may leave the suffix out
_PARTS = ".prt"  # Abaqus reads it beside the results of a model that has instances
_READERS = ("INITIALCONDITIONS", "FIELD", "TEMPERATURE", "PRESSURESTRESS")


def earlier_results(keywords: list[Keyword], folder: Path) -> dict[str, Path]:
    """The files under their names in a job's folder. The keywords are changed to use those names."""
    copies: dict[str, Path] = {}
    for keyword in keywords:
        if keyword.name not in _READERS or "FILE" not in keyword.parameters:
            continue
        named = folder / keyword.required("FILE").replace("\\", "/")
        suffix = named.suffix if named.suffix.lower() in _RESULTS else ""
        stem = named.name.removesuffix(suffix)
        choices = [named] if suffix else [named.with_name(stem + ending) for ending in _RESULTS]
        paths = [path for path in choices if path.is_file()]
        if not paths:
            raise InputError(f"{keyword} reads {named}, which is not there. Put it there, or correct FILE.")
        parts = named.with_name(stem + _PARTS)
        if parts.is_file():
            paths.append(parts)
        job_stem = re.sub(r"[^\w-]", "_", stem, flags=re.ASCII)
        # Our own job is named "job", and two folders may hold files of one name.
        while job_stem.lower() == "job" or any(
            copies.get(job_stem + path.suffix, path) != path for path in paths
        ):
            job_stem += "_"
        copies |= {job_stem + path.suffix: path for path in paths}
        text = re.sub(r'(?i)(,\s*file\s*=)\s*("[^"]*"|[^,]*)', rf"\g<1>{job_stem}{suffix}", keyword.line.text)
        keyword.line = keyword.line._replace(text=text)
    return copies
