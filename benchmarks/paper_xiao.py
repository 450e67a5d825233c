"""The study of Xiao et al. (2016)."""

import numpy as np
import pandas
import standing
from beside import (
    bars,
    counted,
    estimate,
    given,
    main,
    number,
    panels,
    probability,
    row,
    run,
    save,
    spread,
    theirs,
)
from common import EXAMPLES
from scipy import stats

import slopewrap as sw

PATH = EXAMPLES / "xiao2016" / "study.toml"
STUDY = sw.Study.load(PATH)
# Abaqus's brick C3D8, and a volume that counts whole elements.
AS_THEIRS = STUDY.replace(
    {
        f"models.{name}.{key}": value
        for name in ("coarse", "fine")
        for key, value in (("integration", "b_bar"), ("sliding_volume", "whole_elements"))
    }
)
PAIR = {"preliminary": "coarse", "target": "fine"}
ARFEM = PAIR | {"samples": 500, "p0": 0.1, "levels": 4, "sub_bins": 25}


def mean():
    """Figure 6, at the mean values."""
    published = {"coarse": (1.651, 7030, 85), "fine": (1.593, 9068, 91)}
    for label, study in (("by default", STUDY), ("as theirs", AS_THEIRS)):
        for name, values in published.items():
            result = sw.solve(study, model=name)
            for key, value in zip(("fs", "sliding_volume", "sliding_length"), values, strict=True):
                number(f"{name.capitalize()}, {label}: `{key}`", result[key], value)


def risk(label, summary, published, cov):
    ours = summary["risk"], spread(summary["risk"], summary["risk_cov"])
    estimate(f"{label}: risk, m3", *ours, published, spread(published, cov))


def arfem():
    """Tables 1 and 2. The paper's 20 runs have a c.o.v. of 0.31, and its coarse stage is taken to as well."""
    for label, summary in (
        ("ARFEM by default", run(STUDY, "arfem", **ARFEM, repeats=2)),
        ("Mechanisms, as theirs", run(AS_THEIRS, **PAIR)),
    ):
        first = summary["stages"][0]
        estimate(
            f"{label}: coarse Pf", first["pf"], first["pf_interval"], 8.84e-4, spread(8.84e-4, 0.31), 100
        )
        risk(f"{label}, coarse", first, 1.77, 0.31)
        estimate(
            f"{label}: fine Pf", summary["pf"], summary["pf_interval"], 2.8e-3, spread(2.8e-3, 0.31), 100
        )
        risk(f"{label}, fine", summary, 7.09, 0.31)
    sw.Run.open(run(STUDY, "arfem", **ARFEM, repeats=2)["folder"]).plot("models").savefig(
        given.folder / "xiao_9.png", dpi=90
    )


def monte_carlo():
    """Table 2, by 10,000 runs of the fine model. Figure 8 follows."""
    fs, volumes, proved = standing.monte_carlo(PATH, "fine", 10_000, given.folder / "runs" / "direct").T
    row(
        "Proved to stand; of those, solved in full, and failing",
        (f"{proved.sum():.0f}; {np.sum(np.isfinite(fs[proved > 0]))}, {np.sum(fs[proved > 0] < 1)}"),
    )
    losses, pf = np.where(fs < 1, volumes, 0), np.mean(fs < 1)
    probability("Pf", {"pf": pf, "pf_interval": counted(pf, len(fs))}, 3.2e-3, 10_000)
    risk("By default", {"risk": losses.mean(), "risk_cov": stats.sem(losses) / losses.mean()}, 7.0, 0.18)
    paired, (left, right) = run(STUDY, "arfem", **ARFEM, repeats=2), panels(2)
    samples = pandas.read_csv(paired["folder"] / "samples.csv")
    direct = pandas.DataFrame({"fs": fs, "sliding_volume": volumes, "weight": 1.0})
    for label, sample_table, top in (
        ("ARFEM, coarse", samples[samples.stage == "preliminary"], 9),
        ("ARFEM, fine", samples[samples.stage == "target"], 9),
        ("Monte Carlo", direct, 1),
    ):
        sample_table = (
            sample_table.assign(weight=sample_table.weight / sample_table.weight.sum())
            .query(f"fs < {top}")
            .sort_values("fs")
        )
        left.step(sample_table.fs, sample_table.weight.cumsum(), where="post", label=label)
        right.step(
            sample_table.fs, (sample_table.weight * sample_table.sliding_volume).cumsum(), where="post"
        )
    theirs(left, [1.274, 1.109, 1.005, 0.917], [1e-1, 1e-2, 1e-3, 1e-4], "Published, coarse", "o")
    theirs(left, 1, 3.2e-3, "Published, Monte Carlo")
    theirs(right, 1, 1.77, None, "o")
    theirs(right, 1, 7.0, None)
    left.set(xlabel="fs", ylabel="P(FS < fs)", yscale="log", xlim=(0.85, 1.6), ylim=(5e-5, 1))
    right.set(xlabel="fs", ylabel="Risk, m3", yscale="log", xlim=(0.85, 1.6), ylim=(0.1, 1e4))
    save("xiao_8", left)


def swept(axis, distances):
    results = [
        run(STUDY.replace({f"soils.clay.correlation.distance.{axis}": distance}), **PAIR)
        for distance in distances
    ]
    for distance, summary in zip(distances, results, strict=True):
        probability(f"Pf with a {axis} distance of {distance} m", summary)
    return results


def horizontal():
    """Figures 10 and 11."""
    results, x = swept("horizontal", [10, 20, 40, 80, 120]), [0.1, 0.2, 0.4, 0.8, 1.2]
    for key, published in (("pf", "About 2"), ("risk", "About 3")):
        row(
            f"Orders of magnitude that `{key}` gains",
            f"{np.log10(results[-1][key] / results[0][key]):.1f}",
            published,
        )
    axes = panels(3)
    bars(axes[0], x, results)
    axes[0].set(yscale="log")
    for key, label in (("fs", "FS"), ("sliding_volume", "Volume"), ("sliding_length", "Length")):
        for panel, part in zip(axes[1:], ("mean", "cov"), strict=True):
            values = np.array([summary[key][part] for summary in results])
            panel.plot(x, values / (values[0] if part == "mean" else 1), "o-", markersize=3, label=label)
    for panel, label in zip(
        axes, (axes[0].get_ylabel(), "Mean of all samples, over the first", "C.o.v."), strict=True
    ):
        panel.set(xlabel="Horizontal distance over length", ylabel=label)
    save("xiao_10", axes[0])


if __name__ == "__main__":
    main(__doc__, mean, arfem, horizontal, monte_carlo)
