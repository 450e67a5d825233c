"""The statistics of run-out and of loss."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.risk.consequence import exceedance, losses
from slopewrap.reliability.risk.screening import Screening, expected
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.risk.uncertainty import Estimate, logistic_interval, pf_interval, pooled_loss
from slopewrap.reliability.samples import WeightedSamples
from slopewrap.runs.runout.results import Loss, RunoutSummary
from slopewrap.study.runout import Consequence

MODES = ("shallow", "intermediate", "deep", "progressive")
MEASURES = ("runout", "retrogression", "sliding_volume", "sliding_depth", "peak_velocity")


class Flows(NamedTuple):
    """The run-out analyses of the samples that the screening picked."""

    screening: Screening
    results: list[dict[str, Any]]  # for each of its picks

    @property
    def weights(self) -> np.ndarray:
        """The probability that each analysis stands for. A spot check has none."""
        return self.screening.weights

    def column(self, key: str) -> np.ndarray:
        """Return one result of every analysis."""
        return np.array([result[key] for result in self.results])

    @property
    def typical(self) -> int | None:
        """The number of the failure with the median run-out, or None if none failed."""
        failed = np.flatnonzero(self.column("failed") * self.weights)
        failed = failed[np.argsort(self.column("runout")[failed], kind="stable")]
        total = np.cumsum(self.weights[failed])
        return int(failed[np.searchsorted(total, total[-1] / 2)]) if len(failed) else None


def _losses(table: Consequence, volumes: np.ndarray, runouts: np.ndarray) -> np.ndarray:
    vulnerability = table.vulnerability
    elements = [(element.distance or 0, element.people or element.value or 0) for element in table.elements]
    return losses(
        np.array(vulnerability.values), vulnerability.volume, vulnerability.runout, elements, volumes, runouts
    )


def loss_by_volume(table: Consequence, volumes: np.ndarray) -> np.ndarray:
    """Return the loss of each slide, by a vulnerability table that has no classes of run-out."""
    return _losses(table, volumes, np.zeros_like(volumes))


def consequence_summary(runs: Sequence[WeightedSamples], threshold: float, table: Consequence) -> Loss:
    """Return the risk and the F-N curve, from the sliding volumes of the last model."""
    samples = merge(runs)
    failed = samples.outcomes["response"] < threshold
    volumes = samples.outcomes["sliding_volume"][failed]
    loss = np.zeros(len(failed))
    if np.isnan(volumes).any():
        raise InputError(
            "consequence: needs each failure's sliding volume, and the model gave none. Remove it."
        )
    loss[failed] = loss_by_volume(table, volumes)
    risk = pooled_loss(runs, threshold, loss)
    return Loss(unit=table.unit, risk=risk.value, risk_cov=risk.cov, fn=exceedance(loss, samples.weights))


def runout_summary(
    runs: Sequence[WeightedSamples],
    flows: Flows,
    consequence: Consequence | None,
    facts: dict[str, float],
) -> RunoutSummary:
    """Return the statistics of run-out, in all and by mode, as in Table 4 of Li et al. (2022).

    With no `consequence`, the loss is the sliding volume. `facts` holds the summary's fields that describe
    the grid and the effort.
    """
    samples = merge(runs)
    failed = (flows.column("failed") * flows.weights) > 0
    weights = flows.weights[failed]
    failures = {key: flows.column(key)[failed] for key in (*MEASURES, "mode")}
    volumes = failures["sliding_volume"]
    loss = _losses(consequence, volumes, failures["runout"]) if consequence else volumes

    def estimate(values: np.ndarray) -> Estimate:
        pick_values = np.zeros(len(failed))
        pick_values[failed] = values
        return expected(runs, flows.screening, pick_values)

    def figures(chosen: np.ndarray) -> dict[str, Any]:
        pf = estimate(chosen)
        risk = estimate(chosen * loss)
        means = dict.fromkeys(MEASURES, math.nan)
        if chosen.any():
            means = {key: np.average(failures[key][chosen], weights=weights[chosen]) for key in MEASURES}
        return {
            "pf": pf.value,
            "pf_cov": pf.cov,
            "risk": risk.value,
            "risk_cov": risk.cov,
            **means,
            "failures": chosen.sum(),
            "risk_share": risk.value / (weights @ loss or math.nan),
        }

    limit = flows.screening.limit
    if len(weights):
        interval = logistic_interval(estimate(np.ones_like(weights)))
    else:  # with no failure, Pf is no more than that of passing the screen
        interval = (0.0, pf_interval(runs, limit, pooled_loss(runs, limit))[1])
    return RunoutSummary.model_validate(
        {
            **figures(np.ones(len(weights), dtype=bool)),
            **facts,
            "pf_interval": interval,
            "unit": consequence.unit if consequence else "m3/m",
            "modes": [{"name": name} | figures(failures["mode"] == name) for name in MODES],
            "exceedance": exceedance(failures["runout"], weights),
            "fn": exceedance(loss, weights),
            "screen": limit,
            "screened": np.sum(samples.outcomes["response"] < limit),
            "spot_checks": np.sum(flows.weights == 0),
        }
    )


def runout_warnings(runs: Sequence[WeightedSamples], flows: Flows) -> Iterator[StudyWarning]:
    """Yield the reasons to doubt the run-out's figures."""
    response = merge(runs).outcomes["response"][flows.screening.rows]
    failed = flows.column("failed") > 0
    counted = flows.weights > 0
    missed = failed & ~counted
    if missed.any():
        yield StudyWarning(
            "screen-too-low",
            "runout.screen",
            f"{missed.sum()} of {np.sum(~counted)} spot checks above the screening limit failed, up to an "
            f"FS of {response[missed].max():.3f}. The run-out's Pf and risk leave such failures out.",
            "Raise runout.screen.",
        )
    if np.sum(failed & counted) < 10:
        problem = f"Only {np.sum(failed & counted)} run-out analyses failed, so their figures are rough."
        yield StudyWarning("few-failures", "runout", problem, "Use more samples.")
    held = ~failed & (response < 1)
    below = flows.weights @ (response < 1)
    if (response[held] < 0.9).any() or flows.weights @ held > below / 5:
        yield StudyWarning(
            "runout-holds",
            "runout.cell_size",
            f"{held.sum()} of the {np.sum(response < 1)} analyses with an FS below 1 moved less than "
            "runout.displacement, so the run-out's Pf leaves them out.",
            "Their slides may be too thin for the cells; try a smaller runout.cell_size.",
        )
    if moving := np.sum(flows.column("at_rest") == 0):
        problem = f"{moving} run-out analyses had not come to rest, so their run-out is too short."
        yield StudyWarning("still-moving", "runout.duration", problem, "Raise runout.duration.")
    if back := np.sum(flows.column("backwards")):
        yield StudyWarning(
            "other-face",
            "runout.direction",
            f"In {back} analyses, ground slid down the other face. That counts in Pf and in the volume, but "
            "its run-out is not followed.",
            "Run the other runout.direction too.",
        )
    if cut := np.isnan(flows.column("retrogression")).sum():
        yield StudyWarning(
            "narrow-section",
            "soils",
            f"{cut} slides reached the back of the section, so their retrogression is left blank and their "
            "volume is too small.",
            "Draw a wider crest.",
        )
