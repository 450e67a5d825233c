"""What `verify` prints."""

from slopewrap.reporting.text.layout import Data, number, paragraphs, table


def verification_text(found: Data) -> str:
    if "published" in found:
        return _published(found)
    verdict = (
        "Passed: every FS is within 5%."
        if found["passed"]
        else "Not passed: an FS is unchecked, or off by over 5% (3% from the column Bundled)."
    )
    if "cases" in found:
        rows = [
            (
                case["name"],
                number(case["fs"], ".3f"),
                number(case["expected"], ".3f"),
                number(case.get("bundled"), ".3f"),
            )
            for case in found["cases"]
        ]
        lines = zip(
            table([("Slope", "FS", "Known", "Bundled"), *rows]),
            ["", *(c["result"] for c in found["cases"])],
            strict=True,
        )
        return paragraphs([f"{line}  {result}".rstrip() for line, result in lines], [verdict])
    compared = any(model["solver"] != "builtin" for model in found["models"])
    return paragraphs(
        *map(_model, found["models"]), [verdict if compared else "All the models use the bundled solver."]
    )


def _published(found: Data) -> str:
    rows = [("Slope", "Model", "FS", "Published", "Off by", "Allowed", "")]
    for case in found["published"]:
        known = " to ".join(f"{fs:g}" for fs in dict.fromkeys(case["published"]))
        figures = f"{case['fs']:.3f}", known, f"{case['excess']:+.1%}", f"{case['tolerance']:.0%}"
        rows.append((case["name"], case["model"], *figures, case["result"]))
    failed = sum(case["result"] != "pass" for case in found["published"])
    verdict = (
        f"{failed} of {len(rows) - 1} checks failed." if failed else f"All {len(rows) - 1} checks passed."
    )
    return paragraphs(table(rows, left=2), [verdict])


def _model(model: Data) -> list[str]:
    keys = [key for key in ("fs", "bundled_fs", "sliding_volume", "bundled_sliding_volume") if key in model]
    names = {"fs": "FS", "sliding_volume": "Volume"}
    rows = [["Sample", *(names.get(key, "bundled") for key in keys)]]
    for i in range(len(model["fs"])):
        rows.append(
            [str(i or "mean"), *(number(model[key][i], ".3f" if "fs" in key else ".3g") for key in keys)]
        )
    return [f"Model {model['model']} ({model['solver']})", *table(rows)]
