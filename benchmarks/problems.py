"""Slopes on which the method of mechanisms is calibrated. Each is the tables of a study."""

from studies import CHO, lognormal

XIAO = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]


def smooth(horizontal, vertical, model="squared_exponential"):
    return {"model": model, "distance": {"horizontal": horizontal, "vertical": vertical}}


def soil(polygon, cohesion=0, friction_angle=0, unit_weight=20, **more):
    properties = {"cohesion": cohesion, "friction_angle": friction_angle, "unit_weight": unit_weight}
    return ({"polygon": polygon} if polygon else {}) | properties | more


def study(soils, size, threshold=1.0, **tables):
    models = {"m": {"solver": "builtin", "element_size": size}}
    soils = {f"s{number}": soil_table for number, soil_table in enumerate(soils)}
    return {"soils": soils, "models": models, "analysis": {"threshold": threshold}} | tables


UPPER, LOWER = [[0, 4], [30, 4], [18, 10], [0, 10]], [[0, 0], [40, 0], [40, 4], [0, 4]]
SEAM = [[0, 3], [40, 3], [40, 3.5], [0, 3.5]]
FACE = [[0, 0], [32, 0], [32, 2], [24, 2], [8, 10], [0, 10]]
DIKE = [[0, 0], [56, 0], [56, 3], [46, 3], [34, 9], [22, 9], [10, 3], [0, 3]]
SILT = soil(
    CHO,
    lognormal(10, 0.3),
    lognormal(30, 0.2),
    correlation=smooth(20, 2, "exponential"),
    cross_correlation=[["cohesion", "friction_angle", -0.5]],
)

PROBLEMS = {
    # These two have exact answers.
    "uniform clay": study([soil(XIAO, lognormal(62, 0.2), unit_weight=lognormal(20, 0.08))], 2),
    "two layers": study([soil(UPPER, lognormal(48, 0.3)), soil(LOWER, lognormal(60, 0.42))], 1.5),
    "clay field": study([soil(XIAO, lognormal(30, 0.3), correlation=smooth(20, 2))], 1.5),
    "c-phi field": study([SILT], 1.2, 0.85),
    "dike with two faces": study([soil(DIKE, lognormal(38, 0.3), correlation=smooth(6, 2))], 1.5),
    "thin weak layer": study(
        [
            soil([[0, 3.5], [40, 3.5], *XIAO[2:]], lognormal(42, 0.2), correlation=smooth(20, 2)),
            soil(SEAM, lognormal(45, 0.6), correlation=smooth(30, 2)),
            soil([[0, 0], [40, 0], [40, 3], [0, 3]], 100),
        ],
        1.5,
        1.25,
    ),
    "dry sand": study([soil(FACE, 0, lognormal(38, 0.09), correlation=smooth(10, 1.5))], 1.5),
    "wet slope": study(
        [
            soil(
                XIAO,
                {"distribution": "beta", "mean": 12, "cov": 0.3, "min": 2, "max": 30},
                {"distribution": "truncated_normal", "mean": 29, "cov": 0.1, "min": 15},
                {"distribution": "normal", "mean": 20, "cov": 0.05},
                correlation=smooth(25, 4),
            )
        ],
        1.5,
        water={
            "table": [[0, 8], [18, 7], [30, 3.5], [40, 3.5]],
            "rise": {"distribution": "normal", "mean": 0, "std": 0.7},
        },
        loads={"seismic": {"coefficient": lognormal(0.05, 0.4), "direction": "+x"}},
    ),
    "3D clay": study(
        [soil(XIAO, lognormal(30, 0.3), correlation=smooth(20, 2))], [2.5, 2.5, 6], 0.9, slope={"length": 60}
    ),
    "uncertain boundary": study(
        [soil(UPPER, lognormal(30, 0.25), correlation=smooth(20, 3)), soil(LOWER, 70)],
        1.2,
        1.15,
        boundaries={
            "above": "s0",
            "below": "s1",
            "std": 1.5,
            "correlation": {"model": "squared_exponential", "distance": 25},
        },
    ),
}
