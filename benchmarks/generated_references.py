"""Compute the references of generated slopes, and append them to generated_references.jsonl.

python benchmarks/generated_references.py development
python benchmarks/generated_references.py held-out
python benchmarks/generated_references.py known      # check the method on slopes with known answers

Seeds that the file already holds are skipped. The same seed always gives the same slope.
"""

import argparse
import json
import math
import time
from pathlib import Path

import numpy as np
from generated_fields import field_reference
from generated_known import KNOWN
from generated_modes import Mode, Union, Variables, correct_for_mesh, correct_for_shape, find_modes
from generated_oracles import BearingView, Unsuitable, View, views_of
from generated_section import Slope
from generated_slopes import SlopeDraw, rounded
from generated_studies import DATA, SEEDS, kind_of, read_references
from generated_tuning import check_plausible, scale_strengths, tune
from scipy import optimize, special

from slopewrap.core.errors import InputError

ATTEMPTS = 12
LARGEST_ERROR = 0.35  # of ln Pf. A reference with more could not show that an answer is three times too low.
FIELD_AVERAGING = 0.65  # about the deviation of a field's mean along a slide, over that at a point


def reference_line(seed: int) -> dict:
    start = time.process_time()
    kind = kind_of(seed)
    redrawn = []
    for attempt in range(ATTEMPTS):
        draw = SlopeDraw(seed, kind, attempt)
        try:
            reference = _tuned_reference(draw)
        except (Unsuitable, InputError) as error:
            redrawn.append(str(error).rpartition("study.toml: ")[2])
            continue
        return {
            "kind": kind,
            "seed": seed,
            **reference,
            "features": [draw.shape, draw.fill, *sorted(draw.features)],
            "redrawn": redrawn,
            "seconds": round(time.process_time() - start, 1),
            "study": draw.slope.tables(draw.slope.quantities, mirrored=draw.mirrored),
        }
    raise Unsuitable(f"seed {seed} gave no suitable slope: {redrawn}")


def _tuned_reference(draw: SlopeDraw) -> dict:
    slope = draw.slope
    views = views_of(slope)
    if draw.is_field:
        for mode in draw.modes:
            mode.index *= FIELD_AVERAGING
    tune(slope, draw.modes, views)
    check_plausible(slope)
    if draw.is_field:
        reference = field_reference(slope, views["whole"].element_size, draw.index)
        reference |= mean_reference(views, Variables(slope))
    else:
        reference = uniform_reference(slope, views, _modes_at_index(slope, views, draw.index))
    check_plausible(slope)
    if not 1.95 < reference["index"] < 6.05:
        raise Unsuitable("the index is out of range")
    if reference["pf_error"] > LARGEST_ERROR:
        raise Unsuitable("the reference is too uncertain")
    return reference


def _modes_at_index(slope: Slope, views: dict[str, View], index: float) -> list[Mode]:
    """The modes, after all the strengths have been scaled if the union's index was far from this one."""
    variables = Variables(slope)
    modes = find_modes(views, variables)
    union_index = Union(modes, variables).index
    if abs(union_index - index) < 0.3 and 2.1 < union_index < 5.9:
        return modes
    wanted = index + modes[0].index - union_index

    def shortfall(factor: float) -> float:
        points = [mode.tangent.design_point(variables, factor * mode.ratio, mode.point) for mode in modes]
        return wanted - min((np.linalg.norm(point) for point in points if point is not None), default=9)

    if shortfall(0.6) * shortfall(1.6) > 0:
        raise Unsuitable("the index is out of range")
    scale_strengths(slope, optimize.brentq(shortfall, 0.6, 1.6, xtol=0.002))
    check_plausible(slope)
    return find_modes(views, Variables(slope))


def uniform_reference(slope: Slope, views: dict[str, View], modes: list[Mode]) -> dict:
    variables = Variables(slope)
    correct_for_mesh(modes, variables)
    correct_for_shape(modes, variables)
    union = Union(modes, variables)
    if any(_is_frictional_bearing(mode.view) and mode.share > 0.01 for mode in modes):
        raise Unsuitable("the edge of a load fails, in a slide of no size")
    # The meshes' errors may all have one sign, but those of the sampled shapes are independent.
    gains = [mode.share * mode.steepness(variables) for mode in modes]
    mesh_error = sum(gain * mode.mesh_error for gain, mode in zip(gains, modes, strict=True))
    shape_errors = [gain * mode.shape_error for gain, mode in zip(gains, modes, strict=True)]
    at_mean = mean_reference(views, variables)
    leader = max(modes, key=lambda mode: mode.share)
    return {
        "pf": rounded(union.pf),
        "pf_error": round(math.hypot(union.error, mesh_error, *shape_errors), 3),
        "index": round(union.index, 2),
        **at_mean,
        "is_hidden": bool(leader.fs(variables.means) > 1.1 * at_mean["fs"]),
        "modes": [
            {"name": mode.name(variables), "index": round(mode.index, 2), "share": round(mode.share, 3)}
            for mode in sorted(modes, key=lambda mode: -mode.share)
            if mode.share >= 0.0005
        ],
    }


def mean_reference(views: dict[str, View], variables: Variables) -> dict:
    """The converged FS at the mean values, which is the least of the views'."""
    rough = {name: view.usual_ratio * view.solve(variables.means).fs for name, view in views.items()}
    candidates = []
    for name in sorted(rough, key=rough.get):
        if candidates and rough[name] > 1.12 * min(candidates)[0]:
            break
        if converged := views[name].converged(variables.means):
            candidates.append((*converged[1:], name))
    fs, error, name = min(candidates)
    if _is_frictional_bearing(views[name]):
        raise Unsuitable("the edge of a load fails, in a slide of no size")
    return {"fs": round(fs, 4), "fs_error": round(error, 4), "fs_view": name}


def _is_frictional_bearing(view: View) -> bool:
    return isinstance(view, BearingView) and view.is_frictional


def held_out_seeds() -> list[int]:
    """The three sets interleaved, so that a run which is stopped early has its share of each."""
    places = {}
    for kind in ("uniform", "field", "3d"):
        for number, seed in enumerate(SEEDS[kind]):
            places[seed] = number / len(SEEDS[kind])
    return sorted(places, key=places.get)


def check_known() -> None:
    for name, (slope, known_pf) in KNOWN.items():
        views = views_of(slope)
        reference = uniform_reference(slope, views, find_modes(views, Variables(slope)))
        print(f"{name}: known Pf {known_pf:.3g}, index {-special.ndtri(known_pf):.2f}; {reference}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("set", choices=[*SEEDS, "held-out", "known"])
    parser.add_argument("--seeds", type=int, nargs="+", help="only these seeds of the set")
    parser.add_argument("--data", type=Path, default=DATA, help="the file to append to")
    arguments = parser.parse_args()
    if arguments.set == "known":
        check_known()
        return
    arguments.data.touch()
    done = {line["seed"] for line in read_references(path=arguments.data)}
    for seed in held_out_seeds() if arguments.set == "held-out" else SEEDS[arguments.set]:
        if seed in done or (arguments.seeds and seed not in arguments.seeds):
            continue
        try:
            line = reference_line(seed)
        except Unsuitable as error:
            print(f"Left out: {error}", flush=True)
            continue
        with arguments.data.open("a", encoding="utf-8") as data:
            data.write(json.dumps(line, separators=(",", ":")) + "\n")
        print({key: value for key, value in line.items() if key != "study"}, flush=True)


if __name__ == "__main__":
    main()
