"""The `runout` and `consequence` parts of a summary."""

from slopewrap.core.result import Result
from slopewrap.reliability.risk.results import Interval


class Loss(Result):
    """The risk, which is the expected loss in `unit`, with its c.o.v. and the F-N curve."""

    unit: str
    risk: float | None
    risk_cov: float | None
    fn: list[tuple[float, float]]  # each loss, with the probability of that or more


class Movement(Result):
    """The probability and the risk of a set of run-out failures, with their mean measures."""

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
    """The run-out failures of one named mode."""

    name: str


class RunoutSummary(Movement, Loss):
    """The results of the run-out stage, for all failures and by mode, as in Li et al. (2022), Table 4."""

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
