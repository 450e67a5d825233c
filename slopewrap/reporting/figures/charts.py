"""Charts of a run's samples, and of a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from slopewrap.reliability.risk.statistics import curves, merge
from slopewrap.reliability.samples import WeightedSamples
from slopewrap.reporting.figures.canvas import COLOURS, as_text, new_figure
from slopewrap.reporting.findings import Findings
from slopewrap.reporting.text.results import RESPONSES
from slopewrap.runs.results import Summary

_MOST_POINTS = 1500

_SWEEP_TITLES = {
    "pf": "Pf, with its 95% interval",
    "risk": "Risk",
    "mean_fs": "Mean FS",
    "mean_sliding_volume": "Mean sliding volume",
    "mean_sliding_length": "Mean sliding length (m)",
    "failure_sliding_length": "The same, of failures (m)",
}


def curves_chart(findings: Findings) -> Figure:
    """Plot each stage's CDF and cumulative risk against the response, with their 95% bands."""
    summary = findings.summary
    has_risk = bool(summary.sliding_volume.mean)
    figure, panels = new_figure(2 if has_risk else 1)
    colours = COLOURS[: len(findings.runs)][::-1]  # the last stage is always blue
    for (label, runs), band, colour in zip(findings.runs.items(), findings.bands, colours, strict=True):
        responses, cdf, risk = curves(merge(runs))
        kept = _log_spaced_rows(len(responses))
        bands = [(band.pf_low, band.pf_high), (band.risk_low, band.risk_high)]
        for axes, curve, (low, high) in zip(panels, (cdf, risk), bands, strict=False):
            axes.step(responses[kept], curve[kept], where="post", color=colour, label=as_text(label))
            axes.fill_between(band.thresholds, low, high, color=colour, alpha=0.15, linewidth=0)
    labels = ("Cumulative probability", f"Cumulative risk ({findings.volume_unit})")
    for axes, label, answer in zip(panels, labels, (summary.pf, summary.risk), strict=False):
        stage_lines = list(axes.lines)
        axes.axvline(summary.threshold, color="black", linestyle=":", linewidth=1)
        axes.set(yscale="log", xlabel=RESPONSES[summary.response], ylabel=label)
        axes.grid(alpha=0.25)
        if answer and axes.get_ylim()[0] < answer / 1e4:  # weighted samples can reach far beyond any interest
            highest = max(line.get_ydata()[-1] for line in stage_lines)
            axes.set_ylim(answer / 1e4, 3 * highest)
    if np.ptp(panels[0].get_xlim()) > 20:  # a few samples that cannot fail would squeeze the rest
        for axes in panels:
            axes.set_xscale("symlog", linthresh=2)
    panels[0].legend(frameon=False, loc="lower right")
    return figure


def _log_spaced_rows(count: int) -> np.ndarray:
    """Choose the rows of a curve to plot: all those of its lower tail, and fewer further up."""
    if not count:
        return np.zeros(0, dtype=int)
    return np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(int) - 1)


def pair_chart(findings: Findings) -> Figure | None:
    """Compare the two models on the samples that both analysed (Xiao et al. 2016, Fig. 9)."""
    last_runs = list(findings.runs.values())[-1]
    if not last_runs[0].parent:
        return None
    preliminary_name, target_name = findings.runs
    pairs = [run.pairs for run in last_runs]
    preliminary = np.concatenate([pair[0] for pair in pairs])
    target = np.concatenate([pair[1] for pair in pairs])
    titles = {
        "fs": "FS",
        "sliding_volume": f"Volume ({findings.volume_unit})",
        "sliding_length": "Length (m)",
    }
    titles = {
        key: title for key, title in titles.items() if np.isfinite(preliminary[key] + target[key]).any()
    }
    figure, panels = new_figure(max(len(titles), 1))
    colours = np.where(target["response"] < findings.summary.threshold, COLOURS[1], COLOURS[0])
    is_crowded = len(target) > 999
    for axes, (key, title) in zip(panels, titles.items(), strict=False):
        axes.scatter(
            preliminary[key], target[key], s=12, c=colours, alpha=0.7, linewidths=0, rasterized=is_crowded
        )
        mean = np.nanmean(preliminary[key])
        axes.axline([mean, mean], slope=1, color="black", linewidth=0.7)
        axes.set(title=title, xlabel=as_text(preliminary_name), ylabel=as_text(target_name))
        axes.locator_params(nbins=5)
    return figure


def convergence_chart(findings: Findings) -> Figure:
    """Plot how the first stage converged: Pf as samples were added, or the levels of subset simulation."""
    runs = next(iter(findings.runs.values()))
    if runs[0].bounds:
        return _levels_chart(runs, findings.summary)
    return _running_pf_chart(runs, findings.summary.threshold)


def _running_pf_chart(runs: list[WeightedSamples], threshold: float) -> Figure:
    figure, [axes] = new_figure(height=2.8)
    failed = np.concatenate([run.response for run in runs]) < threshold
    counts = np.unique(np.linspace(max(len(failed) // 50, 1), len(failed), 300).astype(int))
    weights = merge(runs).weights * len(failed)
    pf = np.cumsum(failed * weights)[counts - 1] / counts
    if np.ptp(weights):
        mean_square = np.cumsum(failed * weights**2)[counts - 1] / counts
        middle = pf
        half_width = 1.96 * np.sqrt(np.maximum(mean_square - pf**2, 0) / counts)
    else:  # Wilson's interval, which is not empty before the first failure
        middle = pf + 1.92 / counts
        half_width = 1.96 * np.sqrt(np.abs(pf * (1 - pf)) / counts + 0.96 / counts**2)
    divisor = 1 + 3.84 / counts
    axes.fill_between(
        counts, (middle - half_width) / divisor, (middle + half_width) / divisor, alpha=0.15, linewidth=0
    )
    axes.plot(counts, pf, color=COLOURS[0])
    axes.set(xlabel="Samples", ylabel="Pf so far")
    return figure


def _levels_chart(runs: list[WeightedSamples], summary: Summary) -> Figure:
    figure, (levels, chains) = new_figure(2, 2.8)
    alpha = len(runs) ** -0.5
    for run in runs[:50]:
        levels.plot(np.arange(len(run.bounds)) + 1, run.bounds, "o-", color=COLOURS[0], alpha=alpha)
        chains.plot(np.arange(len(run.acceptance)) + 2, run.acceptance, "o-", color=COLOURS[0], alpha=alpha)
    levels.axhline(summary.threshold, color="black", linestyle=":", linewidth=1)
    levels.set(xlabel="Level", ylabel=f"{RESPONSES[summary.response]} at its lower end")
    chains.axhspan(0.3, 0.5, color="grey", alpha=0.15, linewidth=0)
    chains.set(xlabel="Level", ylabel="Share of steps accepted", ylim=(0, 1), xlim=levels.get_xlim())
    for axes in (levels, chains):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def length_chart(summary: Summary) -> Figure | None:
    """Plot Pf against the length of the slope, if the method found it from a window."""
    if not ("lengths" in summary.method_figures and summary.pf_interval and summary.pf):
        return None
    lengths = np.array(summary.method_figures["lengths"])
    pf = np.array(summary.method_figures["pf_by_length"])
    if abs(pf[-1] / summary.pf - 1) > 0.05:  # the report is for another threshold
        return None
    figure, [axes] = new_figure(height=2.8)
    axes.plot(lengths, pf, color=COLOURS[0])
    low, high = (np.minimum(pf * end / summary.pf, 1) for end in summary.pf_interval)
    axes.fill_between(lengths, low, high, color=COLOURS[0], alpha=0.15, linewidth=0)
    axes.set(xscale="log", yscale="log", xlabel="Length of the slope (m)", ylabel="Pf")
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,.0f}", minor_formatter=NullFormatter()
    )
    axes.grid(alpha=0.25, which="both")
    return figure


def sections_chart(sections: Mapping[str, Any]) -> Figure:
    """Plot the plane-strain FS of each section of one sample, beside the FS of the whole in 3D."""
    figure, [axes] = new_figure(height=2.8)
    fs = np.array(sections["fs"], dtype=float)
    axes.plot(sections["z"], fs, ".-", color=COLOURS[0], label="Each section, in 2D")
    axes.axhline(sections["whole"], color=COLOURS[1], label="The whole slope, in 3D")
    axes.set(xlabel="z, along the slope (m)", ylabel="FS")
    axes.legend(frameon=False)
    return figure


def sweep_chart(keys: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> Figure:
    """Plot a sweep's results against its first key, with a line for each choice of the other keys."""
    x_key, *other_keys = keys
    names = [name for name in _SWEEP_TITLES if any(row[name] is not None for row in rows)]
    panel_rows = math.ceil(len(names) / 3)
    figure, panels = new_figure(3, 2.9 * panel_rows, panel_rows)
    is_numeric = all(type(row[x_key]) in (int, float) for row in rows)
    series: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        label = ", ".join(str(row[key]) for key in other_keys)
        series.setdefault(label, []).append(row)
    for label, points in series.items():
        if is_numeric:
            points.sort(key=lambda row: row[x_key])
        x = [row[x_key] if is_numeric else as_text(row[x_key]) for row in points]
        for axes, name in zip(panels, names, strict=False):
            y = _column(points, name)
            if name in ("pf", "risk"):
                y[y == 0] = np.nan  # the scale is logarithmic
            [line] = axes.plot(x, y, "o-" if is_numeric else "o", markersize=4, label=as_text(label))
            if name == "pf":
                _plot_pf_intervals(axes, x, points, line.get_color())
    for axes, name in zip(panels, names, strict=False):
        is_logarithmic = name == "pf" or (name == "risk" and any(row[name] for row in rows))
        axes.set(title=_SWEEP_TITLES[name], yscale="log" if is_logarithmic else "linear")
        axes.grid(alpha=0.25)
    for axes in panels[len(names) :]:
        axes.remove()
    if other_keys:
        title = ", ".join(key.split(".")[-1] for key in other_keys)
        panels[0].legend(frameon=False, fontsize=8, title=as_text(title))
    figure.supxlabel(as_text(x_key), fontsize=10)
    return figure


def _column(rows: Sequence[Mapping[str, Any]], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows], dtype=float)


def _plot_pf_intervals(axes: Any, x: list[Any], rows: Sequence[Mapping[str, Any]], colour: str) -> None:
    """Draw each interval as a bar, or as a triangle at its top where it is only an upper bound."""
    low = _column(rows, "pf_low")
    high = _column(rows, "pf_high")
    axes.vlines(x, np.where(low > 0, low, high), high, color=colour, alpha=0.5)
    axes.plot(x, np.where(low > 0, np.nan, high), "v", color=colour)
