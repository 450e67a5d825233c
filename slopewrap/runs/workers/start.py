"""Start the workers of a command: on this machine, on a Dask scheduler or through a cluster's queue."""

import importlib.util
from collections.abc import Callable

from slopewrap.core.errors import InputError
from slopewrap.model.project import Project
from slopewrap.runs.workers.pool import Pool, Workers


def runs_locally(project: Project, scheduler: str | None) -> bool:
    """Whether the analyses run on this machine, with no scheduler and no [cluster] table."""
    return not (scheduler or project.study.cluster)


def start_workers(project: Project, scheduler: str | None, note: Callable[[str], None]) -> Workers:
    """Start the workers, which the caller must close. A scheduler's address overrides the [cluster] table."""
    if runs_locally(project, scheduler):
        return Pool(project.folder)
    if not importlib.util.find_spec("distributed" if scheduler else "dask_jobqueue"):
        raise InputError('A cluster needs Dask. In slopewrap\'s folder, run `pip install ".[dask]"`.')
    from slopewrap.runs.workers.cluster import ClusterPool, start_queue

    cluster = project.study.cluster
    if scheduler or not cluster:
        return ClusterPool(scheduler, note)
    job_options = {"cores": cluster.cores, "memory": cluster.memory} | cluster.options
    try:
        queue = start_queue(cluster.queue_system, cluster.jobs, job_options)
    except (TypeError, ValueError) as error:
        raise InputError(f"{project.path}: cluster: {error}. Correct the table.") from error
    return ClusterPool(queue, note)
