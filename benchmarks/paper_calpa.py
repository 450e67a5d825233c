"""The two slopes of Calpa et al. (2024), with their generator."""

import tempfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas
from beside import estimate, main, panels, probability, row, run, save, spread
from common import fields
from scipy import stats
from studies import lognormal, silt

import slopewrap as sw
from slopewrap.model.geometry import meshing

# Their 151 quadrilaterals on 179 nodes have 54 edges on the boundary, as this has with edges of 0.5 m.
SECTION = [[0, 0], [10, 0], [5, 5], [0, 5]]


def long_slope(ratio, cross, **model):
    soil = silt("second_order_markov", cross, (2 * ratio, 2), polygon=SECTION, cohesion=lognormal(5, 0.2))
    return sw.Study(
        soils={"s0": soil},
        models={"m": {"solver": "builtin", "element_size": [0.5, 0.5, 1], **model}},
        slope={"length": 50},
        field={"method": "stepwise", "spacing": 0.5},
    )


def plane():
    """Table 1."""
    study = sw.Study(
        soils={"s0": silt("exponential", -0.5)},
        models={"m": {"solver": "builtin", "element_size": 0.2}},
        field={"method": "stepwise", "spacing": 0.2},
    )
    probability("Pf", run(study), 0.016, 5000)
    summary = run(study.replace({"models.m.load_factor": True}), "latin_hypercube", samples=400)
    samples = pandas.read_csv(summary["folder"] / "samples.csv")
    for key, mean, deviation in (("fs", 1.19, 0.10), ("load_factor", 1.87, 0.81)):
        sample_mean = samples[key].mean()
        sampling = [
            spread(sample_mean, deviation / mean / 400**0.5),
            spread(mean, deviation / mean / 5000**0.5),
        ]
        estimate(f"Mean `{key}`", sample_mean, sampling[0], mean, sampling[1])
        error = np.sqrt((stats.kurtosis(samples[key]) + 2) / 4)  # of a deviation, from one sample
        ours = samples[key].std()
        estimate(
            "Its deviation",
            ours,
            spread(ours, error / 400**0.5),
            deviation,
            spread(deviation, error / 5000**0.5),
        )


def causes():
    """The greatest Pf in 3D, by the yield surface."""
    for cone in (None, "plane_strain", "extension", "compression"):
        study = long_slope(50, 0.5, **{"drucker_prager": cone} if cone else {})
        label = f"Drucker-Prager, `{cone}`" if cone else "Mohr-Coulomb"
        probability(f"{label}, with an FS of {study.solve().fs:.3f} at the means", run(study), 0.039, 1000)

    def held(section, *others, extrude=meshing.extrude):
        return extrude(replace(section, fixed=section.fixed | (section.nodes[:, :1] < 1e-9)), *others)

    def solved():
        with tempfile.TemporaryDirectory() as folder:
            study = long_slope(50, 0.5).replace({"analysis.method": "monte_carlo"})
            model, vectors = fields(study.save(Path(folder, "study.toml")), "m", 12, 1)
            return np.array([outcome[0] for outcome in map(model.prepare(), vectors)])

    usual = solved()
    with mock.patch.object(meshing, "extrude", held):
        row("The change in FS with a fixed back face, in 12 samples", f"{np.mean(solved() / usual - 1):+.2%}")


def anisotropy():
    """Figure 3, on the cone for extension."""
    axes, count = panels(3), 60
    for panel, (ratio, published) in zip(axes, ((1, 0.015), (10, None), (50, 0.08)), strict=True):
        for cross in (-0.5, 0, 0.5):
            summary = run(long_slope(ratio, cross, drucker_prager="extension"), "monte_carlo", samples=count)
            mean, cov = summary["fs"]["mean"], summary["fs"]["cov"]
            label = f"Anisotropy {ratio}, correlation {cross}: c.o.v. of FS about a mean of {mean:.3f}"
            estimate(
                label, cov, spread(cov, (2 * count) ** -0.5), published if cross < 0 else None, None, 100
            )
            x = np.linspace(0.75, 1.7, 300)
            panel.plot(
                x, stats.lognorm.pdf(x, cov, scale=mean / np.hypot(1, cov)), label=f"Correlation {cross}"
            )
        panel.set(title=f"Anisotropy {ratio}", xlabel="FS", ylabel="Lognormal density with those moments")
    save("calpa_3", axes[0])


if __name__ == "__main__":
    main(__doc__, plane, causes, anisotropy)
