"""The statistics of weighted samples. None stands for a figure that is undefined."""

from slopewrap.core.result import Result

Interval = tuple[float, float]


class Moments(Result):
    """The weighted mean of a quantity, and its standard deviation over that mean."""

    mean: float | None
    cov: float | None


UNDEFINED = Moments(mean=None, cov=None)


class Quantities(Result):
    """The moments of each quantity of an outcome."""

    fs: Moments
    load_factor: Moments
    sliding_volume: Moments
    sliding_length: Moments
    sliding_width: Moments
    sliding_depth: Moments
    sliding_masses: Moments


class Answer(Result):
    """The probability of failure and the risk, with their errors. The interval is of 95%."""

    pf: float
    pf_cov: float | None
    pf_interval: Interval | None
    pf_bounds: Interval | None = None  # if some samples have no answer
    reliability_index: float | None
    risk: float | None
    risk_cov: float | None


class SubsetShare(Result):
    """What one subset adds to Pf and to risk (Xiao et al. 2016, Table 1)."""

    subset: int
    probability: float
    samples: int
    failures: int
    pf: float
    risk: float | None
    upper: float | None = None  # its range of the response
    lower: float | None = None


class Mode(Result):
    """A group of like failures, with their mean sliding mass."""

    mode: int
    failures: int
    pf: float
    pf_cov: float | None
    sliding_volume: float | None
    sliding_depth: float | None
    sliding_x: float | None
    sliding_z: float | None
    risk: float | None
    risk_share: float | None
    is_hidden: bool = False  # whether only the search shows it. `pf` is then its own, to first order.


class ModelCorrelation(Result):
    """Between two models, over the samples that both analysed: Pearson's, and Spearman's for FS."""

    fs: float | None
    sliding_volume: float | None
    sliding_length: float | None
    fs_rank: float | None
