"""Charts of a run's samples, and of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from slopewrap.reliability.risk.statistics import curves, merge
from slopewrap.reporting.figures.canvas import COLOURS, as_text, new_figure
from slopewrap.reporting.findings import Findings
from slopewrap.reporting.text.results import RESPONSES
from slopewrap.runs.results import Summary

_MOST_POINTS = 1500


def curves_chart(found: Findings) -> Figure:
    """The CDF and the cumulative risk, with their bands."""
    has_risk = bool(found.summary.sliding_volume.mean)
    name = RESPONSES[found.summary.response]
    figure, axes = new_figure(1 + has_risk)
    colours = COLOURS[len(found.runs) - 1 :: -1]
    for (label, runs), band, colour in zip(found.runs.items(), found.bands, colours, strict=True):
        values, *totals = curves(merge(runs))
        kept = np.unique(np.geomspace(1, max(len(values), 1), _MOST_POINTS).round().astype(int) - 1)[
            : len(values)
        ]
        for each, total, limits in zip(axes, totals, (band[1:3], band[3:]), strict=False):
            each.step(values[kept], total[kept], where="post", color=colour, label=as_text(label))
            each.fill_between(band.thresholds, *limits, color=colour, alpha=0.15, linewidth=0)
    for each, label in zip(
        axes, ("Cumulative probability", f"Cumulative risk ({found.volume_unit})"), strict=False
    ):
        each.axvline(found.summary.threshold, color="black", linestyle=":", linewidth=1)
        each.set(yscale="log", xlabel=name, ylabel=label)
        each.grid(alpha=0.25)
    for each, value in zip(axes, (found.summary.pf, found.summary.risk), strict=False):
        if value and each.get_ylim()[0] < value / 1e4:  # weighted samples can reach far beyond any interest
            each.set_ylim(value / 1e4, 3 * max(line.get_ydata()[-1] for line in each.lines[:-1]))
    if np.ptp(axes[0].get_xlim()) > 20:  # a few samples that cannot fail would squeeze the rest
        for each in axes:
            each.set_xscale("symlog", linthresh=2)
    axes[0].legend(frameon=False, loc="lower right")
    return figure


def pair_chart(found: Findings) -> Figure | None:
    """The two models on the samples that both analysed (Xiao et al. 2016, Fig. 9)."""
    if not list(found.runs.values())[-1][0].parent:
        return None
    (across, _), (up, runs) = found.runs.items()
    first, second = map(np.concatenate, zip(*(run.pairs for run in runs), strict=True))
    titles = {"fs": "FS", "sliding_volume": f"Volume ({found.volume_unit})", "sliding_length": "Length (m)"}
    titles = {key: title for key, title in titles.items() if np.isfinite(first[key] + second[key]).any()}
    figure, axes = new_figure(max(len(titles), 1))
    colours = np.where(second["response"] < found.summary.threshold, COLOURS[1], COLOURS[0])
    for each, (key, title) in zip(axes, titles.items(), strict=False):
        each.scatter(
            first[key], second[key], s=12, c=colours, alpha=0.7, linewidths=0, rasterized=len(first) > 999
        )
        each.axline([np.nanmean(first[key])] * 2, slope=1, color="black", linewidth=0.7)
        each.set(title=title, xlabel=as_text(across), ylabel=as_text(up))
        each.locator_params(nbins=5)
    return figure


def convergence_chart(found: Findings) -> Figure:
    runs = next(iter(found.runs.values()))
    threshold = found.summary.threshold
    if not runs[0].bounds:
        figure, [axes] = new_figure(height=2.8)
        failed = np.concatenate([run.response for run in runs]) < threshold
        counts = np.unique(np.linspace(max(len(failed) // 50, 1), len(failed), 300).astype(int))
        weights = merge(runs).weights * len(failed)
        pf, square = (np.cumsum(failed * weights**power)[counts - 1] / counts for power in (1, 2))
        # Wilson's interval, which is not empty before the first failure.
        middle = pf + 1.92 / counts
        half = 1.96 * np.sqrt(np.abs(pf * (1 - pf)) / counts + 0.96 / counts**2)
        if np.ptp(weights):
            middle = pf
            half = 1.96 * np.sqrt(np.maximum(square - pf**2, 0) / counts)
        axes.fill_between(
            counts, *((middle + s * half) / (1 + 3.84 / counts) for s in (-1, 1)), alpha=0.15, linewidth=0
        )
        axes.plot(counts, pf, color=COLOURS[0])
        axes.set(xlabel="Samples", ylabel="Pf so far")
        return figure
    figure, (levels, chains) = new_figure(2, 2.8)
    for run in runs[:50]:
        levels.plot(
            np.arange(1, len(run.bounds) + 1), run.bounds, "o-", color=COLOURS[0], alpha=len(runs) ** -0.5
        )
        chains.plot(
            np.arange(2, len(run.acceptance) + 2),
            run.acceptance,
            "o-",
            color=COLOURS[0],
            alpha=len(runs) ** -0.5,
        )
    levels.axhline(threshold, color="black", linestyle=":", linewidth=1)
    levels.set(xlabel="Level", ylabel=f"{RESPONSES[found.summary.response]} at its lower end")
    chains.axhspan(0.3, 0.5, color="grey", alpha=0.15, linewidth=0)
    chains.set(xlabel="Level", ylabel="Share of steps accepted", ylim=(0, 1), xlim=levels.get_xlim())
    for each in (levels, chains):
        each.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def length_chart(summary: Summary) -> Figure | None:
    if not ("lengths" in summary.method_figures and summary.pf_interval and summary.pf):
        return None
    lengths, pf = (np.array(summary.method_figures[key]) for key in ("lengths", "pf_by_length"))
    if abs(pf[-1] / summary.pf - 1) > 0.05:  # the report is for another threshold
        return None
    figure, [axes] = new_figure(height=2.8)
    axes.plot(lengths, pf, color=COLOURS[0])
    limits = (np.minimum(pf * end / summary.pf, 1) for end in summary.pf_interval)
    axes.fill_between(lengths, *limits, color=COLOURS[0], alpha=0.15, linewidth=0)
    axes.set(xscale="log", yscale="log", xlabel="Length of the slope (m)", ylabel="Pf")
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,.0f}", minor_formatter=NullFormatter()
    )
    axes.grid(alpha=0.25, which="both")
    return figure


def sections_chart(sections: Mapping[str, Any]) -> Figure:
    figure, [axes] = new_figure(height=2.8)
    axes.plot(
        sections["z"],
        np.array(sections["fs"], dtype=float),
        ".-",
        color=COLOURS[0],
        label="Each section, in 2D",
    )
    axes.axhline(sections["whole"], color=COLOURS[1], label="The whole slope, in 3D")
    axes.set(xlabel="z, along the slope (m)", ylabel="FS")
    axes.legend(frameon=False)
    return figure


def sweep_chart(keys: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> Figure:
    """Against the first key, with a line for each choice of the others."""
    titles = {"pf": "Pf, with its 95% interval", "risk": "Risk", "mean_fs": "Mean FS"}
    titles |= {"mean_sliding_volume": "Mean sliding volume", "mean_sliding_length": "Mean sliding length (m)"}
    titles |= {"failure_sliding_length": "The same, of failures (m)"}
    titles = {name: title for name, title in titles.items() if any(row[name] is not None for row in rows)}
    figure, axes = new_figure(3, 2.9 * -(-len(titles) // 3), -(-len(titles) // 3))
    numeric = all(type(row[keys[0]]) in (int, float) for row in rows)
    for label in dict.fromkeys(labels := [", ".join(str(row[key]) for key in keys[1:]) for row in rows]):
        own = [row for row, other in zip(rows, labels, strict=True) if other == label]
        own = sorted(own, key=lambda row: row[keys[0]]) if numeric else own
        x = [row[keys[0]] if numeric else as_text(row[keys[0]]) for row in own]
        for each, name in zip(axes, titles, strict=False):
            y = np.array([row[name] for row in own], dtype=float)
            y[(y == 0) & (name in ("pf", "risk"))] = np.nan
            [line] = each.plot(x, y, "o-" if numeric else "o", markersize=4, label=as_text(label))
            if name == "pf":
                low, high = (
                    np.array([row[end] for row in own], dtype=float) for end in ("pf_low", "pf_high")
                )
                each.vlines(x, np.where(low > 0, low, high), high, color=line.get_color(), alpha=0.5)
                each.plot(x, np.where(low > 0, np.nan, high), "v", color=line.get_color())  # only a bound
    for each, (name, title) in zip(axes, titles.items(), strict=False):
        each.set(
            title=title,
            yscale="log" if name == "pf" or (name == "risk" and any(r[name] for r in rows)) else "linear",
        )
        each.grid(alpha=0.25)
    for each in axes[len(titles) :]:
        each.remove()
    if keys[1:]:
        axes[0].legend(
            frameon=False, fontsize=8, title=as_text(", ".join(key.split(".")[-1] for key in keys[1:]))
        )
    figure.supxlabel(as_text(keys[0]), fontsize=10)
    return figure
