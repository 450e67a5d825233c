"""Run another program, within limits, and leave nothing of it behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

import psutil

LOG = "output.log"
_MARK = "SLOPEWRAP_JOB"
QUIET = 15.0  # seconds in which a program that has given its verdict must do something, or be ended
_QUITTING = threading.Lock()  # held by a worker that is ending its own jobs, which is then no fault of theirs
State = Literal["running", "queued", "over"]  # queued for a licence; over, by its own account


class Ending(NamedTuple):
    """How a program ended: by itself with an exit code, or by being stopped."""

    code: int | None  # None if it was stopped
    stopped_for: Literal["time-out", "memory limit", "licence refusal", "hanging"] | None = None


class ProcessLimits(NamedTuple):
    """The time and the memory that one job may take."""

    seconds: float
    memory: float  # bytes, for the whole tree of processes
    queue: float = 0.0  # further seconds that it may wait for a licence


def run_program(
    arguments: Sequence[str], folder: Path, limits: ProcessLimits, state: Callable[[], State]
) -> Ending:
    """Run a program in a folder until it ends or passes a limit, and then end all that it started.

    Its output goes straight to the folder's log. `state` says what that output shows so far.
    """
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
    start = time.monotonic()
    family = {process}
    elapsed = queued = last_active = cpu_seconds = 0.0
    try:
        while True:
            with suppress(psutil.TimeoutExpired):
                return Ending(int(process.wait(min(0.02 + elapsed / 20, 1.0))))
            with suppress(psutil.Error):
                family.update(process.children(recursive=True))
            last_look = elapsed
            elapsed = time.monotonic() - start
            job_state = state()
            if job_state == "queued":
                queued += elapsed - last_look
            if job_state != "over" or abs(sum(map(_cpu_time, family)) - cpu_seconds) > 0.02 * QUIET:
                last_active = elapsed
                cpu_seconds = sum(map(_cpu_time, family))
            if elapsed - last_active > QUIET:
                return Ending(None, "hanging")
            if job_state == "queued" and queued > limits.queue:
                return Ending(None, "licence refusal")
            if elapsed - queued > limits.seconds:
                return Ending(None, "hanging" if job_state == "over" else "time-out")
            if sum(map(_resident, family)) > limits.memory:
                return Ending(None, "memory limit")
    finally:
        with _QUITTING:
            _kill([*family, *_marked(mark)])
        with suppress(psutil.Error):
            process.wait(5)


def _cpu_time(process: psutil.Process) -> float:
    try:
        return sum(process.cpu_times()[:2])
    except psutil.Error:
        return 0.0


def _resident(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


def _marked(mark: str) -> list[psutil.Process]:
    """Return the processes whose job's mark starts so.

    Launchers leave children that outlive them, and those still carry the mark in their environment.
    """
    processes = []
    born = psutil.Process().create_time()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.create_time() >= born and process.environ().get(_MARK, "").startswith(mark):
                processes.append(process)
    return processes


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
    if worker == os.getpid():
        _QUITTING.acquire()
    with suppress(psutil.Error):
        family = psutil.Process(worker).children(recursive=True)
    _kill(family + _marked(f"{worker}:"))
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(worker, signal.SIGKILL)
