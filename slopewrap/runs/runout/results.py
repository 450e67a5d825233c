"""The `runout` and `consequence` parts of a summary."""

from slopewrap.core.result import Result
from slopewrap.reliability.risk.results import Interval


class Loss(Result):
    unit: str
    risk: float | None
    risk_cov: float | None
    fn: list[tuple[float, float]]  # each loss, with the probability of that or more


class Movement(Result):
    """Some of the failures of the run-out stage, with their means."""

    pf: float
    pf_cov: float | None
    risk: float | None
    risk_cov: float | None
    risk_share: float | None
    failures: int
    runout: float | None
    retrogression: float | None
    sliding_volume: float | None
    sliding_depth: float | None
    peak_velocity: float | None


class MovementMode(Movement):
    name: str


class RunoutSummary(Movement, Loss):
    """Table 4 of Li et al. (2022)."""

    pf_interval: Interval
    modes: list[MovementMode]
    exceedance: list[tuple[float, float]]  # each run-out, with the probability of that or more
    screen: float
    screened: int
    spot_checks: int
    evaluations: int
    seconds: float
    crest: float
    toe: float
    cell_size: float
