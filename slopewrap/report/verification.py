"""What `verify` prints."""

from slopewrap.report.text import Data, number, paragraphs, table


def verification_text(found: Data) -> str:
    verdict = (
        "Passed: every FS is within 5%."
        if found["passed"]
        else "Not passed: an FS is off by over 5%, or unchecked."
    )
    if "cases" in found:
        rows = [
            (case["name"], number(case["fs"], ".3f"), f"{case['expected']:.3f}") for case in found["cases"]
        ]
        lines = zip(
            table([("Slope", "FS", "Known"), *rows]),
            ["", *(c["result"] for c in found["cases"])],
            strict=True,
        )
        return paragraphs([f"{line}  {result}".rstrip() for line, result in lines], [verdict])
    compared = any(model["solver"] != "builtin" for model in found["models"])
    return paragraphs(
        *map(_model, found["models"]), [verdict if compared else "All the models use the bundled solver."]
    )


def _model(model: Data) -> list[str]:
    keys = [key for key in ("fs", "bundled_fs", "sliding_volume", "bundled_sliding_volume") if key in model]
    names = {"fs": "FS", "sliding_volume": "Volume"}
    rows = [["Sample", *(names.get(key, "bundled") for key in keys)]]
    for i in range(len(model["fs"])):
        rows.append(
            [str(i or "mean"), *(number(model[key][i], ".3f" if "fs" in key else ".3g") for key in keys)]
        )
    return [f"Model {model['model']} ({model['solver']})", *table(rows)]
