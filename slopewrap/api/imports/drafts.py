"""The studies that `init --from` writes, for a file of any format."""

from pathlib import Path

from slopewrap.api.imports import data_file, model_file
from slopewrap.api.imports.dxf import draft as dxf
from slopewrap.api.imports.formats import format_of
from slopewrap.api.imports.stix import draft as stix
from slopewrap.core.errors import InputError


def drafts_of(
    path: Path, folder: Path, template: str, solver: str | None, units: str | None
) -> dict[str, str]:
    """The text of each study, under its file's name."""
    format = format_of(path)
    if format == "D-Stability":
        if solver:
            raise InputError(f"{path}: names its own method. Leave --solver out, and edit the study's model.")
        return stix.draft_studies(path)
    solver = solver or "builtin"
    if format == "DXF":
        text = dxf.draft_study(path, template, solver, units)
    elif format == "model":
        text = model_file.draft_study(path, folder, template, solver)
    else:
        text = data_file.draft_study(path, format, folder, template, solver)
    return {"study.toml": text}
