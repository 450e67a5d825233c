"""Grow a run until it has the precision, or has used the hours, that the study asks for.

Each larger run begins with the samples of the one before, so only the new ones are analysed.
"""

import math
from collections.abc import Sequence

from slopewrap.reliability.risk.uncertainty import pooled_loss
from slopewrap.runs.evaluator import Stage
from slopewrap.study.analysis import Analysis

FEWEST_FAILURES = 10  # with fewer, the c.o.v. is itself too rough to stop on
MOST_SAMPLES = 1_000_000
MOST_REPEATS = 100


def hours_used(stages: Sequence[Stage]) -> float:
    """The hours that the stages' analyses take, when each stage shares them among its workers."""
    return sum(math.fsum(stage.seconds.values()) / stage.workers for stage in stages) / 3600


def next_counts(
    asked: Analysis, now: Analysis, stages: Sequence[Stage], spent: float
) -> dict[str, int] | None:
    """The keys of [analysis] to raise for the next larger run, or None if the run is over.

    The study's own settings are `asked`, and `now` has those of the run that gave the stages. The hours that
    went on training are `spent`. Since the c.o.v. falls with the root of the work, a run grows by the square
    of its c.o.v. over the goal, but by no less than 1.2 and no more than 4 times.
    """
    if not (asked.cov or asked.hours):
        return None
    runs = stages[-1].runs
    method = now.kind
    failures = sum(int((run.response < now.threshold).sum()) for run in runs)
    cov = pooled_loss(runs, now.threshold).cov
    if asked.cov and failures >= FEWEST_FAILURES and cov <= asked.cov:
        return None
    hours_left = (asked.hours or math.inf) - spent - hours_used(stages)
    refined = method.refined(asked, hours_left / (hours_used(stages[-1:]) or 1))
    if refined != {}:
        return refined
    if not failures and runs[0].bounds:  # it needs more levels, not more repeats
        return None
    growth = min(max((cov / asked.cov) ** 2, 1.2), 4) if asked.cov and failures else 4
    key = method.grows_by
    count = getattr(now, key)
    wanted = math.ceil(growth * count)
    affordable = count * (1 + hours_left / hours_used(stages))
    most = MOST_REPEATS if key == "repeats" else MOST_SAMPLES // now.repeats
    larger = int(min(wanted, affordable, most))
    return {key: larger} if larger > 1.02 * count else None
