"""Run slopewrap with its default settings on the generated slopes, and compare it with their references.

python benchmarks/generated.py FOLDER [--set development|uniform|field|3d] [--seeds 0 1 2] [--jobs 2]

Each slope's result is kept in FOLDER, so the same command continues where it stopped. Use a new folder
after a change to slopewrap.
"""

import argparse
import json
import math
import os
import pickle
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir, nullcontext
from functools import partial
from pathlib import Path
from unittest.mock import patch

from generated_studies import SEEDS, read_references, study_text

import slopewrap

HEADING = (
    f"{'seed':>5} {'reference':>9} {'+-':>4} {'pf':>9} {'ratio':>8} {'covered':>7} "
    f"{'FS':>6} {'error':>7} {'solve s':>7} {'run s':>6}  leading mode; warnings"
)


def map_here(pool, job, inputs, workers):
    """What a worker does, in this process, since starting one takes longer than many of these runs."""
    if not len(inputs):
        return
    with chdir(pool._folder):
        if getattr(pool, "job", None) is not job:
            pool.job = job
            pool.function = pickle.loads(pickle.dumps(job)).prepare()
        results = list(enumerate(map(pool.function, inputs)))
    yield results


def attempt(command, keys: list[str]) -> dict:
    """Some keys of a command's result, or its error."""
    start = time.perf_counter()
    try:
        result = command()
        outcome = {key: result[key] for key in keys}
        outcome["warnings"] = sorted({warning["code"] for warning in result["warning_details"]})
    except Exception as error:  # whatever goes wrong is a miss, and the other slopes are still run
        outcome = {"error": f"{type(error).__name__}: {error}"}
    return outcome | {"seconds": time.perf_counter() - start}


def result_of(folder: Path, with_worker: bool, line: dict) -> dict:
    slope_folder = folder / str(line["seed"])
    saved = slope_folder / "result.json"
    study = slope_folder / "study.toml"
    if saved.exists() and study.read_text(encoding="utf-8") == study_text(line):
        return json.loads(saved.read_text(encoding="utf-8"))
    saved.unlink(missing_ok=True)
    slope_folder.mkdir(parents=True, exist_ok=True)
    study.write_text(study_text(line), encoding="utf-8")
    with nullcontext() if with_worker else patch("slopewrap.runs.workers.pool.Pool.map", map_here):
        result = {
            "solve": attempt(partial(slopewrap.solve, study), ["fs"]),
            "run": attempt(partial(slopewrap.run, study, report=False, workers=1), ["pf", "pf_interval"]),
        }
    saved.write_text(json.dumps(result), encoding="utf-8")
    return result


class Comparison:
    """One slope's result beside its reference. An error counts as a Pf of 0 and an FS that is infinite."""

    def __init__(self, line: dict, result: dict) -> None:
        self.line, self.solve, self.run = line, result["solve"], result["run"]
        self.seed = line["seed"]
        self.pf = self.run.get("pf") or 0.0
        self.ratio = self.pf / line["pf"]
        self.fs_error = self.solve.get("fs", math.inf) / line["fs"] - 1

    def covers(self, reference_error: float = 0.0) -> bool:
        """Whether the interval holds the reference, once it is widened by this error of ln Pf."""
        if not self.run.get("pf_interval"):
            return False
        low, high = self.run["pf_interval"]
        if not (low and self.pf):
            return low <= self.line["pf"] <= high
        reach = math.log((low if self.ratio > 1 else high) / self.pf)
        return abs(math.log(self.ratio)) <= math.hypot(reach, 1.96 * reference_error)

    def __str__(self) -> str:
        line = self.line
        notes = sorted({*self.solve.get("warnings", ()), *self.run.get("warnings", ())})
        notes += [outcome["error"] for outcome in (self.solve, self.run) if "error" in outcome]
        return (
            f"{self.seed:5} {line['pf']:9.2e} {line['pf_error']:4.0%} {self.pf:9.2e} {self.ratio:8.3g} "
            f"{'yes' if self.covers() else 'NO':>7} {line['fs']:6.3f} {self.fs_error:+7.1%} "
            f"{self.solve['seconds']:7.1f} {self.run['seconds']:6.1f}  "
            f"{line['modes'][0]['name']}; {', '.join(notes)}"
        )


def print_totals(comparisons: list[Comparison]) -> None:
    count = len(comparisons)
    covered = sum(each.covers() for each in comparisons)
    nearly_covered = sum(each.covers(each.line["pf_error"]) for each in comparisons)
    low_seeds = [each.seed for each in comparisons if each.ratio < 1 / 3]
    error_seeds = [each.seed for each in comparisons if "error" in each.run or "error" in each.solve]
    by_ratio = sorted(comparisons, key=lambda each: each.ratio)
    by_fs_error = sorted(comparisons, key=lambda each: -abs(each.fs_error))
    seconds = sum(each.solve["seconds"] + each.run["seconds"] for each in comparisons)

    def ratios(chosen: list[Comparison]) -> str:
        return ", ".join(f"{each.ratio:.3g} (seed {each.seed})" for each in chosen)

    print(f"\nIntervals that cover: {covered} of {count}, {covered / count:.0%}")
    print(
        f"The same, allowing for the references' own errors: {nearly_covered}, {nearly_covered / count:.0%}"
    )
    print(f"Low by more than three times: {len(low_seeds)} {low_seeds}")
    print(f"Stopped with an error: {len(error_seeds)} {error_seeds}")
    print(f"Lowest ratios: {ratios(by_ratio[:3])}")
    print(f"Highest ratios: {ratios(by_ratio[::-1][:3])}")
    print(
        "Worst errors of solve:",
        ", ".join(f"{each.fs_error:+.1%} (seed {each.seed})" for each in by_fs_error[:3]),
    )
    print(f"Seconds for each slope: {seconds / count:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set", choices=list(SEEDS), default="development")
    parser.add_argument("--seeds", type=int, nargs="+", help="only these seeds of the set")
    parser.add_argument("--jobs", type=int, default=1, help="the number of slopes at a time")
    parser.add_argument(
        "--worker", action="store_true", help="solve in a worker process, as a user's run does"
    )
    arguments = parser.parse_args()
    lines = read_references(arguments.set)
    if arguments.seeds:
        lines = [line for line in lines if line["seed"] in arguments.seeds]
    if not lines:
        parser.error(f"the set {arguments.set} has no such slopes")

    # slopewrap loads NumPy late, so these still take effect.
    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))
    analyse = partial(result_of, arguments.folder.absolute(), arguments.worker)
    comparisons = []
    print(HEADING)
    with ProcessPoolExecutor(arguments.jobs) if arguments.jobs > 1 else nullcontext() as executor:
        results = executor.map(analyse, lines) if executor else map(analyse, lines)
        for line, result in zip(lines, results, strict=True):
            comparisons.append(Comparison(line, result))
            print(comparisons[-1], flush=True)
    print_totals(comparisons)


if __name__ == "__main__":
    main()
