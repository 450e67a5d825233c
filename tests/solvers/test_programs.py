"""Running other programs: faults, limits, folders and templates."""

import shutil
import subprocess
import sys

import pytest
from conftest import TESTS, edit, is_alive, wait_for

import slopewrap
from slopewrap.adapters.command import Command
from slopewrap.plugin import Response
from slopewrap.solvers.programs import process
from slopewrap.solvers.programs.decks import Template

STUDY = """
[soils.clay]
polygon = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
unit_weight = 20
cohesion = { distribution = "lognormal", mean = 40, cov = 0.3 }

[models.other]
solver = "command"
element_size = 5
template = "job.j2"
command = ["{python}", "-S", "stand in.py", "{study}/cues"]
fs = { pattern = 'FS = (\\S+)' }
displacements = "u.csv"
finished = "END"
no_collapse = "still stable"
no_licence = "no seats"
timeout = 30

[analysis]
method = "monte_carlo"
samples = 40
"""


@pytest.fixture
def study(site):
    (site.folder / "cues").mkdir()
    (site.folder / "job.j2").write_text("{{ elements[0].cohesion }}", encoding="utf-8")
    shutil.copy(TESTS / "stand_in.py", site.folder / "stand in.py")
    return site.write(text=STUDY)


def cue(study, *names):
    for number, name in enumerate(names):
        (study.parent / "cues" / f"{name}{number}.cue").touch()


def hung(study):
    return [int(path.stem) for path in (study.parent / "cues").glob("*.pid")]


@pytest.mark.workers
@pytest.mark.slow
def test_faults_change_nothing_and_leave_no_process(site, study, tmp_path):
    clean = slopewrap.run(study, out=tmp_path / "clean")
    assert not (tmp_path / "clean/jobs").exists()
    assert "did not collapse within its range" in clean["warnings"][0]
    cue(study, "crash", "crash", "cut", "hang", "hog", "licence", "licence")
    faulty = slopewrap.run(edit(study, {"timeout = 30": "timeout = 3\nmemory_limit = 0.2\nretries = 5"}))
    assert site.samples() == site.samples(tmp_path / "clean")
    assert faulty["risk"] == clean["risk"] > 0
    kinds = [path.read_text(encoding="utf-8").split(":")[0] for path in site.out.glob("jobs/*/fault.txt")]
    assert sorted(kinds) == ["crash", "crash", "memory limit", "time-out", "truncated output"]
    assert len(hung(study)) == 2
    wait_for(lambda: not any(map(is_alive, hung(study))))


def test_a_lasting_fault_stops_the_run_or_gives_bounds(site, study, tmp_path):
    clean = slopewrap.run(study, out=tmp_path / "clean")
    (site.folder / "cues/always").touch()
    with pytest.raises(slopewrap.RunError, match=r"(?s)no answer in 3 attempts.*job-.*segmentation fault"):
        slopewrap.run(study)
    bounded = slopewrap.run(edit(study, {"timeout = 30": 'on_fault = "continue"\nretries = 0'}), report=True)
    assert slopewrap.results(study)["summary"]["pf_bounds"] == bounded["pf_bounds"]
    assert bounded["pf_bounds"] == [0, clean["pf"]]  # just the failing samples crash
    assert bounded["pf"] == bounded["pf_on_mesh"] == bounded["stages"][-1]["pf"] == clean["pf"]
    assert bounded["reliability_index"] == clean["reliability_index"]
    assert "count them as failing" in " ".join(bounded["warnings"])
    assert bounded["pf_interval"][1] == clean["pf_interval"][1]
    (site.folder / "cues/always").unlink()
    assert slopewrap.run(study)["pf"] == clean["pf"]


def test_a_killed_run_takes_its_jobs_with_it(site, study):
    cue(study, "hang")
    with subprocess.Popen(
        [sys.executable, "-m", "slopewrap", "run", study], stderr=subprocess.DEVNULL
    ) as run:
        wait_for(lambda: len(hung(study)) == 2)
        run.kill()
    wait_for(lambda: not any(map(is_alive, hung(study))))
    slopewrap.run(study)
    assert not (site.out / "jobs").exists()


def test_a_range_that_ends_below_the_threshold_is_no_failure(study):
    with pytest.raises(slopewrap.InputError, match="range ends below the threshold"):
        slopewrap.run(edit(study, {"samples = 40": "samples = 40\nthreshold = 4"}))


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("\n{{ elements[0].strength }}", "job.j2, line 2: .*no attribute 'strength'"),
        ("\n\n{% for e in elements %}", "job.j2, line 3: Unexpected end"),
        ("{{ nodes.__class__.__mro__ }}", "unsafe"),
    ],
)
def test_a_bad_template_is_found_by_check(site, study, template, message):
    (site.folder / "job.j2").write_text(template, encoding="utf-8")
    with pytest.raises(slopewrap.InputError, match=message):
        slopewrap.check(study)


def test_an_unchanging_block_that_does_change_is_not_reused():
    template = Template("t", '{% call unchanging("a") %}{{ x }}{% endcall %}')
    assert [template.render({"x": x}) for x in (1, 1, 2, 3)] == ["1", "1", "2", "3"]


def test_a_missing_program_is_found_by_check(study):
    with pytest.raises(slopewrap.InputError, match=r"models\.other\.command: the program 'no-such-solver'"):
        slopewrap.check(edit(study, {"{python}": "no-such-solver"}))


def test_a_job_that_is_cut_off_while_it_is_read_is_tidied_away(site, study, monkeypatch):
    def read(self, folder, code):
        shutil.copytree(folder, folder.with_name("job-as-it-was"), dirs_exist_ok=True)
        folder.with_name("job-just-made").mkdir(exist_ok=True)
        return Response(1.5)

    monkeypatch.setattr(Command, "read", read)
    slopewrap.run(edit(study, {"samples = 40": "samples = 2"}))
    assert not (site.out / "jobs").exists()


@pytest.mark.parametrize("name", ["nan", "minus"])
def test_an_impossible_fs_is_a_fault_and_is_tried_again(site, study, name):
    cue(study, name)
    assert slopewrap.solve(study)["fs"] == pytest.approx(40 / 30)
    [fault] = site.folder.glob("*/job-*/fault.txt")
    assert fault.read_text(encoding="utf-8").startswith("impossible answer")


def test_a_wait_in_a_licence_queue_is_no_time_out(study):
    cue(study, "queue")
    edit(study, {"timeout = 30": 'timeout = 2\nretries = 0\nqueued = "waiting for a seat"'})
    assert slopewrap.solve(study)["fs"] == pytest.approx(40 / 30)


def test_a_program_that_hangs_after_its_error_is_ended(study, monkeypatch):
    monkeypatch.setattr(process, "QUIET", 0.5)
    cue(study, "stuck")
    with pytest.raises(slopewrap.RunError, match="crash: ERROR: singular matrix"):
        slopewrap.solve(edit(study, {"timeout = 30": 'timeout = 100\nretries = 0\nfailed = "ERROR"'}))
    assert hung(study) and not any(map(is_alive, hung(study)))


def test_a_programs_own_input_name_and_exit_code(site, study):
    script = "import sys; print('FS =', float(open('slope.dat').read()) / 30, 'END'); sys.exit(3)"
    (site.folder / "stand in.py").write_text(script, encoding="utf-8")
    edit(study, {'displacements = "u.csv"': 'input = "slope.dat"\nretries = 0'})
    with pytest.raises(slopewrap.RunError, match="exit code 3"):
        slopewrap.solve(study)
    edit(study, {"retries = 0": "exit_codes = [0, 3]"})
    assert slopewrap.solve(study)["fs"] == pytest.approx(40 / 30)


def test_a_good_job_is_kept_if_asked(site, study):
    slopewrap.solve(edit(study, {"timeout = 30": "keep = true"}))
    [deck] = site.folder.glob("*/job-*/job.inp")
    assert float(deck.read_text(encoding="utf-8")) == 40


def test_no_wait_for_a_licence_is_longer_than_allowed(study):
    cue(study, "licence")
    with pytest.raises(slopewrap.RunError, match="licence refusal"):
        slopewrap.solve(edit(study, {"timeout = 30": "licence_wait = 0"}))
    cue(study, "licence")
    edit(study, {"licence_wait = 0": "licence_wait = 1"})
    assert slopewrap.solve(study)["fs"] == pytest.approx(40 / 30)
