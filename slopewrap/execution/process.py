"""Run another program, within limits, and leave nothing of it behind."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

LOG = "output.log"
_MARK = "SLOPEWRAP_JOB"


class Ending(NamedTuple):
    code: int | None  # None if it was stopped
    stopped_for: str | None = None  # "time-out" or "memory limit"


def run_program(arguments: Sequence[str], folder: Path, seconds: float, memory: float) -> Ending:
    """All output goes straight to the folder's log. `memory` is in bytes, for the whole tree of processes."""
    mark = f"{os.getpid()}:{folder}"
    with (folder / LOG).open("ab") as log:
        process = psutil.Popen(
            arguments,
            cwd=folder,
            stdin=subprocess.DEVNULL,  # a prompt gets no answer, and so does not wait for one
            stdout=log,
            stderr=subprocess.STDOUT,
            env={**os.environ, _MARK: mark},
        )
    start, family = time.monotonic(), {process}
    try:
        while True:
            elapsed = time.monotonic() - start
            with suppress(psutil.TimeoutExpired):
                return Ending(int(process.wait(min(0.02 + elapsed / 20, 1.0))))
            with suppress(psutil.Error):
                family.update(process.children(recursive=True))
            if elapsed > seconds:
                return Ending(None, "time-out")
            if sum(map(_resident, family)) > memory:
                return Ending(None, "memory limit")
    finally:
        _kill([*family, *_marked(mark)])
        with suppress(psutil.Error):
            process.wait(5)


def _resident(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


def _marked(mark: str) -> list[psutil.Process]:
    """Launchers leave children that outlive them. Those still carry the job's mark in their environment."""
    found, born = [], psutil.Process().create_time()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.create_time() >= born and process.environ().get(_MARK, "").startswith(mark):
                found.append(process)
    return found


def _kill(processes: Sequence[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def end_jobs(mark: str) -> None:
    """End the programs whose mark starts so: a process's number, a colon and a folder."""
    _kill(_marked(mark))


def end_family(worker: int) -> None:
    """End all that a worker has started, whether or not it still lives. On POSIX that ends the worker too."""
    family = []
    with suppress(psutil.Error):
        family = psutil.Process(worker).children(recursive=True)
    _kill(family + _marked(f"{worker}:"))
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(worker, signal.SIGKILL)
