"""Write a run's report again, in its folder or where the user says."""

from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.reporting import report as reporting
from slopewrap.runs.storage.opening import find_folder
from slopewrap.runs.storage.outfiles import refuse_users_files, staged


def report(path: Path, threshold: float | None, out: Path | None) -> Path:
    """Write the report of the run at `path`, and return its path. It replaces none of the user's files."""
    if out is None or out.resolve() == (find_folder(path) / "report.html").resolve():
        return reporting.report(path, threshold, out)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: is not the name of a page. End it with .html.")
    refuse_users_files(out.parent, [out.name])
    with staged(out.parent) as draft:
        reporting.report(path, threshold, draft / out.name)
    return out
