"""The user's files that a model's results depend on, and a watch on them while it runs."""

import ast
import os
import re
import site
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from slopewrap.core.errors import RunError
from slopewrap.core.snapshot import digest, digest_on_disk, read_once

SCRIPTS = (".py", ".tcl", ".sh", ".ps1", ".jar", ".jl", ".pl")
_CODE = (*SCRIPTS, ".bat", ".cmd", ".m", ".r", ".inc")
_READS = re.compile(r"open|load\w*|read\w*|genfromtxt|fromfile|run_path")
_WRITES = re.compile(r"write\w*|save\w*|dump|to_\w+|touch|unlink|connect|FileHandler|basicConfig")
_MOST_FOLDERS = 2000


def named_files(words: Iterable[Any], *folders: Path) -> list[Path]:
    """The files that words name, alone or after an option, as in --config=FILE or -fFILE."""
    files = []
    for word in words:
        if isinstance(word, dict | list):
            files += named_files(word.values() if isinstance(word, dict) else word, *folders)
        elif isinstance(word, str):
            word = word.replace("\\", "/")
            names = [word, *re.split("[=,;]", word), re.sub(r"^(-\w|@|[-/]+\w+:)", "", word)]
            paths = [folder / name for folder in folders for name in names]
            files += [path for path in paths if os.path.isfile(path)]  # noqa: PTH113  # any text is safe here
    return list(dict.fromkeys(files))


def with_sources(scripts: Sequence[Path], folder: Path) -> list[Path]:
    """The scripts, and the modules, scripts and data of the user's that they name, and theirs."""
    sources: list[Path] = []
    homes = list(_folders(folder)) if any(path.suffix == ".py" for path in scripts) else []
    homes += [Path(entry) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]

    def add(path: Path) -> None:
        if path.resolve() not in (source.resolve() for source in sources):
            sources.append(path)
            for other in _named_in(path, [path.parent, folder], homes):
                add(other)

    for script in scripts:
        add(script)
    return sources


def source_text(source: bytes) -> str | bytes:
    """Decode the UTF-16 that PowerShell writes. Python honours a UTF-8 mark and a coding line itself."""
    return source.decode("utf-16") if source[:2] in (b"\xff\xfe", b"\xfe\xff") else source


def is_installed(path: Path) -> bool:
    """Whether a module is part of Python, of an installed package or of slopewrap."""
    homes: list[Any] = [Path(os.__file__).parent, site.getusersitepackages(), Path(__file__).parents[1]]
    homes += [entry for entry in sys.path if Path(entry).name in ("site-packages", "dist-packages", "DLLs")]
    return any(path.is_relative_to(home) for home in homes)


def _folders(top: Path) -> Iterator[Path]:
    """Yield the study's folders, any of which a script may put on its path."""
    for count, (place, subfolders, names) in enumerate(os.walk(top)):
        is_other = Path(place) != top and {"pyvenv.cfg", "run.sqlite"} & set(names)
        if is_other:  # an environment of Python, or a run
            subfolders.clear()
            continue
        if count >= _MOST_FOLDERS:
            return
        subfolders[:] = sorted(name for name in subfolders if name[0] != "." and name != "conda-meta")
        yield Path(place)


def _named_in(path: Path, folders: list[Path], homes: list[Path]) -> Iterator[Path]:
    """Yield the files that one script imports or names."""
    if path.suffix.lower() == ".py":
        with suppress(SyntaxError, ValueError):  # reported when the file is run
            nodes = list(ast.walk(ast.parse(source_text(read_once(Path.read_bytes, path)))))
            beside = [folders[0] / text for text in _strings(nodes) if text.startswith("..")]
            yield from _imported(nodes, [folders[0], *homes, *beside])
            yield from named_files(_read_names(nodes), *folders)
    elif path.suffix.lower() in (*_CODE, "") and path.stat().st_size < 1e6:
        words = re.findall(r"[\w./\\-]+\.\w+", path.read_bytes().decode("utf-8", errors="replace"))
        words = [word for word in words if word.lower().endswith(_CODE)]
        without_first_folder = [re.sub(r"^[^/\\]*[/\\]", "", word) for word in words]
        yield from named_files(words + without_first_folder, *folders)


def _imported(nodes: list[ast.AST], homes: list[Path]) -> Iterator[Path]:
    """Yield the user's modules that a module imports, from any of the folders in `homes`."""
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    for top in sorted({name.partition(".")[0] for name in names} - {"slopewrap"}):
        searched = homes[:1] if top in sys.stdlib_module_names else homes
        for home in searched:
            modules = [home / f"{top}.py", *sorted((home / top).rglob("*.py"))]
            yield from (module for module in modules if module.is_file() and not is_installed(module))


def _read_names(nodes: list[ast.AST]) -> list[str]:
    """Return the strings that may name a file which the module reads.

    If it writes nothing, any string may. Otherwise only one that is in a call which reads, and in none which
    writes.
    """
    reads: list[ast.AST] = []
    writes: list[ast.AST] = []
    for call in nodes:
        if not isinstance(call, ast.Call):
            continue
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
        if _WRITES.fullmatch(name) or (name == "open" and _has_writing_mode(call)):
            writes.append(call)
            for part in _target(call, name):
                writes += ast.walk(part)
        elif _READS.fullmatch(name):
            reads += ast.walk(call)
    written = _strings(writes)
    return [text for text in _strings(reads if writes else nodes) if text not in written]


def _has_writing_mode(call: ast.Call) -> bool:
    arguments = call.args + [keyword.value for keyword in call.keywords]
    modes = [str(getattr(argument, "value", "")) for argument in arguments]
    return any(re.fullmatch(r"r?[bt]?[wax+][bt+]*", mode) for mode in modes)


def _strings(nodes: list[ast.AST]) -> list[str]:
    return [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def _target(call: ast.Call, name: str) -> list[ast.expr]:
    """The parts of a call that name the file which it writes, and not the data, which may be read there."""
    if name == "open":
        return [call.func, *call.args[:1]]
    if name.startswith(("write", "touch", "unlink")):
        return [call.func]
    return [] if name == "dump" else call.args[:1]


class Watch:
    """Files that a solver reads as it runs. If one changes, its results are another model's."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        # With no stamp, the first check compares each file with the one that the command first met.
        self._known: dict[Path, tuple[tuple[int, int] | None, str]] = {
            path: (None, digest(path)) for path in paths
        }

    def check(self) -> None:
        """Raise RunError if a file has gone, or if its contents have changed."""
        for path, (old_stamp, old_digest) in self._known.items():
            stamp = _stamp(path)
            if stamp and stamp == old_stamp:
                continue
            if not stamp or digest_on_disk(path) != old_digest:
                raise RunError(
                    f"{path}: was changed during the run, so the analyses since then are not kept. "
                    "Restore it to continue, or run again to start afresh with it as it is."
                )
            self._known[path] = stamp, old_digest


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size
    return None
