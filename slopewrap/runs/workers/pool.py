"""Resident worker processes.

They are plain subprocesses, not multiprocessing's, so a user's script needs no `__main__` guard, thread
limits are set before NumPy loads, and a worker that dies is simply replaced.
"""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from slopewrap.core.errors import RunError
from slopewrap.solvers.programs.process import end_family

ATTEMPTS = 3  # for an input whose worker dies
_THREAD_LIMITS = ["OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM", "NUMEXPR_NUM"]
_DIED = object()


class Job(Protocol):
    """Work that is pickled to each worker, such as a model."""

    def prepare(self) -> Callable[[Any], Any]:
        """Called once in each worker. Returns the function to apply to each input."""


class Workers(Protocol):
    """Processes that apply a job to many inputs: this module's `Pool`, or a cluster."""

    def map(self, job: Any, inputs: Sequence[Any], workers: int) -> Iterator[list[tuple[int, Any]]]:
        """Apply a job to each input. Yield batches of (index, result) pairs, in the order that they end."""

    def close(self) -> None:
        """End the workers."""


class _Worker:
    def __init__(self, folder: Path, inbox: queue.SimpleQueue) -> None:
        # Its own process group keeps Ctrl-C from reaching it: the parent decides when it ends.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "slopewrap.runs.workers.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=os.environ | {f"{name}_THREADS": "1" for name in _THREAD_LIMITS},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.job: Job | None = None
        self.waiting: deque[int] = deque()  # the inputs that it has been sent, in order
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def send(self, message: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # a dead worker is reported by its listener
            self.process.stdin.write(pickle.dumps(pickle.dumps(message)))
            self.process.stdin.flush()

    def stop(self) -> int:
        assert self.process.stdin
        end_family(self.process.pid)
        self.process.kill()
        with suppress(OSError):
            self.process.stdin.close()
        return self.process.wait()

    def _listen(self, inbox: queue.SimpleQueue) -> None:
        assert self.process.stdout
        with self.process.stdout as answers, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put((self, pickle.load(answers)))
        inbox.put((self, _DIED))


class Pool:
    """Worker processes on this machine. They start in `folder` when there is work, and stay until `close`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._workers: list[_Worker] = []
        self._inbox: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
        self._pace = math.inf  # seconds for each input in each worker

    def close(self) -> None:
        """End the workers, and any program that they have started."""
        while self._workers:
            self._workers.pop().stop()

    def map(self, job: Job, inputs: Sequence[Any], workers: int) -> Iterator[list[tuple[int, Any]]]:
        """Yield (index, result) pairs as soon as they arrive. After an error, only `close` may be called."""
        while len(self._workers) > workers:
            self._workers.pop().stop()
        todo = deque(range(len(inputs)))
        deaths: Counter[int] = Counter()
        done = 0
        start = time.perf_counter()
        while done < len(inputs):
            while todo and len(self._workers) < min(workers, len(inputs)):
                self._workers.append(_Worker(self._folder, self._inbox))
            for worker in self._workers:
                self._feed(worker, job, inputs, todo)
            results = []
            failure: Exception | None = None
            for worker, message in self._messages():
                if worker not in self._workers:
                    continue
                if message is _DIED:
                    failure = failure or self._requeue_dead_worker(worker, todo, deaths)
                elif isinstance(message, Exception):
                    failure = failure or message
                else:
                    results.append((worker.waiting.popleft(), message))
            if results:
                done += len(results)
                self._pace = (time.perf_counter() - start) * max(len(self._workers), 1) / done
                yield results
            if failure:
                raise failure

    def _feed(self, worker: _Worker, job: Job, inputs: Sequence[Any], todo: deque[int]) -> None:
        """Keep quick jobs queued ahead, but never so many that another worker is left idle at the end."""
        share = math.ceil(len(todo) / len(self._workers))
        ahead = 1 if self._pace > 0.3 else 2 + int(0.02 / self._pace)
        depth = min(ahead, 500, share)
        if not todo or len(worker.waiting) > depth // 2:
            return
        if worker.job is not job:
            worker.job = job
            self._pace = math.inf
            depth = 1
            worker.send(job)
        batch = [todo.popleft() for _ in range(depth - len(worker.waiting))]
        worker.waiting.extend(batch)
        worker.send([inputs[i] for i in batch])

    def _messages(self) -> list[tuple[_Worker, Any]]:
        messages = []
        with suppress(queue.Empty):
            messages.append(self._inbox.get(timeout=0.2))  # Windows delivers Ctrl-C only between waits
            while True:
                messages.append(self._inbox.get_nowait())
        return messages

    def _requeue_dead_worker(
        self, worker: _Worker, todo: deque[int], deaths: Counter[int]
    ) -> RunError | None:
        self._workers.remove(worker)
        with suppress(subprocess.TimeoutExpired):
            worker.process.wait(1)  # for its own exit code
        code = worker.stop()
        todo.extendleft(reversed(worker.waiting))
        if worker.waiting:
            deaths[worker.waiting[0]] += 1
            if deaths[worker.waiting[0]] >= ATTEMPTS:
                return RunError(
                    f"a worker died {ATTEMPTS} times on the same sample (exit code {code}). "
                    "If memory ran out, use fewer --workers."
                )
        return None
