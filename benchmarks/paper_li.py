"""The three examples of Li et al. (2022)."""

import math

import pandas
from beside import bars, main, number, panels, probability, row, run, save, theirs
from common import EXAMPLES
from paper_xiao import swept
from studies import silt

import slopewrap as sw

BISHOP, GRID = {"solver": "bishop", "search": "circle"}, {"solver": "builtin", "element_size": 0.5}
DISTANCES = 20 * math.sqrt(math.pi), 2 * math.sqrt(math.pi)  # as scales of fluctuation
# By cross-correlation: their Pf by Bishop's method and by finite differences, with the samples of each.
DIRECT = {-0.7: ((4.4e-3, 10_000), (1.8e-3, 10_000)), -0.5: ((2.08e-2, 10_000), (1.6e-2, 1000))}
SURROGATES = {-0.7: (4.9e-3, 1.01e-3), -0.5: (2.28e-2, 1.06e-2)}
MODES = {
    "shallow": (5.25e-3, 17.9, 348.7, 0.026),
    "intermediate": (3.15e-3, 19.3, 626, 0.032),
    "deep": (3.83e-3, 16.4, 839.6, 0.035),
    "progressive": (0.775e-3, 22.2, 808.7, 0.011),
    "all": (13e-3, 18, 588.3, 0.104),
}


def silty(model, cross, scales=DISTANCES, of="values"):
    soil = silt("squared_exponential", cross, scales, cross_correlation_of=of)
    return sw.Study(soils={"silt": soil}, models={"m": model})


def tables():
    """Figure 8, and the Latin hypercubes of Tables 1 and 2."""
    number("FS by Bishop's method", silty(BISHOP, 0).solve().fs, 1.206)
    number("FS on 0.5 m elements", silty(GRID, 0).solve().fs, 1.219)
    for label, reading in (
        ("As printed", ((40, 4), "normals")),
        ("Distances", (DISTANCES, "normals")),
        ("Distances and values", ()),
    ):
        for cross, (by_slices, by_grid) in DIRECT.items():
            summary = run(silty(BISHOP, cross, *reading), "line_sampling", samples=150)
            probability(f"{label}, {cross}: Bishop", summary, *by_slices)
            probability(f"{label}, {cross}: elements", run(silty(GRID, cross, *reading)), *by_grid)


def surrogates():
    """The surrogates of Tables 1 and 2. A surrogate's own error is in neither interval."""
    for cross, (by_chaos, by_network) in SURROGATES.items():
        summary = run(silty(BISHOP, cross), "monte_carlo", samples=50_000, surrogate={"kind": "chaos"})
        probability(f"{cross}: chaos on Bishop", summary, by_chaos, 500_000)
        summary = run(silty(GRID, cross), "latin_hypercube", samples=30_000, surrogate={"kind": "cnn"})
        probability(f"{cross}: CNN on elements", summary, by_network, 100_000)
        if cross == -0.7:
            number("R2 of that CNN", summary["surrogate"]["held_out"]["r2"], 0.961)


def distances():
    """Figure 15."""
    axes = panels(3)
    for panel, (axis, values, whole) in zip(
        axes[1:],
        (("horizontal", [10, 20, 40, 80, 120], 100), ("vertical", [1, 2, 4, 8, 12], 10)),
        strict=True,
    ):
        results, x = swept(axis, values), [value / whole for value in values]
        bars(axes[0], x, results, axis.capitalize())
        for key in ("volume", "length", "width", "depth"):
            means = [summary["failures"][f"sliding_{key}"]["mean"] for summary in results]
            panel.plot(x, [mean / means[1] for mean in means], "o-", markersize=3, label=key.capitalize())
        panel.set(
            xlabel=f"{axis.capitalize()} distance over the extent",
            ylabel="Mean of failures, over that at 0.2",
            ylim=(0, 3),
        )
    axes[0].set(xlabel="Distance over the slope's extent", yscale="log")
    save("li_15", axes[0])


def runout():
    """Table 4. The review gives neither the kind of lengths nor the softening, so several are tried."""
    study = sw.Study.load(EXAMPLES / "runout/study.toml").replace({"runout.runs": 250})
    scales = {"model": "exponential", "scale_of_fluctuation": {"horizontal": 24, "vertical": 2.4}}
    shorter = study.replace({f"soils.{name}.correlation": scales for name in ("upper", "lower")})
    results = {
        "Distances, 1 m": run(study),
        "Scales, 1 m": run(shorter),
        "Scales, 0.3 m": run(shorter.replace({"runout.softening_slip": 0.3, "runout.screen": 1.25})),
    }
    axes = panels(len(results))
    for panel, (label, summary) in zip(axes, results.items(), strict=True):
        probability(f"{label}: FS below 1", summary)
        probability(f"{label}: moves over 1 m", whole := summary["runout"], MODES["all"][0], 40_000)
        for mode in [*whole["modes"], whole | {"name": "all"}]:
            ours = [mode[key] for key in ("pf", "runout", "sliding_volume", "risk")]
            cells = (
                f"{100 * a:.2g}%, {b:.1f} m, {c:.0f} m3/m, {d:.3f}" if a else "None"
                for a, b, c, d in (ours, MODES[mode["name"]])
            )
            row(f"{label}: {mode['name']}", *cells)
        flows = pandas.read_csv(summary["folder"] / "runout.csv").query("failed > 0 and weight > 0")
        for name in list(MODES)[:-1]:
            panel.scatter(
                *flows[flows["mode"] == name][["runout", "sliding_volume"]].T.values,
                s=12,
                label=name.capitalize(),
            )
        theirs(
            panel, *zip(*(values[1:3] for values in list(MODES.values())[:-1]), strict=True), "Their means"
        )
        panel.set(title=label, xlabel="Run-out, m", ylabel="Volume, m3/m", xlim=(0, 45), ylim=(0, 2000))
    save("li_18", axes[0])


if __name__ == "__main__":
    main(__doc__, tables, surrogates, distances, runout)
