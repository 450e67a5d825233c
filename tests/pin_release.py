"""Record a release: `python tests/pin_release.py COMMIT`, with that commit installed and `ccx` on the PATH.

It writes releases/COMMIT.txt, the names that the manual shows, and releases/COMMIT.zip, which holds small
studies, each with a run that finished and one that was killed. The zip is never rewritten. A line leaves the
list only with an upgrade step in CHANGELOG.md.
"""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import surface
from conftest import edit
from decks import own_deck
from make_stores import ARFEM, CLAY, HARM
from slopes import soil, write

import slopewrap

SWEPT = {"soils.s0.cohesion.mean": [22, 26]}
SAMPLED = {"method": "monte_carlo", "samples": 12}
COARSE = {"element_size": 3}
LENSES = {"host": "s0", "elongation": 6}
LENSES["soils"] = {"s2": {"share": 0.15, "thickness": 2}, "s1": {"share": 0.2, "thickness": 3}}
WATER = {
    "water": {"table": [[0, 8], [26, 6], [40, 6]], "rise": {"distribution": "normal", "mean": 0, "std": 0.3}},
    "loads": {
        "seismic": {"coefficient": 0.05, "direction": "+x"},
        "surcharge": {"x": [9, 17], "pressure": 9},
    },
}


def write_studies(root):
    """Write a small study of each kind, each in a folder of its own."""

    def drawn(name, soils=CLAY, model=COARSE, analysis=SAMPLED, **tables):
        (root / name).mkdir()
        write(root / name, soils, model, analysis=analysis, **tables)

    pair = {"m": {"solver": "builtin", **COARSE}, "fine": {"solver": "builtin", "element_size": 2}}
    drawn("lenses", [CLAY, soil(None, 9), soil(None, 40)], lenses=LENSES)
    drawn(
        "water",
        CLAY | {"friction_angle": 5},
        analysis={"method": "subset", "samples": 20, "p0": 0.5},
        **WATER,
    )
    drawn("slices", CLAY, COARSE | {"solver": "spencer"})
    drawn("sweep")
    drawn("runout", analysis=ARFEM | {"target_runs": 20}, models=pair, **HARM)
    edit(
        slopewrap.init(root / "site", example="site"),
        {'"subset"': '"monte_carlo"\nsamples = 12', "0.5\n": "2\n"},
    )
    edit(slopewrap.init(root / "command", example="command"), {'"subset"': '"monte_carlo"', "200": "12"})
    study = slopewrap.init(root / "python", solver="python")
    study.write_text(_sampled(study), encoding="utf-8")
    study = edit(slopewrap.init(root / "calculix", solver="calculix"), {"size = 1": "size = 4"})
    study.write_text(_sampled(study).replace("12", "4") + 'model = "fine"\n', encoding="utf-8")
    (root / "deck").mkdir()
    (root / "deck/slope.inp").write_text(own_deck(), encoding="utf-8")
    study = slopewrap.init(root / "deck", from_file=root / "deck/slope.inp")
    edit(study, {"\ncohesion = 30\n": "\n", "# cohesion": "cohesion", "# correlation": "correlation"})
    study.write_text(_sampled(study), encoding="utf-8")


def _sampled(study):
    head = study.read_text(encoding="utf-8").partition("\n[analysis]")[0]
    return head + '\n[analysis]\nmethod = "monte_carlo"\nsamples = 12\n'


def run(folder, out):
    """Run or sweep the study in a folder, into its subfolder `out`."""
    if folder.name == "sweep":
        return slopewrap.sweep(folder / "study.toml", SWEPT, out=folder / out, workers=1, report=False)
    return slopewrap.run(folder / "study.toml", out=folder / out, workers=1, report=False)


def run_here(folder, out):
    """In a process of its own, which dies without warning part of the way through an interrupted run."""
    from slopewrap.api.commands import run as runs
    from slopewrap.runs.storage.store import Store

    saver = "save_runout" if folder.name == "runout" else "save"
    left = {"runout": 2, "sweep": 19, "calculix": 2, "water": 25}.get(folder.name, 7)
    save = getattr(Store, saver)
    make_record = runs.make_record

    def dying(store, model, rows, *arguments):
        nonlocal left
        if saver == "save":
            rows = rows[:left]
        save(store, model, rows, *arguments)
        left -= len(rows) if saver == "save" else 1
        if left == 0:
            os._exit(9)

    runs.make_record = lambda *inputs: make_record(*inputs).with_results(path="study.toml")
    if out == "interrupted":
        setattr(Store, saver, dying)
    run(folder, out)


def pin(commit):
    """Write the list of names and the zip of runs for the installed release."""
    target = Path(__file__).parent / "releases" / commit
    with tempfile.TemporaryDirectory() as scratch:
        lines = {*surface.names(), *surface.result_keys(Path(scratch, "results"))}
        root = Path(scratch, "studies")
        root.mkdir()
        write_studies(root)
        for folder in sorted(root.iterdir()):
            for out, code in (("finished", 0), ("interrupted", 9)):
                assert subprocess.call([sys.executable, __file__, folder, out]) == code, folder
            for store in folder.glob("finished/**/run.sqlite"):
                opened = {"results": slopewrap.results(store), "status": slopewrap.status(store)}
                store.with_name("keys.json").write_text(
                    json.dumps(sorted({*surface.keys("", opened)})), "utf-8"
                )
        with zipfile.ZipFile(target.with_suffix(".zip"), "x", zipfile.ZIP_LZMA) as archive:
            for path in sorted(root.rglob("*.*")):
                if path.is_file() and path.suffix not in (".png", ".svg") and "jobs" not in path.parts:
                    archive.write(path, path.relative_to(root))
    target.with_suffix(".txt").write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        run_here(Path(sys.argv[1]), sys.argv[2])
    else:
        pin(sys.argv[1])
