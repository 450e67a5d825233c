"""The folders in which another program works, one for each analysis."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

UNFINISHED = "unfinished"  # a file in the folder of a job that is still going


@contextmanager
def tidy_jobs(folder: Path) -> Iterator[None]:
    """Afterwards, remove the jobs that were cut off, and the folder of jobs if none is left."""
    try:
        yield
    finally:
        for mark in folder.glob(f"job-*/{UNFINISHED}"):
            remove_job(mark.parent)
        for path in [*folder.glob("job-*"), folder]:
            with suppress(OSError):  # it is not empty
                path.rmdir()


def remove_job(folder: Path) -> None:
    """Remove a job's folder. Its mark goes last, so that a removal which is cut off is finished later."""
    with suppress(OSError):
        for path in sorted(folder.iterdir(), key=lambda path: path.name == UNFINISHED):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
    shutil.rmtree(folder, ignore_errors=True)
