"""Workers on a Dask cluster, with the same `map` as the local pool. Dask does the scheduling.

This module is imported only when a cluster is asked for, and on its workers.
"""

import ctypes
import logging
import math
import os
import pickle
import queue
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, suppress
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import dask.config
import distributed
from threadpoolctl import threadpool_limits

from slopewrap.core.errors import RunError
from slopewrap.runs.workers.worker import portable
from slopewrap.solvers.programs.process import end_jobs

BATCH_SECONDS = 0.5  # at most, so that little is lost with a worker
PATIENCE = 45.0  # seconds to wait when no worker is left
QUEUE_PATIENCE = 900.0  # longer, since more jobs may be pending
_LOOPBACK = "127.0.0.1:0"  # any free port


class _Resident(distributed.WorkerPlugin):
    """One job, sent once to each worker, including those that join later. It is prepared on first use."""

    def __init__(self, job: bytes, files: dict[str, bytes]) -> None:
        self._job = job
        self._files = files
        self._version = version("slopewrap")

    def setup(self, worker: Any) -> None:
        _keep_freed_memory()
        self._function: Callable[[Any], Any] | None = None
        self._folder = Path(tempfile.mkdtemp(prefix="slopewrap-", dir=worker.local_directory))

    def teardown(self, worker: Any) -> None:
        end_jobs(f"{os.getpid()}:{self._folder}")
        shutil.rmtree(self._folder, ignore_errors=True)  # failed jobs are beside it, and stay

    def apply(self, items: list) -> list:
        with chdir(self._folder):
            self._function = self._function or self._prepare()
            return [self._function(item) for item in items]

    def _prepare(self) -> Callable[[Any], Any]:
        if self._version != version("slopewrap"):
            raise RunError(
                f"a worker has slopewrap {version('slopewrap')}. Install {self._version} on all of them."
            )
        for name, content in self._files.items():
            (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._folder / name).write_bytes(content)
            (self._folder / name).chmod(0o700)
        function = pickle.loads(self._job).moved_to(self._folder).prepare()
        threadpool_limits(1)  # with more threads, sums change order
        return function


def _keep_freed_memory() -> None:
    """Dask has glibc give back every array that is freed, which makes the solver a fifth slower."""
    trim_threshold = -1
    mmap_threshold = -3
    with suppress(OSError):  # there is no glibc
        mallopt = ctypes.CDLL("libc.so.6").mallopt
        mallopt(trim_threshold, 64 << 20)
        mallopt(mmap_threshold, 32 << 20)


_ONE_AT_A_TIME = threading.Lock()  # threads of one worker share a job, and its folder is the process's


def _apply(name: str, items: list) -> tuple[list | Exception, float]:
    with _ONE_AT_A_TIME:
        start = time.perf_counter()
        try:
            resident: Any = distributed.get_worker().plugins[name]
            return resident.apply(items), time.perf_counter() - start
        except Exception as error:
            return portable(error), 0.0


class ClusterPool:
    """The `Workers` of a Dask cluster."""

    def __init__(self, scheduler: Any, note: Callable[[str], None]) -> None:
        """`scheduler` is an address, or a cluster that is closed with the pool."""
        self._cluster = None if isinstance(scheduler, str) else scheduler
        self._note = note
        try:
            self._client = distributed.Client(scheduler, timeout=20, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise RunError(
                f"no Dask scheduler answers at {scheduler} ({error}). Check the address."
            ) from error
        self._job: Any = None
        self._name = ""
        self._pace = math.inf  # seconds for each input
        self._workers = 1
        self._counted_at = -math.inf
        self._seen = 0.0  # when it last had a worker
        self._missed = False  # whether it has none now

    def close(self) -> None:
        """Take the job off the workers, and close the cluster if this pool started it."""
        with suppress(Exception):  # the scheduler may be what has gone
            self._release()
        self._client.close()
        if self._cluster:
            self._cluster.close()

    def map(self, job: Any, inputs: Sequence[Any], workers: int) -> Iterator[list[tuple[int, Any]]]:
        """Yield batches of (index, result) pairs as they end. At most `workers` tasks are out at once."""
        if not inputs:
            return
        if job is not self._job:
            self._send(job)
        batches = self._batches(len(inputs))
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        rows: dict[Any, range] = {}  # the inputs of each task that is out

        def top_up(ending: int) -> None:
            room = min(workers, 8 * self._count()) - len(rows) + ending
            if new_batches := list(islice(batches, max(room, 0))):
                items = [[inputs[i] for i in batch] for batch in new_batches]
                futures = self._client.map(_apply, [self._name] * len(new_batches), items, pure=False)
                rows.update(zip((future.key for future in futures), new_batches, strict=True))
                for future in futures:
                    future.add_done_callback(ended.put)

        top_up(0)
        while rows:
            finished = self._next(ended)
            top_up(len(finished))
            try:
                answers = self._client.gather(finished)
            except Exception as error:
                raise RunError(f"the cluster lost a task: {type(error).__name__}: {error}") from error
            for future, (results, seconds) in zip(finished, answers, strict=True):
                if isinstance(results, Exception):
                    raise results
                self._pace = seconds / len(results)
                yield list(zip(rows.pop(future.key), results, strict=True))

    def _next(self, ended: queue.SimpleQueue) -> list:
        """The tasks that have ended, once there is one."""
        while True:
            with suppress(queue.Empty):
                first = ended.get(timeout=1)
                return [first] + [ended.get() for _ in range(ended.qsize())]
            self._check_workers()

    def _check_workers(self) -> bool:
        """Whether any worker is there. It raises in time, where Dask would wait for ever."""
        try:
            present = bool(self._client.nthreads())
        except Exception as error:
            raise RunError(f"the cluster's scheduler has gone ({error}).") from error
        patience = QUEUE_PATIENCE if self._cluster else PATIENCE
        if present:
            self._seen = time.monotonic()
            self._missed = False
        elif self._seen and not self._missed:
            self._seen = time.monotonic()
            self._missed = True
            self._note(f"All the cluster's workers have gone. Waiting {patience:g} s for another.")
        elif self._seen and time.monotonic() > self._seen + patience:
            raise RunError("all the cluster's workers have gone. Start new ones.")
        return present

    def _count(self) -> int:
        """The number of workers. They come and go, so they are counted again every two seconds."""
        if time.monotonic() > self._counted_at + 2:
            self._counted_at = time.monotonic()
            self._workers = max(len(self._client.nthreads()), 1)
        return self._workers

    def _batches(self, total: int) -> Iterator[range]:
        """The inputs of each task. Tasks shrink towards the end, so that the workers finish together."""
        start = 0
        while start < total:
            half_share = (total - start) // (2 * self._count())
            size = max(min(half_share, int(BATCH_SECONDS / self._pace)), 1)
            yield range(start, start + size)
            start += size

    def _send(self, job: Any) -> None:
        self._release()
        if not (self._check_workers() or self._seen):
            self._note("Waiting for the cluster's first worker.")
        while not self._check_workers():
            time.sleep(0.2)
        self._job = job
        self._name = f"slopewrap-{uuid.uuid4().hex}"
        self._pace = math.inf
        try:
            self._client.register_plugin(_Resident(pickle.dumps(job), job.files()), name=self._name)
        except Exception as error:
            raise RunError(f"the cluster cannot take the job ({error}). Install slopewrap on it.") from error

    def _release(self) -> None:
        if self._job is not None:
            self._job = None
            self._client.unregister_worker_plugin(self._name)


def make_cluster(kind: str, options: dict[str, Any]) -> Any:
    """A Slurm or PBS cluster with one process for each core.

    It has no dashboard, unless the options or Dask's settings ask for one.
    """
    import dask_jobqueue

    maker = {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}[kind]
    options = {"processes": options["cores"]} | options
    settings = f"jobqueue.{kind}"
    scheduler = dict(options.get("scheduler_options", dask.config.get(f"{settings}.scheduler-options", {})))
    if scheduler.get("dashboard", scheduler.get("dashboard_address")):
        return maker(**options)
    # Dask always starts web servers. These have no dashboard, and other machines cannot reach them.
    arguments = options.get("worker_extra_args", dask.config.get(f"{settings}.worker-extra-args", []))
    options["worker_extra_args"] = ["--no-dashboard", "--dashboard-address", _LOOPBACK, *(arguments or [])]
    options["scheduler_options"] = scheduler | {"dashboard": False, "dashboard_address": _LOOPBACK}
    with dask.config.set({"distributed.scheduler.http.routes": []}):
        return maker(**options)


def start_queue(kind: str, jobs: int, options: dict[str, Any]) -> Any:
    """Ask Slurm or PBS for workers."""
    cluster = make_cluster(kind, options)
    # Dask would only log a refusal, and wait for ever. So a job with no number is tried once more, here.
    log = logging.getLogger("tornado.application")
    deadline = time.monotonic() + 120
    log.disabled = True
    try:
        cluster.scale(jobs=jobs)
        while not cluster.workers and time.monotonic() < deadline:
            time.sleep(0.1)
        for job in [job for job in cluster.workers.values() if job.job_id is None]:
            cluster.sync(job.start)
    except (OSError, RuntimeError) as error:
        with suppress(Exception):
            cluster.close()
        raise RunError(f"{kind} did not take the jobs: {str(error).strip()}") from error
    finally:
        log.disabled = False
    return cluster
