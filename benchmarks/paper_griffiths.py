"""The undrained slopes and the infinite slope of Griffiths, Huang and Fenton, with local averages."""

import math

import numpy as np
from beside import bars, main, number, panels, probability, row, run, save, theirs
from scipy.special import ndtr
from studies import lognormal

import slopewrap as sw

BANK = [[0, 10], [40, 10], [20, 20], [0, 20]]
FOOTING = [[0, 0], [60, 0], [60, 10], [0, 10]]
WHOLE = [[0, 0], [60, 0], [60, 10], [40, 10], [20, 20], [0, 20]]
SAMPLES = 2000  # theirs, as stated for the 3D slope


def clay(polygon, mean, cov, scale):
    correlation = {"model": "markov", "scale_of_fluctuation": scale}
    return {
        "polygon": polygon,
        "unit_weight": 20,
        "cohesion": lognormal(mean, cov),
        "correlation": correlation,
    }


def slope(*soils, size=1, order=1, **tables):
    return sw.Study(
        soils={f"s{i}": soil_table for i, soil_table in enumerate(soils)},
        models={"m": {"solver": "builtin", "element_size": size, "order": order}},
        field={"local_average": True},
        **tables,
    )


def correlation():
    """Figures 3 and 4."""
    number("FS with C = 0.25", slope(clay(WHOLE, 50, 0.5, 10), order=2).solve().fs, 1.47)
    ratios, (left, right) = (0.1, 0.5, 2, 10, 10_000), panels(2)
    for cov in (0.25, 0.5, 1, 2):
        summaries = [
            run(slope(clay(WHOLE, 50, cov, 10 * case)), "latin_hypercube", samples=300) for case in ratios
        ]
        sigma = math.sqrt(math.log(1 + cov**2))
        limit = ndtr(math.log(0.17 / 0.25) / sigma + sigma / 2)
        probability(f"C.o.v. {cov}, with no end to the correlation (their Eq. 2)", summaries[-1], limit)
        bars(left, ratios, summaries, f"C.o.v. {cov}")
        theirs(left, ratios[-1], limit, "Their limit" if cov == 2 else None)
    sizes = 2, 1, 0.5
    summaries = [run(slope(clay(WHOLE, 50, 0.5, 10), size=size)) for size in sizes]
    for size, case in zip(sizes, summaries, strict=True):
        probability(f"C.o.v. 0.5, a scale of one height, {size} m elements", case)
    bars(right, sizes, summaries)
    left.set(xlabel="Scale of fluctuation over height", xscale="log")
    right.set(xlabel="Size of the elements, m", ylim=(0, None))
    save("griffiths_3", left)


def infinite():
    """Figure 6."""
    soil = {"unit_weight": 17, "cohesion": lognormal(10, 0.3), "tan_friction_angle": lognormal(0.5774, 0.3)}
    column = sw.Study(soils={"s": soil}, models={"m": {"solver": "infinite_slope", "depth": 5, "angle": 30}})
    first = run(column, "fosm")
    number("FS", column.solve().fs, 1.27)
    number("Its deviation by FOSM", first["first_order"]["std"], 0.311)
    number("Pf by FOSM", 100 * first["pf"], 19)
    ratios, summaries, [axes] = (0.5, 2, 10, 1000), [], panels()
    for ratio in ratios:
        field = {"soils.s.correlation": {"model": "exponential", "scale_of_fluctuation": 5 * ratio}}
        summaries.append(
            run(column.replace(field | {"field.local_average": True}), "monte_carlo", samples=5000)
        )
        probability(f"Pf with a scale of {ratio} depths", summaries[-1])
    bars(axes, ratios, summaries, "Random field")
    axes.axhline(0.19, color="black", linestyle=":", label="Their FOSM")
    axes.set(xlabel="Scale of fluctuation over depth", xscale="log")
    save("griffiths_6", axes)


def layers():
    """Figures 7 to 10."""

    def two(ratio, **keys):
        return slope(bank, clay(FOOTING, 30.6 * ratio, 0.3, 5), **keys)

    bank, (left, right) = clay(BANK, 30.6, 0.3, 5), panels(2)
    for size in (1, 0.5):
        for label, study, published in (
            ("The embankment", slope(bank, size=size), 0.071),
            ("With its foundation", two(45.8 / 30.6, size=size), 0.118),
        ):
            number(f"{label}, {size} m elements: FS", study.solve().fs, 1.25)
            probability(f"{label}, {size} m elements: Pf", run(study), published, SAMPLES)
    uniform = {key: value for key, value in bank.items() if key != "correlation"}
    single = sw.Study(soils={"s": uniform}, models={"m": {"solver": "builtin", "element_size": 0.2}})
    number("The embankment as one variable, by FORM on 0.2 m elements", 100 * run(single, "form")["pf"], 26.6)
    ratios = np.arange(0.75, 2.6, 0.25).tolist()
    left.plot(ratios, [two(ratio, size=0.5).solve().fs for ratio in ratios], "o-", markersize=3)
    theirs(left, 1.5, 1.25)
    ratios = 1, 1.25, 1.5, 2, 2.5
    bars(right, ratios, [run(two(ratio, size=0.5)) for ratio in ratios])
    theirs(right, 1.5, 0.118, "Their two layers")
    right.axhline(0.071, color="black", linestyle=":", label="Their embankment alone")
    left.set(xlabel="Foundation's strength over embankment's", ylabel="FS")
    right.set(xlabel=left.get_xlabel(), yscale="log")
    save("griffiths_10", left)


def long_slope(ratio=None, ends="smooth", along=2.5):
    """Their FS of 1.39 is 1.25 at a strength of 30.6 kPa, scaled. With no ratio, it is in plane strain."""
    soil = clay([[x, y - 10] for x, y in BANK], 30.6 * 1.39 / 1.25, 0.5, 10)
    if ratio is None:
        return slope(soil, size=[1.5, 0.5])
    size = [1.5, 0.5, min(along, 1.25 * ratio + 1)]
    return slope(soil, size=size, slope={"length": 10 * ratio, "ends": ends})


def length():
    """Figure 12."""
    ratios, [axes] = (0.2, 1, 2, 4, 8, 16), panels()
    number("FS in plane strain", long_slope().solve().fs, 1.39)
    probability("Pf in plane strain", plane := run(long_slope(), "latin_hypercube", samples=SAMPLES))
    for label, ends, length_ratios in (("Smooth", "smooth", (*ratios, 32)), ("Rough", "fixed", ratios[1:])):
        summaries = []
        for ratio in length_ratios:
            summaries.append(
                run(long_slope(ratio, ends), samples=200, window=10 * ratio if ratio <= 16 else 120)
            )
            probability(f"{label} ends, {ratio} heights long", summaries[-1])
        bars(axes, length_ratios, summaries, f"{label} ends")
        row(
            f"{label} ends: the longest's slides, in heights",
            f"{summaries[-1]['failures']['sliding_length']['mean'] / 10:.1f}",
        )
    axes.axhspan(*plane["pf_interval"], color="0.85", label="Plane strain")
    axes.set(xlabel="Length over height")
    save("griffiths_12", axes)


def finer():
    """The longest slope of Figure 12, on elements half as long."""
    probability("Plane strain", run(long_slope(), "latin_hypercube", samples=SAMPLES))
    probability("Smooth ends, 16 heights long", run(long_slope(16, along=1.25), samples=200, window=160))


if __name__ == "__main__":
    main(__doc__, correlation, infinite, layers, length, finer)
