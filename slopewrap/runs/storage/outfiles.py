"""Put results into a folder that may hold the user's own files, and never replace one of those.

The folder keeps a list of the files that slopewrap wrote there, with their hashes. A file that is not on
the list, or has been edited since, is the user's.
"""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from slopewrap.core.errors import InputError, RunError
from slopewrap.core.snapshot import digest_on_disk

LIST = ".slopewrap-files"


def refuse_users_files(folder: Path, names: Iterable[str]) -> None:
    """Raise if a result of one of these names would replace a file of the user's."""
    listed = _listed(folder)
    for name in names:
        path = folder / name
        if path.exists() and not (path.is_file() and _entry(path, name) in listed):
            raise InputError(
                f"{path}: was not written by slopewrap, or has been edited since, and a result of that name "
                "would replace it. Give another --out, or move it."
            )


def reserve(folder: Path, names: Sequence[str], holds_results: bool) -> None:
    """Before a long job, make sure that its results can be written.

    With `holds_results`, the folder is known to be from such a job. An earlier release kept no list there.
    """
    if holds_results and not (folder / LIST).exists():
        _add(folder, [_entry(folder / name, name) for name in names if (folder / name).is_file()])
    refuse_users_files(folder, names)
    _add(folder, [])


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder to write into. Its files then move to `folder`: all, or none if one is in the way."""
    with tempfile.TemporaryDirectory(prefix="slopewrap-") as temporary:
        stage = Path(temporary)
        yield stage
        _publish(stage, folder)


def _publish(stage: Path, folder: Path) -> None:
    # A result's JSON comes last, so that it is there only when the rest is.
    paths = sorted(filter(Path.is_file, stage.rglob("*")), key=lambda path: (path.suffix == ".json", path))
    names = [path.relative_to(stage).as_posix() for path in paths]
    changed = [name for name in names if not is_same(stage / name, folder / name)]
    refuse_users_files(folder, changed)
    _add(folder, [_entry(stage / name, name) for name in names])
    for name in changed:
        target = folder / name
        draft = target.with_name(f"{target.name}.part")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            # A copy takes the folder's permissions. A file that is moved would keep the temporary one's.
            shutil.copyfile(stage / name, draft)
            draft.replace(target)
        except OSError as error:
            raise RunError(
                f"{target}: cannot be written ({error.strerror}). Close it if it is open, or make room on "
                "the disk."
            ) from error
        finally:
            with suppress(OSError):
                draft.unlink()


def is_same(new: Path, old: Path) -> bool:
    """Whether the old file exists and has the same content as the new one."""
    return old.is_file() and digest_on_disk(old) == digest_on_disk(new)


def _entry(path: Path, name: str) -> str:
    return f"{digest_on_disk(path)}  {name}"


def _listed(folder: Path) -> set[str]:
    path = folder / LIST
    return set(path.read_text(encoding="utf-8", errors="replace").splitlines()) if path.is_file() else set()


def _add(folder: Path, entries: list[str]) -> None:
    """Add entries to the list. Earlier ones stay, so a command that is cut off leaves no result unlisted."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}). Give another folder.") from None
    listed = _listed(folder)
    with (folder / LIST).open("a", encoding="utf-8") as file:
        file.writelines(f"{entry}\n" for entry in entries if entry not in listed)
