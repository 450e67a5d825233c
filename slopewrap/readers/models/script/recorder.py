"""Run an OpenSees script in Python or Tcl with a stand-in for OpenSees, and write down its commands.

This is a program of its own, since a script can do anything. It imports nothing heavy.
Arguments: the script, its language, and a scratch folder that holds the part of its text to run.
"""

import ast
import json
import os
import re
import sys
import threading
import traceback
import types
from collections.abc import Callable
from functools import partial
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from slopewrap.readers.models.script.scratch import TCL, Scratch

SOURCE = "script"  # the names of two files in the scratch folder
RESULT = "commands.json"
MOST_ANALYSES = 100_000  # a loop may wait for one to fail
MOST_TRIALS = 100  # of materials
SECONDS_AFTER = 5.0  # for what follows the model, which is run only to find a loop of trial strengths
# Compiled packages that open their files with Python's own functions, which `Scratch` redirects.
_WRITE_THROUGH_PYTHON = {
    "numpy",
    "scipy",
    "pandas",
    "matplotlib",
    "PIL",
    "kiwisolver",
    "contourpy",
    "fontTools",
}
# What `from openseespy.opensees import *` brings, as far as a slope needs it.
_NAMES = """
wipe model node fix fixX fixY fixZ equalDOF rigidLink mass nDMaterial uniaxialMaterial section geomTransf
beamIntegration element timeSeries pattern load eleLoad sp recorder constraints numberer system test algorithm
integrator analysis analyze loadConst setTime getTime wipeAnalysis updateMaterialStage setParameter parameter
rayleigh logFile printModel remove nodeCoord nodeDisp eleNodes getNodeTags getEleTags reactions
"""


class Context(NamedTuple):
    """Where the script is when it gives a command."""

    loops: set[int]  # the first line of each loop that it is in
    variables: dict[str, float]  # one of which may be a trial factor


class Recorder:
    """Writes down a script's commands up to its mark, or else up to its first analysis.

    It also keeps each trial, which is the materials that are defined between two analyses.
    """

    def __init__(self, out: Path, is_marked: bool) -> None:
        self._out = out
        self._is_marked = is_marked
        self._analyses = 0
        self.context: Callable[[], Context] = lambda: Context(set(), {})
        self._commands: list[list] = []
        self._nodes: dict[Any, list] = {}
        self._trials: list[dict[str, Any]] = []
        self._trial: dict[str, Any] | None = None  # until it is analysed
        self._loops: set[int] = set()  # round that trial's materials
        self._stopped: int | None = None  # the line of the analysis that ends the model
        self._ending = threading.Lock()

    def call(self, line: int, name: str, *words: Any) -> Any:
        """Record a command from a line of the script, and answer it as OpenSees would, or else with 0."""
        if name == "analyze":
            self._analyse(line)
            return 0
        if name == "nodeCoord":
            return self._nodes[words[0]][words[1] - 1] if words[1:] else self._nodes[words[0]]
        if name == "getNodeTags":
            return list(self._nodes)
        if name == "nDMaterial":
            self._add_material([line, *words])
        elif name == "node":
            self._nodes[words[0]] = list(words[1:])
        elif name == "wipe":
            self._nodes = {}
        if self._stopped is None:
            if name == "wipe":
                self._commands = []
            self._commands.append([line, name, *words])
        return 0

    def _add_material(self, material: list) -> None:
        if self._trial is None:
            context = self.context()
            self._trial = {"materials": [], "variables": context.variables, "is_in_loop": False}
            self._trials.append(self._trial)
            self._loops = context.loops
        self._trial["materials"].append(material)

    def _analyse(self, line: int) -> None:
        self._analyses += 1
        if self._trial:
            self._trial["is_in_loop"] = bool(self._loops & self.context().loops)
            self._trial = None
        if self._analyses > MOST_ANALYSES or (self._stopped and len(self._trials) >= MOST_TRIALS):
            self._stopped = self._stopped or line
            self.end()
        if not self._is_marked and self._stopped is None:
            self._stopped = line
            self._follow_the_rest()

    def _follow_the_rest(self) -> None:
        """Let the script run on for a few seconds, to show any further trials.

        It is stopped if it uses a compiled library such as h5py, which would save our empty results over
        the user's.
        """

        def on_import(event: str, arguments: tuple) -> None:
            if event == "import" and _may_write_unseen(arguments[0], arguments[1]):
                self.end()

        for name, module in list(sys.modules.items()):
            if _may_write_unseen(name, getattr(module, "__file__", None)):
                self.end()
        sys.addaudithook(on_import)
        threading.Timer(SECONDS_AFTER, self.end).start()

    def end(self, error: str | None = None) -> NoReturn:
        """Write the record, and end the process.

        An error after the model is complete does not count, since the stand-in gives the script no
        results.
        """
        self._ending.acquire()
        result = {"commands": self._commands, "trials": self._trials, "stopped": self._stopped}
        result["error"] = None if self._stopped is not None else error
        try:
            self._out.write_text(json.dumps(result, default=lambda value: value.tolist()), encoding="utf-8")
        finally:
            os._exit(0)


def _may_write_unseen(module: str, file: object) -> bool:
    """Return whether a module is compiled code that could write files without going through Python."""
    is_compiled = isinstance(file, str) and file.endswith(tuple(EXTENSION_SUFFIXES))
    if not is_compiled or module.partition(".")[0] in sys.stdlib_module_names:
        return False
    return _WRITE_THROUGH_PYTHON.isdisjoint(Path(str(file)).parts)


def _enclosing(loops: list[range], lines: list[int]) -> set[int]:
    """Return the first line of each loop that holds any of these lines."""
    return {loop.start for loop in loops if any(line in loop for line in lines)}


def run_python(script: Path, text: str, recorder: Recorder, scratch: Scratch) -> None:
    """Run a Python script with a stand-in for openseespy, which passes each call to the recorder."""

    def frames() -> list[types.FrameType]:
        """Return the frames of the script itself, innermost first."""
        stack = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
        return [frame for frame in stack if frame.f_code.co_filename == str(script)]

    def context() -> Context:
        variables = {
            f"{frame.f_code.co_name}.{name}": value
            for frame in frames()
            for name, value in frame.f_locals.items()
            if isinstance(value, float)
        }
        return Context(_enclosing(loops, [frame.f_lineno for frame in frames()]), variables)

    def command(name: str, *words: Any) -> Any:
        return recorder.call(next((frame.f_lineno for frame in frames()), 0), name, *words)

    class StandIn(types.ModuleType):
        __all__ = __path__ = _NAMES.split()

        def __getattr__(self, name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            return self if name == "opensees" else partial(command, name)

    sys.modules.update(dict.fromkeys(["openseespy", "openseespy.opensees", "opensees"], StandIn("opensees")))
    sys.path.insert(0, str(script.parent))
    sys.argv = [str(script)]
    recorder.context = context
    scratch.redirect_python()
    try:
        tree = ast.parse(text, str(script))
        kinds = (ast.For, ast.While, ast.ListComp, ast.DictComp, ast.GeneratorExp)
        nodes = [node for node in ast.walk(tree) if isinstance(node, kinds)]
        loops = [range(node.lineno, (node.end_lineno or 0) + 1) for node in nodes]
        exec(compile(tree, str(script), "exec"), {"__name__": "__main__", "__file__": str(script)})
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and not error.code:
            return
        stack = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in stack if frame.filename == str(script)]
        line = lines[-1] if lines else getattr(error, "lineno", "?")  # a syntax error has no frame
        recorder.end(f"line {line}: {type(error).__name__}: {error}")


_TCL = """
rename load {}
proc unknown {args} {
    set line [dict get [info frame -1] line]
    if {[lindex $args 0] ne "pattern" || [lindex $args 1] ne "Plain"} {return [record $line {*}$args]}
    record $line {*}[lrange $args 0 end-1]
    uplevel 1 [lindex $args end]
}
proc recorder_lines {} {
    set lines {}
    for {set depth 1} {$depth < [info frame]} {incr depth} {
        set frame [info frame $depth]
        if {[dict get $frame type] eq "source"} {lappend lines [dict get $frame line]}
    }
    return $lines
}
proc recorder_variables {} {
    set pairs {}
    for {set level 0} {$level < [info level]} {incr level} {
        foreach name [uplevel #$level info vars] {
            if {![catch {uplevel #$level [list set $name]} value]} {lappend pairs $level.$name $value}
        }
    }
    return $pairs
}
set ::auto_noload 1
set ::auto_noexec 1
"""


def run_tcl(source: Path, recorder: Recorder, scratch: Scratch) -> None:
    """Run a Tcl script in an interpreter that passes each unknown command to the recorder."""

    def value(word: str) -> Any:
        for kind in (int, float):
            try:
                return kind(word)
            except ValueError:
                continue
        return word

    def context() -> Context:
        words = tcl.splitlist(tcl.eval("recorder_variables"))
        values = zip(words[::2], map(value, words[1::2]), strict=True)
        variables = {name: number for name, number in values if isinstance(number, float)}
        current_lines = [int(line) for line in tcl.eval("recorder_lines").split()]
        return Context(_enclosing(loops, current_lines), variables)

    def loop_from(start: int) -> range:
        """Return the lines, counted from 1, of the loop that starts at this index."""
        for end in range(start + 1, len(lines) + 1):
            if tcl.getboolean(tcl.call("info", "complete", "\n".join(lines[start:end]))):
                return range(start + 1, end + 1)
        return range(start + 1, len(lines) + 1)

    try:
        import tkinter
    except ImportError:
        recorder.end("this Python has no tkinter, which reading Tcl needs. Install it")
    tcl = tkinter.Tcl()
    lines = source.read_text(encoding="utf-8").split("\n")
    loops = [loop_from(n) for n, line in enumerate(lines) if re.match(r"\s*(for|foreach|while)\s", line)]
    recorder.context = context
    tcl.createcommand("record", lambda *words: recorder.call(*map(value, words)))
    tcl.createcommand("exit", lambda *_: recorder.end())
    tcl.createcommand("scratch", lambda method, path: getattr(scratch, method)(path) or "")
    tcl.eval(TCL + _TCL)
    try:
        tcl.call("real_source", "-encoding", "utf-8", str(source))
    except tkinter.TclError as error:
        line = tcl.eval("set ::errorInfo").rpartition(" line ")[2].partition(")")[0]
        recorder.end(f"line {line}: {error}")


def main(script: Path, language: str, folder: Path, is_marked: bool) -> None:
    """Run the text in a scratch folder as if it were the script, and leave the record in that folder."""
    recorder = Recorder(folder / RESULT, is_marked)
    scratch = Scratch(folder)
    os.chdir(script.parent)
    if language == "tcl":
        run_tcl(folder / SOURCE, recorder, scratch)
    else:
        run_python(script, (folder / SOURCE).read_text(encoding="utf-8"), recorder, scratch)
    recorder.end()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]), sys.argv[4] == "marked")
