"""The report, exports and frames, all from the store."""

import base64
import re
import shutil
import sqlite3
from contextlib import closing

import meshio
import numpy as np
import pytest
from conftest import edit
from slopes import XIAO, soil, write

import slopewrap
from slopewrap.readers.models.read import read_model
from slopewrap.reporting.findings import for_colours

HOSTILE = "</title><script>window.ran = 1</script><img src=x onerror='window.ran = 1'> $\\frac$ \u8fb9\u5761"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A small 3D ARFEM run."""
    folder = tmp_path_factory.mktemp("report")
    clay = soil(XIAO, {"distribution": "lognormal", "mean": 22, "cov": 0.3})
    clay["correlation"] = {"model": "squared_exponential", "distance": {"horizontal": 20, "vertical": 5}}
    models = {
        name: {"solver": "builtin", "element_size": [size, size, 5]} for name, size in (("a", 3), ("b", 2))
    }
    analysis = {
        "method": "arfem",
        "preliminary": "a",
        "target": "b",
        "samples": 100,
        "levels": 2,
        "sub_bins": 5,
    }
    study = write(folder, clay, title=HOSTILE, slope={"length": 30}, models=models, analysis=analysis)
    edit(study, {"s0 =": "'_$x^$<b>' ="})
    return folder / "study-run", slopewrap.run(study, report=True, workers=1)


def test_the_page_opens_offline_keeps_text_as_text_and_turns(run, page):
    folder, summary = run
    requested = []
    errors = []
    page.on("request", lambda request: requested.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((folder / "report.html").as_uri())
    assert (page.title(), page.inner_text("h1"), page.evaluate("window.ran")) == (HOSTILE, HOSTILE, None)
    assert f"reliability index is {summary['reliability_index']:.2f}" in page.inner_text("#answer")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 7
    canvas = page.locator("canvas").first
    picture = "document.querySelector('canvas').toDataURL()"
    before = page.evaluate(picture)
    canvas.drag_to(canvas, source_position={"x": 200, "y": 200}, target_position={"x": 300, "y": 220})
    page.wait_for_function(f"before => {picture} != before", arg=before)
    assert len(before) > 50_000 and page.pdf().startswith(b"%PDF")
    assert not errors
    assert [url for url in requested if not url.startswith("data:")] == [(folder / "report.html").as_uri()]


def test_the_store_alone_gives_the_same_results_and_page(run, tmp_path):
    folder, summary = run
    shutil.copy(folder / "run.sqlite", tmp_path)
    results = slopewrap.results(tmp_path)
    assert results["summary"] == summary
    target = results["samples"].query("stage == 'target'")
    assert target.query("fs < 1").weight.sum() == pytest.approx(summary["pf"])
    assert slopewrap.results(tmp_path, threshold=1.2)["summary"]["pf"] == pytest.approx(
        target.query("fs < 1.2").weight.sum()
    )
    page = slopewrap.report(tmp_path).read_text(encoding="utf-8")
    assert page == (folder / "report.html").read_text(encoding="utf-8")
    assert b"$x^$&lt;b&gt;" in base64.b64decode(re.search(r'base64,([^"]+)', page)[1])


def test_a_store_that_lost_analyses_gives_no_figures(run, tmp_path):
    with closing(sqlite3.connect(shutil.copy(run[0] / "run.sqlite", tmp_path))) as store, store:
        store.execute("DELETE FROM analyses WHERE fs = (SELECT min(fs) FROM analyses)")
    with pytest.raises(slopewrap.InputError, match="lacks analyses"):
        slopewrap.results(tmp_path)


def test_exports_agree_with_the_run(run):
    folder, summary = run
    row = slopewrap.results(folder)["samples"].query("stage == 'target' and sample == 14").iloc[0]
    sample, probabilities, slip, sections, _ = slopewrap.export(
        folder, ["vtu", "map", "slip", "sections"], sample=14
    )
    import pyvista

    grid = pyvista.read(sample).compute_cell_sizes()
    assert grid["Volume"].sum() == pytest.approx(304 * 30) and grid["Volume"].min() > 0
    assert grid["Volume"] @ grid["sliding_mass"] == pytest.approx(row.sliding_volume)
    assert grid["Volume"] @ pyvista.read(probabilities)["probability_of_sliding"] == pytest.approx(
        summary["risk"]
    )
    assert pyvista.read(slip).area > row.sliding_width * row.sliding_length / 2
    z, plane, whole = np.loadtxt(sections, delimiter=",", skiprows=1).T
    assert z.tolist() == [2.5, 7.5, 12.5, 17.5, 22.5, 27.5] and plane.min() < whole[0] == row.solver_fs

    deck = read_model(slopewrap.export(folder, sample=14, solver="abaqus")[0])
    strengths = [material.cohesion for material in deck.materials.values()]
    assert strengths == pytest.approx(np.concatenate(meshio.read(sample).cell_data["cohesion"]))


def test_figures_are_written_as_files(run):
    files = {path.name: path for path in slopewrap.export(run[0], "png")}
    assert {"section.png", "curves.png", "models.png", "map.png", "failure-1.png"} <= set(files)
    assert files["failure-1.png"].read_bytes().startswith(b"\x89PNG")


def test_mistakes_and_no_display(run, monkeypatch):
    for keys, message in [
        ({"sample": 99}, "sample: must be from 1 to 15"),
        ({"stage": "targt"}, "Did you mean 'target'"),
        ({"what": "vtk"}, "Did you mean 'vtu'"),
        ({"what": "deck"}, "'builtin' reads no deck"),
    ]:
        with pytest.raises(slopewrap.InputError, match=message):
            slopewrap.export(run[0], **keys)
    monkeypatch.setattr("sys.platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(slopewrap.RunError, match="there is no display"):
        slopewrap.view(run[0])


@pytest.mark.parametrize(
    ("model", "calls", "keys"),
    [
        ("coarse", 150, 'method = "monte_carlo"\nsamples = 150'),
        ("coarse", 450, 'method = "subset"\nsamples = 200\nlevels = 2'),
        ("fine", 9, 'method = "subset"\nsamples = 200\nlevels = 3'),
    ],
)
def test_an_unfinished_run_reports_the_smaller_run_that_it_holds(site, model, calls, keys):
    stop = f'assert len(Path("{model}.calls").read_text().split()) < {calls}'
    site.model(model, 19 if model == "coarse" else 20, stop)
    with pytest.raises(slopewrap.RunError):
        slopewrap.run(site.study, workers=1)
    summary = slopewrap.results(site.out)["summary"]
    calls_made = len(site.calls(model))
    assert "unfinished" in summary["warnings"][0] and "preliminary model's" in summary["warnings"][1]
    if model == "fine":
        assert "unfinished" in slopewrap.report(site.out).read_text(encoding="utf-8")
    assert len(site.calls(model)) == calls_made
    site.model("coarse", 19)
    keys = keys.replace("150", str(summary["stages"][0]["evaluations"]))
    expected = slopewrap.run(site.with_analysis(f'model = "coarse"\n{keys}'), out=site.folder / "other")
    assert (summary["pf"], summary["pf_interval"], summary["fs"]) == (
        expected["pf"],
        expected["pf_interval"],
        expected["fs"],
    )


@pytest.mark.parametrize("mean", [200, 2])
def test_a_run_with_no_failure_or_no_survivor_and_no_displacements_has_a_page(site, mean):
    (site.folder / "fine.py").write_text(
        "def fs(sample):\n    return sample.cohesion[0] / 20\n", encoding="utf-8"
    )
    keys = 'method = "monte_carlo"\nmodel = "fine"\nsamples = 30'
    slopewrap.run(site.with_analysis(keys, {"mean = 40": f"mean = {mean}"}), report=True, workers=1)
    lead = "No sample failed. With" if mean > 20 else "Every sample failed. With"
    assert lead in (site.out / "report.html").read_text(encoding="utf-8")
    edit(site.folder / "fine.py", {"20": "21"})
    with pytest.raises(slopewrap.InputError, match=r"fine\.py: has changed since the run"):
        slopewrap.export(site.out, "vtu")


def test_elastic_ground_does_not_swamp_the_colours_of_the_rest():
    label, values = for_colours("cohesion", np.array([10, 20, 1e5]))
    assert values.tolist() == [10, 20, 24] and "elastic" in label
