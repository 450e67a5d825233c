"""Run published verification problems: python benchmarks/corpus.py FILE [--json] [--needs WORD ...]

FILE is a list of cases in the corpus's schema. Programs differ by several per cent, so a case counts as
within 3% if each of its quantities that ran is within 3% of one of the values published for it.
"""

import argparse
import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import shapely
from corpus_studies import NotRun, body, flow_study, stability_study

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

OF_THE_FLOW = ("flow", "head", "water_table_y", "water_table_max", "exit_y")
TOLERANCE = 0.03
KINDS = {"given surfaces": 0.01, "searches": TOLERANCE, "finite elements": TOLERANCE, "flows": TOLERANCE}


def rows_of(case):
    known = {}

    def once(key, function, *arguments):
        if key not in known:
            try:
                known[key] = function(case, *arguments), None
            except (NotRun, slopewrap.InputError, slopewrap.RunError) as error:
                known[key] = None, str(error).split("study.toml: ")[-1]
            except Exception as error:  # one odd case must not lose the rest
                known[key] = None, f"a fault in the program: {error!r}"
        return known[key]

    for number, answer in enumerate(case["answers"]):
        method, surface = answer["method"], answer["surface"]
        if method in OF_THE_FLOW:
            values, why_not = once("flow", flow_values)
            value = values and values[number]
            why_not = why_not or ("the flow has no such point" if value is None else None)
        else:
            value, why_not = once((method, surface), factor_of_safety, method, surface)
        about = {
            key: answer[key] for key in ("method", "surface", "published", "by", "point") if key in answer
        }
        yield {"id": case["id"]} | about | {"value": value, "why_not": why_not}


def factor_of_safety(case, method, surface):
    """In this process, since to start a worker takes longer than most solves."""
    with tempfile.TemporaryDirectory() as folder:
        path = slopewrap.Study(**stability_study(case, method, surface)).save(Path(folder, "study.toml"))
        return build_model(Project(path, sampling=False), "own", Path(folder)).prepare()(None)[0]


def flow_values(case):
    """One for each answer."""
    (tables, lift), shape = flow_study(case), body(case)
    wanted = [_points(shape, answer) for answer in case["answers"]]
    result = slopewrap.seepage(slopewrap.Study(**tables), at=np.concatenate(wanted).reshape(-1, 2))
    parts = np.split(np.array(result["pressure_heads"]) - lift, np.cumsum([len(group) for group in wanted]))
    values = []
    for answer, points, heads in zip(case["answers"], wanted, parts, strict=False):
        if answer["method"] == "flow":
            values.append(result["flow"])
        elif answer["method"] == "exit_y":
            values.append(result["exit_point"] and result["exit_point"][1])
        elif answer["method"] == "head":
            values.append(float(heads[0] + points[0, 1]))
        else:
            levels = [
                _level(points[group, 1], heads[group])
                for group in points[:, 0] == np.unique(points[:, 0])[:, None]
            ]
            values.append(max((level for level in levels if level is not None), default=None))
    return values


def _points(shape, answer):
    """Where the pressure is needed: at one point, or down some verticals."""
    left, bottom, right, top = shape.bounds
    if answer["method"] == "head":
        return np.array([answer["point"]], dtype=float)
    xs = {"water_table_y": answer.get("point", [0])[:1], "water_table_max": np.linspace(left, right, 101)}
    lines = (shapely.LineString([(x, bottom), (x, top)]) for x in xs.get(answer["method"], []))
    inside = [shapely.segmentize(line.intersection(shape), (top - bottom) / 200) for line in lines]
    return shapely.get_coordinates(inside)


def _level(y, heads):
    """The top of the highest soil that has a positive pressure."""
    y, heads = y[order := np.argsort(y)], heads[order]
    if not (wet := np.flatnonzero(heads >= 0)).size:
        return None
    pair = slice(wet[-1], wet[-1] + 2)
    return float(np.interp(0, -heads[pair], y[pair]))


def errors_of(rows):
    """For each quantity that ran, its difference from the nearest published value, and that row."""
    by_search = defaultdict(list)
    for row in rows:
        if row["value"] is not None:
            error = row["value"] / row["published"] - 1 if row["published"] else row["value"]
            method = "spencer" if row["method"] == "reference" else row["method"]
            by_search[method, row["surface"] or "search_circular", str(row.get("point"))].append((error, row))
    return [min(candidates, key=lambda pair: abs(pair[0])) for candidates in by_search.values()]


def kind_of(row):
    if row["method"] in OF_THE_FLOW:
        return "flows"
    return (
        "finite elements"
        if row["method"] == "fe"
        else "given surfaces"
        if row["surface"] == "given"
        else "searches"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--needs", nargs="+", help="only the cases that need one of these")
    parser.add_argument("--ids", nargs="+", help="only these cases")
    options = parser.parse_args()
    cases = json.loads(options.file.read_text(encoding="utf-8"))
    cases = [case for case in cases if not options.needs or set(options.needs) & set(case["needs"])]
    cases = [case for case in cases if not options.ids or case["id"] in options.ids]
    every, ran, close, by_kind = [], 0, 0, defaultdict(list)
    for case in cases:
        every += (rows := list(rows_of(case)))
        errors = errors_of(rows)
        misses = [(error, row) for error, row in errors if abs(error) > KINDS[kind_of(row)]]
        ran, close = (
            ran + bool(errors),
            close + (bool(errors) and max(abs(e) for e, _ in errors) <= TOLERANCE),
        )
        for error, row in errors:
            by_kind[kind_of(row)].append(abs(error))
        worst = (
            f"{max(abs(error) for error, _ in errors):.1%} at worst"
            if errors
            else f"not run: {rows[0]['why_not']}"
        )
        lines = [f"{case['id']:10} {worst}"]
        for error, row in misses:
            where = row.get("point") or row["surface"] or ""
            lines.append(
                f"    {row['method']} {where}: {row['value']:.4g} for {row['published']:.4g} ({error:+.1%})"
            )
        lines += {
            f"    {row['method']} not run: {row['why_not']}": 0 for row in rows if errors and row["why_not"]
        }
        print(*lines, sep="\n", file=sys.stderr if options.json else sys.stdout, flush=True)
    lines = [f"{ran} of {len(cases)} cases ran, and {close} are within 3%."]
    for kind, misfits in by_kind.items():
        lines.append(
            f"{kind}: {sum(e <= KINDS[kind] for e in misfits)} of {len(misfits)} within {KINDS[kind]:.0%}"
        )
    print(*lines, sep="\n", file=sys.stderr if options.json else sys.stdout)
    if options.json:
        print(json.dumps(every, indent=1))


if __name__ == "__main__":
    main()
