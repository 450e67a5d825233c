"""Keep a script from changing the user's files: what it writes goes to a scratch folder instead.

The script reads the real files, and its own copies once it has written them. This guards against a script's
ordinary logs and outputs. It is no sandbox: compiled code can still write where it likes.
"""

import builtins
import functools
import io
import os
import shutil
import sqlite3
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

NO_PROGRAMS = "other programs are not started while a script is read, since they could change your files"
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND
_STARTS = {"subprocess.Popen", "os.system", "os.exec", "os.spawn", "os.posix_spawn", "os.startfile"}
# Audit events that change files, with the places of those files among their arguments.
_CHANGES: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(["os.remove", "os.rmdir", "os.mkdir", "os.truncate", "os.chmod", "os.utime"], (0,)),
    **dict.fromkeys(["os.symlink", "_winapi.CopyFile2"], (1,)),
    **dict.fromkeys(["os.rename", "os.link"], (0, 1)),
}
# The real functions, which this module uses after it has replaced them.
_open = open
_stat = os.stat
_mkdir = os.mkdir
_remove = os.remove


class Scratch:
    """Maps the paths that a script writes to stand-ins in a scratch folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        # From a real path to its stand-in. A file that the script has removed has a stand-in that is absent.
        self._copies: dict[str, str] = {}
        self._count = 0

    def for_reading(self, path: Any) -> Any:
        """Return the stand-in for a path if the script has written it, and otherwise the path."""
        if self._is_free(path):
            return path
        real = _absolute(path)
        if real in self._copies:
            return self._copies[real]
        parent, name = os.path.split(real)
        if not name:  # the root has no parent
            return path
        parent_copy = self.for_reading(parent)
        if parent_copy == parent:
            return path
        return os.path.join(parent_copy, name)  # noqa: PTH118

    def for_writing(self, path: Any) -> Any:
        """Return the stand-in for a path, which starts as a copy of the real file."""
        current = self.for_reading(path)
        if self._is_free(current):
            return current
        copy = self._new_copy(path)
        with suppress(FileNotFoundError), _open(path, "rb") as source, _open(copy, "wb") as target:
            shutil.copyfileobj(source, target)
        return copy

    def make_folder(self, path: Any, *_: Any, **__: Any) -> None:
        """Stand in for `os.mkdir`, by making the folder in the scratch folder."""
        if os.path.lexists(self.for_reading(path)):
            raise FileExistsError(17, "File exists", path)
        _mkdir(self.for_writing(path))

    def remove(self, path: Any, *_: Any, **__: Any) -> None:
        """Hide a file, or a folder with all that is in it, from the script. The real one stays."""
        if self._is_free(path):
            # The scratch folder is removed afterwards, so a folder in it may as well stay.
            if not Path(path).is_dir():
                _remove(path)
            return
        _stat(self.for_reading(path))
        inside = _absolute(path) + os.sep
        for real in [real for real in self._copies if real.startswith(inside)]:
            self._new_copy(real)
        self._new_copy(path)

    def move(self, source: Any, target: Any, **_: Any) -> None:
        """Stand in for `os.rename`, by copying to the target's stand-in and hiding the source."""
        with _open(self.for_reading(source), "rb") as old, _open(self.for_writing(target), "wb") as new:
            shutil.copyfileobj(old, new)
        self.remove(source)

    def redirect_python(self) -> None:
        """Replace Python's own functions for files, and refuse any change that gets past them."""

        def redirected(function: Callable, place: Callable[[Any], Any]) -> Callable:
            @functools.wraps(function)
            def call(path: Any = ".", *arguments: Any, **options: Any) -> Any:
                return function(place(path), *arguments, **options)

            return call

        def open_file(file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
            place = self.for_writing if set(mode) & set("wax+") else self.for_reading
            return _open(place(file), mode, *arguments, **options)

        def open_descriptor(path: Any, flags: int, *arguments: Any, **options: Any) -> int:
            place = self.for_writing if flags & _WRITING else self.for_reading
            return real_open(place(path), flags, *arguments, **options)

        real_open = os.open
        readers = {os: ("stat", "lstat", "listdir", "scandir"), os.path: ("exists", "isfile", "isdir")}
        for module, names in readers.items():
            for name in names:
                setattr(module, name, redirected(getattr(module, name), self.for_reading))
        vars(builtins).update(open=open_file)
        vars(io).update(open=open_file)
        vars(os).update(open=open_descriptor, mkdir=self.make_folder, rename=self.move, replace=self.move)
        vars(os).update(remove=self.remove, unlink=self.remove, rmdir=self.remove)
        vars(shutil).update(rmtree=self._remove_tree, copymode=_ignore, copystat=_ignore)
        vars(sqlite3).update(connect=redirected(sqlite3.connect, self.for_writing))
        sys.addaudithook(self._audit)

    def _remove_tree(self, path: Any, ignore_errors: bool = False, *_: Any, **__: Any) -> None:
        if not ignore_errors or Path(path).exists():
            self.remove(path)

    def _audit(self, event: str, arguments: tuple) -> None:
        if event in _STARTS:
            raise PermissionError(NO_PROGRAMS)
        if event == "ctypes.dlsym" and arguments[1] == "gmshWrite":
            raise PermissionError("gmsh.write could replace a file of yours while the script is read")
        is_opened_to_write = event == "open" and arguments[2] & _WRITING
        positions = (0,) if is_opened_to_write else _CHANGES.get(event, ())
        for position in positions:
            if not self._is_free(arguments[position]):
                raise PermissionError(f"{arguments[position]} is not changed while a script is read")

    def _is_free(self, path: Any) -> bool:
        """Return whether a path may be written as it is, since it is no file of the user's."""
        if isinstance(path, int) or path in (None, os.devnull, ":memory:", "/dev/stdout", "/dev/stderr"):
            return True
        return (_absolute(path) + os.sep).startswith(_absolute(self._folder) + os.sep)

    def _new_copy(self, path: Any) -> str:
        """Give a path a new stand-in, which does not exist yet, and return that."""
        self._count += 1
        name = f"{self._count}-{Path(os.fsdecode(path)).name}"
        self._copies[_absolute(path)] = str(Path(self._folder, name))
        return self._copies[_absolute(path)]


def _absolute(path: Any) -> str:
    return os.path.normcase(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100  # `resolve` would call `stat`


def _ignore(*_: Any, **__: Any) -> None:
    pass


# This does for Tcl what `redirect_python` does for Python. `scratch` calls a method of `Scratch`.
TCL = (
    f"""
rename open real_open
rename source real_source
rename exec {{}}
proc exec {{args}} {{error "{NO_PROGRAMS}"}}
"""
    + """
proc open {path {access r} args} {
    if {[string index $path 0] eq "|"} exec
    set place [expr {$access in {r rb RDONLY} ? "for_reading" : "for_writing"}]
    real_open [scratch $place [file normalize $path]] $access {*}$args
}
proc source {args} {
    uplevel 1 [list real_source {*}[lrange $args 0 end-1] [scratch for_reading [lindex $args end]]]
}
proc paths {words} {lsearch -all -inline -not -regexp $words {^-(force|-)$}}
foreach name {exists isfile isdirectory size} {
    rename ::tcl::file::$name real_$name
    proc ::tcl::file::$name {path} "real_$name \\[scratch for_reading \\$path\\]"
}
proc ::tcl::file::mkdir {args} {
    foreach path $args {
        if {![file exists $path]} {file mkdir [file dirname $path]; scratch make_folder $path}
    }
}
proc ::tcl::file::delete {args} {foreach path [paths $args] {if {[file exists $path]} {scratch remove $path}}}
proc ::tcl::file::copy {args} {
    set target [lindex $args end]
    foreach path [lrange [paths $args] 0 end-1] {
        set old [::open $path rb]
        set new [::open [expr {[file isdirectory $target] ? "$target/[file tail $path]" : $target}] wb]
        fcopy $old $new
        close $old
        close $new
    }
}
proc ::tcl::file::rename {args} {file copy {*}$args; file delete {*}[lrange $args 0 end-1]}
proc ::tcl::file::link {args} {error "links are not made while a script is read"}
"""
)
