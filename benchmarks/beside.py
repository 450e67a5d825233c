"""Our figures beside a paper's, as rows of a table and as plots."""

import argparse
import hashlib
import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import slopewrap as sw

given = argparse.Namespace()
Interval = tuple[float, float]


def main(description: str, *parts: Callable[[], None]) -> None:
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="for the plots, and for the runs, which are continued")
    parser.add_argument("parts", nargs="*", help=f"by default all of: {', '.join(named)}")
    parser.add_argument("--workers", type=int)
    parser.parse_args(namespace=given).folder.mkdir(parents=True, exist_ok=True)
    for name in given.parts or named:
        title = named[name].__doc__.split(". ")[0].rstrip(".")
        print(f"\n| {title} | slopewrap | Published | |\n|---|---|---|---|")
        named[name]()


def run(study: sw.Study, method: str = "mechanisms", **keys: object) -> dict:
    """On the study's own mesh, as the papers have it."""
    study = study.replace({"analysis": {"method": method, "mesh_check": False} | keys})
    out = given.folder / "runs" / hashlib.sha256(repr(study).encode()).hexdigest()[:12]
    if (done := out / "summary.json").exists():
        return json.loads(done.read_text(encoding="utf-8")) | {"folder": out}
    return sw.run(study, out=out, seed=1, workers=given.workers, report=False) | {"folder": out}


def row(*cells: object) -> None:
    print("|", *(f"{cell} |" for cell in (*cells, *[""] * (4 - len(cells)))), flush=True)


def counted(pf: float, samples: int) -> Interval:
    """The 95% interval of a paper's Monte Carlo."""
    return tuple(stats.binomtest(round(pf * samples), samples).proportion_ci())


def spread(value: float, cov: float) -> Interval:
    return value * math.exp(-1.96 * cov), value * math.exp(1.96 * cov)


def estimate(
    label: str,
    ours: float,
    our_interval: Interval,
    published: float | None,
    published_interval: Interval | None,
    scale: float = 1,
) -> None:
    """They agree if they are no further apart than their two 95% intervals combined."""

    def text(value: float, ends: Interval | None) -> str:
        return f"{scale * value:.3g}" + (f" ({scale * ends[0]:.3g} to {scale * ends[1]:.3g})" if ends else "")

    if published is None:
        return row(label, text(ours, our_interval))
    (low, high), (least, most) = our_interval or (ours, ours), published_interval or (published, published)
    gaps = (ours - low, most - published) if ours > published else (high - ours, published - least)
    verdict = "Agrees" if abs(ours - published) <= math.hypot(*gaps) else "**Differs**"
    row(label, text(ours, our_interval), text(published, published_interval), verdict)


def probability(
    label: str, summary: dict, published: float | None = None, samples: int | None = None
) -> None:
    """In per cent. `samples` is the paper's count."""
    published_interval = counted(published, samples) if published and samples else None
    estimate(label, summary["pf"], summary["pf_interval"], published, published_interval, scale=100)


def number(label: str, ours: float, published: float) -> None:
    difference = f"{ours / published - 1:+.1%}"
    row(
        label,
        f"{ours:.4g}",
        f"{published:g}",
        f"**{difference}**" if abs(ours / published - 1) > 0.02 else difference,
    )


def panels(count: int = 1) -> list[Axes]:
    figure = Figure(figsize=(max(6, 3.6 * count), 3.6), layout="constrained")
    return list(figure.subplots(1, count, squeeze=False)[0])


def bars(axes: Axes, x: Sequence[float], results: Sequence[dict], label: str | None = None) -> None:
    pf, low, high = np.transpose([[summary["pf"], *summary["pf_interval"]] for summary in results])
    axes.errorbar(x, pf, [pf - low, high - pf], marker="o", markersize=3, capsize=2, label=label)
    axes.set(ylabel="Pf, with its 95% interval")


def theirs(axes: Axes, x: object, y: object, label: str = "Published", marker: str = "*") -> None:
    axes.plot(x, y, "k", linestyle="", marker=marker, markersize=8, fillstyle="none", label=label)


def save(name: str, axes: Axes) -> None:
    for panel in axes.figure.axes:
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small")
    axes.figure.savefig(given.folder / f"{name}.png", dpi=90)
