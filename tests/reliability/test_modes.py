import numpy as np
import pytest
from scipy import stats
from slopes import XIAO, soil, write

import slopewrap
from slopewrap.reliability.methods.monte_carlo import independent
from slopewrap.reliability.risk.modes import ditlevsen, mode_table
from slopewrap.reliability.samples import OUTCOME
from slopewrap.reporting.report import gather
from slopewrap.runs.storage.opening import open_archive

LAW = {"distribution": "lognormal", "mean": 26, "cov": 0.3}
# A slide on the left and a deeper one on the right, each in its own soil.
MODEL = """
def fs(sample):
    x, y = sample.nodes.T
    left, right = sample.cohesion[[sample.centroids[:, 0].argmin(), sample.centroids[:, 0].argmax()]] / 20
    return min(left, right), 1.0 * ((x < 12) & (y > 7) if left < right else (x > 22) & (y > 1))
"""


def test_modes_follow_equations_15_to_17():
    outcomes = np.zeros(1000, OUTCOME)
    outcomes["response"][40:], outcomes["sliding_z"], outcomes["sliding_width"] = 2, np.nan, 20
    outcomes["sliding_depth"] = np.where(np.arange(1000) < 30, 3, 9) + np.random.default_rng(0).uniform(
        0, 0.5, 1000
    )
    outcomes["sliding_volume"] = np.where(np.arange(1000) < 30, 100, 500)
    modes, risk_cov = mode_table([independent(outcomes)], 1.0)
    rows = [[mode.pf, mode.sliding_volume, mode.risk, mode.risk_share] for mode in modes]
    assert np.allclose(rows, [[0.03, 100, 3, 3 / 8], [0.01, 500, 5, 5 / 8]])
    squares = 1000 - 40 + 30 * (100 / 8 - 1) ** 2 + 10 * (500 / 8 - 1) ** 2
    assert risk_cov == pytest.approx((squares / (1000 * 999)) ** 0.5)


def test_ditlevsens_bounds_of_three_independent_modes():
    mode_pfs = np.array([0.3, 0.2, 0.1])
    joint = np.outer(mode_pfs, mode_pfs) + np.diag(mode_pfs - mode_pfs**2)
    assert ditlevsen(joint, np.ones(3)) == pytest.approx((0.49, 0.51))
    assert ditlevsen(joint, np.array([1, 3, 5])) == pytest.approx(
        (0.3 + 3 * (0.2 - 0.06) + 5 * (0.1 - 0.05), 5 * 0.1 + 3 * (0.2 - 0.02) + (0.3 - 0.06))
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_bounds_hold_the_risk_whichever_mode_comes_first(seed):
    random = np.random.default_rng(seed)
    margins = random.normal(size=(1, 500)) + random.uniform(0, 1) * random.normal(size=(4, 500))
    fails, volumes = margins < -1, random.lognormal(3, 1.5, 4)
    risk = np.mean(fails.any(axis=0) * volumes[margins.argmin(axis=0)])
    low, high = ditlevsen(1.0 * fails @ fails.T / 500, volumes)
    assert low - 1e-9 <= risk <= high + 1e-9


def test_independent_slides_in_shansep_soils_each_have_their_own_pf(tmp_path):
    """Each side of a ridge is in its own soil, so each fails alone with 1 - sqrt(1 - Pf)."""
    shansep = {"ratio": LAW | {"mean": 0.3}, "exponent": 1, "pop": 35}
    left = [[0, 0], [30, 0], [30, 8], [14, 8], [6, 3], [0, 3]]
    sides = [left, [[60 - x, y] for x, y in left]]
    soils = [{"polygon": side, "unit_weight": 20, "shansep": shansep} for side in sides]
    analysis = {"method": "latin_hypercube", "samples": 150, "mesh_check": False}
    path = write(tmp_path, soils, {"element_size": 2}, analysis=analysis)
    pf = slopewrap.run(path, workers=1)["pf"]
    with open_archive(path) as archive:
        alone = gather(archive).bounds["alone"]
    assert alone == pytest.approx([1 - np.sqrt(1 - pf)] * 2, rel=0.25)


def test_two_independent_slides_are_told_apart_and_overlap_as_they_should(tmp_path):
    (tmp_path / "model.py").write_text(MODEL, encoding="utf-8")
    halves = [[0, 0], [18, 0], [18, 10], [0, 10]], [[18, 0], [40, 0], [40, 4], [30, 4], [18, 10]]
    model = {"solver": "python", "function": "model.py:fs", "element_size": 2}
    path = write(
        tmp_path,
        [soil(half, LAW) for half in halves],
        model,
        analysis={"method": "latin_hypercube", "samples": 1500},
    )
    summary, each = (
        slopewrap.run(path, workers=1),
        stats.lognorm(np.log(1.09) ** 0.5, scale=26 / 1.09**0.5).cdf(20),
    )
    assert [mode["pf"] for mode in summary["modes"]] == pytest.approx([each - each**2 / 2] * 2, abs=0.02)
    with open_archive(path) as archive:
        bounds = gather(archive).bounds
    assert bounds["alone"] == pytest.approx([each] * 2, abs=0.025)
    assert bounds["pf"] == pytest.approx([summary["pf"]] * 2)


def test_the_ground_that_matters_is_that_which_slides(tmp_path):
    """The foundation is too strong to take part, so strength and weight share the variance."""
    bank = soil(
        [[0, 4], [30, 4], [18, 10], [0, 10]], LAW | {"mean": 18}, unit_weight=LAW | {"mean": 20, "cov": 0.1}
    )
    footing = soil([*XIAO[:3], [0, 4]], LAW | {"mean": 300})
    path = write(
        tmp_path, [bank, footing], {"element_size": 1}, analysis={"method": "importance", "samples": 60}
    )
    slopewrap.run(path, workers=1)
    with open_archive(path) as archive:
        influence = gather(archive).influence
    weight = np.log(1.01) / np.log(1.01 * 1.09)
    assert [row["share"] for row in influence.properties] == pytest.approx([1 - weight, weight, 0], abs=0.01)
