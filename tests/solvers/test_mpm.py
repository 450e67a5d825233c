import numpy as np
import pytest

from slopewrap import RunError
from slopewrap.actions.loads.load import NO_LOADS, Loading
from slopewrap.actions.loads.surcharge import SurchargeLoad
from slopewrap.solvers.mpm import step
from slopewrap.solvers.mpm.flow import GRAVITY, FilmFrame, ParticleFlow, ParticleMaterial, highest, seed
from slopewrap.solvers.mpm.loading import pore_pressure, surcharge
from slopewrap.solvers.mpm.outcome import measure
from slopewrap.solvers.mpm.scene import Scene
from slopewrap.water.table import WaterTable

GROUND = np.array([[0, 10], [18, 10], [30, 4], [40, 4.0]])


def material(cohesion, angle=0, modulus=1e4, residual=1.0, unit_weight=20):
    tan_phi = np.tan(np.radians(angle))
    return ParticleMaterial(unit_weight, modulus, 0.3, cohesion, tan_phi, residual=residual, softening=0.2)


def slope(soil, size=1.0):
    points = seed(40, 10, size)
    flow = ParticleFlow(points[points[:, 1] < np.interp(points[:, 0], *GROUND.T)], soil, size, 40, None)
    flow.settle()
    return flow


def moved(frames):
    return highest(np.hypot(*(frames[-1].points - frames[0].points).T))


def test_level_ground_settles_to_its_stresses_at_rest():
    flow = ParticleFlow(seed(4, 10, 0.5), material(1e3), 0.5, 4, None)
    flow.settle()
    state = flow.particles.T
    vertical = -20 * (10 - 0.5 * state[step.START_Y])
    assert state[step.CENTRE] - state[step.SHEAR_X] == pytest.approx(vertical, abs=3)
    assert state[step.CENTRE] + state[step.SHEAR_X] == pytest.approx(vertical * 0.3 / 0.7, abs=3)


@pytest.mark.parametrize("poisson", [0, 0.49])
@pytest.mark.parametrize("shape", ["spire", "comb"])
def test_held_particles_are_stable_under_the_roughest_ground(shape, poisson):
    """Weightless, elastic and undamped, so a first shake must not grow."""
    random, points = np.random.default_rng(0), seed(12, 12, 1.0)
    tops = np.where(np.arange(24) == 12, 12, 3) if shape == "spire" else random.uniform(0.3, 12, 24)
    points = points[points[:, 1] < np.repeat(tops, 24)]
    flow = ParticleFlow(points, material(1e20)._replace(poissons_ratio=poisson), 1.0, 12, None)
    flow.particles[:, [step.VX, step.VY]] = random.uniform(-1, 1, (len(points), 2))
    flow._advance(1000, 0.0, 0.0, held=True)
    assert np.abs(flow.particles[:, [step.VX, step.VY]]).max() < 5


def test_movement_starts_within_5_per_cent_of_the_factor_of_safety():
    """Bishop's method gives this slope 1.524 with a strength of 30 kPa, and finite elements 1.51."""
    held, failed = (list(slope(material(30 / 1.51 / ratio), 0.5).frames()) for ratio in (0.95, 1.05))
    assert moved(held) < 0.01 and held[-1].at_rest
    assert moved(failed) > 0.25


def test_a_slide_keeps_its_mass_and_loses_energy():
    flow = slope(material(18, residual=0.5))
    frames = list(flow.frames())
    energies = np.array([frame.energy for frame in frames])
    assert frames[-1].at_rest and moved(frames) > 2 * moved(list(slope(material(18)).frames()))
    assert np.diff(energies).max() < 0.002 * (energies[0] - energies[-1])
    assert flow.grid[1:-1, 1:, step.M].sum() == pytest.approx(20 * 304 / GRAVITY, rel=0.002)


@pytest.mark.parametrize("size", [0.5, 0.25, 0.125])
def test_a_slip_softens_the_same_ground_on_any_cells(size):
    """Half the softening slip, between two rows of nodes: the splines spread its strain as a hat."""
    points = seed(2, 10, size)
    flow = ParticleFlow(points, material(30, residual=0.5), size, 2, None, band=1.0)
    hat = np.maximum(1 - np.abs(points[:, 1] - 5.1) / size, 0) / size
    flow.particles[:, step.PLASTIC] = 0.1 * hat
    flow._advance(1, 0.0, 0.0, held=False)
    softened = flow.particles[:, step.SOFTENED]
    assert softened.max() == pytest.approx(0.5, rel=0.1) and 10 * softened.mean() == pytest.approx(
        0.5, rel=0.01
    )


def test_a_block_slides_as_far_as_friction_lets_it():
    flow = ParticleFlow(seed(4, 1, 0.25) + np.array([1, 0]), material(1e3, modulus=1e5), 0.25, 10, 0.4)
    flow.settle()
    flow.particles[:, step.VX] = 4
    assert moved(list(flow.frames())) == pytest.approx(4**2 / (2 * 0.4 * GRAVITY), rel=0.05)


def test_aluminium_bars_come_to_rest_as_bui_measured():
    *_, last = ParticleFlow(
        seed(0.2, 0.1, 0.005), material(0, 19.8, 840, unit_weight=26), 0.005, 0.6, None
    ).frames()
    x, y = 1000 * last.points.T
    surface = [y[np.abs(x - at) < 5].max() + 1.25 for at in (20, 80, 160, 241, 322)]
    assert surface == pytest.approx([99, 84, 62, 35, 19], abs=7)
    assert highest(x) == pytest.approx(442, rel=0.15)
    assert last.at_rest and last.time < 1.5


def test_a_tall_column_runs_out_less_than_in_proportion_to_its_height():
    """Lube et al. (2005): 1.2 a for low columns, and 1.9 a^(2/3) for tall ones. Their walls drag, so plane
    strain goes further: Lagree et al. (2011) give a continuum 2.2 a."""

    def runout(ratio, size):
        *_, last = ParticleFlow(seed(1, ratio, size), material(0, 31, 2000 * ratio), size, 20, None).frames()
        return highest(last.points[:, 0]) - 1

    assert 1.2 < runout(1, 1 / 16) < 2.2
    assert np.log(runout(16, 1 / 7) / runout(4, 1 / 7)) / np.log(4) == pytest.approx(2 / 3, abs=0.15)


@pytest.mark.parametrize(("ru", "stands"), [(0.15, True), (0.35, False)])
def test_pore_pressure_brings_a_face_of_sand_down(ru, stands):
    """On an infinite 2:1 slope with phi = 35, FS = 1.4 (1 - ru / 0.8): 1.14 and 0.79."""
    points = seed(40, 10, 0.5)
    depths = np.interp(points[:, 0], *GROUND.T) - points[:, 1]
    points, depths = points[depths > 0], depths[depths > 0]
    water = pore_pressure(points, depths, np.full(len(points), 20), ru, NO_LOADS)
    flow = ParticleFlow(points, material(0, 35)._replace(pore_pressure=water), 0.5, 40, None)
    flow.settle()
    distance = moved(list(flow.frames(3)))
    assert distance < 0.05 if stands else distance > 1


def test_water_and_a_surcharge_are_shared_out_as_by_hand():
    points = seed(4, 3, 1)
    x, y = points.T
    loads = Loading.of([WaterTable("", np.array([[0, 2], [4, 4]]), 10), SurchargeLoad("", 30, (0.9, 2.6))])
    water = pore_pressure(points, 3 - y, np.where(y > 2, 10, 20), 0.5, loads)
    assert water[(x == 0.25) & (y == 0.25)] == pytest.approx(10 * 1.875 + 0.5 * (10 + 20 * 1.75))
    assert water[(x == 3.75) & (y == 2.75)] == pytest.approx(10 * 0.25 + 0.5 * 10 * 0.25)  # under a pond
    more = surcharge(points, 0.5, loads)
    assert more.sum() * 0.25 == pytest.approx(30 * 1.7) and set(y[more > 0]) == {2.75}


def test_a_step_that_blows_up_is_an_error():
    flow = slope(material(1e9))
    flow.dt *= 4
    with pytest.raises(RunError, match="became unstable"):
        list(flow.frames())


@pytest.mark.parametrize(
    ("lowest", "late", "mode"),
    [(6, 0, "shallow"), (4, 0, "intermediate"), (2, 0, "deep"), (6, 16, "progressive")],
)
def test_the_measures_of_a_block_that_is_moved(lowest, late, mode):
    start = seed(40, 10, 1.0)
    start = start[start[:, 1] < np.interp(start[:, 0], *GROUND.T)]
    block = (start[:, 0] > 12) & (start[:, 0] < 20) & (start[:, 1] > lowest)
    shifts = 0 * block, 15 * block * (start[:, 0] > late), 15 * block
    frames = [FilmFrame(t, start + np.outer(shift, [1, 0]), t, 0, 0, True) for t, shift in enumerate(shifts)]
    measures = measure(frames, Scene(GROUND, GROUND[1], GROUND[2], 40, 1.0), 1, [0.8, 1.05])
    assert measures["mode"] == mode and not measures["backwards"]
    assert [
        measures[key] for key in ("runout", "retrogression", "sliding_depth", "sliding_volume")
    ] == pytest.approx([5, 6, 10 - lowest, 8 * (10 - lowest) - 1])


def test_ground_that_debris_scrapes_does_not_change_the_mode():
    start = seed(40, 10, 0.5)
    depths = np.interp(start[:, 0], *GROUND.T) - start[:, 1]
    start, depths = start[depths > 0], depths[depths > 0]
    block, scraped = (start[:, 0] > 16) & (start[:, 1] > 7), (start[:, 0] > 24) & (depths < 0.9)
    shifts = 0 * block, 5 * block, 15 * block + 3 * scraped
    frames = [FilmFrame(t, start + np.outer(shift, [1, 0]), t, 0, 0, True) for t, shift in enumerate(shifts)]
    assert measure(frames, Scene(GROUND, GROUND[1], GROUND[2], 50, 0.5), 1, [0.8, 1.05])["mode"] == "shallow"


def test_a_slide_down_the_other_face_is_marked():
    start = seed(40, 4, 1.0)
    frames = [FilmFrame(t, start - np.outer(t * (start[:, 0] < 9), [1, 0]), t, 0, 0, True) for t in (0, 2)]
    measures = measure(frames, Scene(GROUND, GROUND[1], GROUND[2], 40, 1.0), 1, [0.8, 1.05])
    assert measures["backwards"] and measures["runout"] == 0
