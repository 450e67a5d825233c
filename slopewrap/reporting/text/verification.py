"""What `verify` prints."""

from slopewrap.reporting.text.layout import Data, number, paragraphs, table


def verification_text(result: Data) -> str:
    """Write the outcome of a check against published slopes, known slopes or the bundled solver."""
    if "published" in result:
        return _published_text(result["published"])
    if result["passed"]:
        verdict = "Passed: every FS is within 5%."
    else:
        verdict = "Not passed: an FS is unchecked, or off by over 5% (3% from the column Bundled)."
    if "cases" in result:
        return paragraphs(_case_lines(result["cases"]), [verdict])
    if all(model["solver"] == "builtin" for model in result["models"]):
        verdict = "All the models use the bundled solver."
    return paragraphs(*map(_model_lines, result["models"]), [verdict])


def _case_lines(cases: list[Data]) -> list[str]:
    rows = [["Slope", "FS", "Known", "Bundled"]]
    for case in cases:
        factors = (case["fs"], case["expected"], case.get("bundled"))
        rows.append([case["name"], *(number(fs, ".3f") for fs in factors)])
    outcomes = ["", *(case["result"] for case in cases)]  # they follow the table, aligned to the left
    return [f"{line}  {outcome}".rstrip() for line, outcome in zip(table(rows), outcomes, strict=True)]


def _published_text(cases: list[Data]) -> str:
    rows = [("Slope", "Model", "FS", "Published", "Off by", "Allowed", "")]
    for case in cases:
        published = " to ".join(f"{fs:g}" for fs in dict.fromkeys(case["published"]))
        figures = (f"{case['fs']:.3f}", published, f"{case['excess']:+.1%}", f"{case['tolerance']:.0%}")
        rows.append((case["name"], case["model"], *figures, case["result"]))
    failed = sum(case["result"] != "pass" for case in cases)
    verdict = f"{failed} of {len(cases)} checks failed." if failed else f"All {len(cases)} checks passed."
    return paragraphs(table(rows, left=2), [verdict])


def _model_lines(model: Data) -> list[str]:
    headings = {
        "fs": "FS",
        "bundled_fs": "bundled",
        "sliding_volume": "Volume",
        "bundled_sliding_volume": "bundled",
    }
    keys = [key for key in headings if key in model]
    rows = [["Sample", *(headings[key] for key in keys)]]
    for sample in range(len(model["fs"])):
        figures = [number(model[key][sample], ".3f" if "fs" in key else ".3g") for key in keys]
        rows.append([str(sample) if sample else "mean", *figures])
    return [f"Model {model['model']} ({model['solver']})", *table(rows)]
