"""The errors of sampling, of the mesh and of the soils' means, side by side."""

from slopewrap.reporting.text.layout import Rows
from slopewrap.runs.results import Summary

_REMEDIES = {
    "sampling": "Sampling is the largest error that was estimated. Reduce it first, with cov or repeats in "
    "[analysis].",
    "mesh": "The mesh changes Pf most. To make that correction smaller, use a smaller element_size or, if it "
    "is refined, more max_unknowns.",
    "mean": "The soils' means are the largest source of Pf. Reduce their uncertainty first, with more site "
    "data.",
}


def error_rows(summary: Summary) -> Rows:
    if not ((errors := summary.errors) and errors.sampling and summary.pf_interval):
        return []
    check = summary.mesh_check
    mesh = "not checked"
    if check and summary.is_on_mesh:
        mesh = f"FS would be {check.fs_ratio:.3f} times as large on a perfect mesh, and Pf {check.pf:.2e}"
    elif check:
        mesh = (
            f"corrected: FS is {check.fs_ratio:.3f} +- {check.fs_ratio_std:.3f} times that on the mesh, "
            f"where Pf is {summary.pf_on_mesh:.2e}"
        )
    mean = "not estimated; it needs a mean_cov and some failures"
    if errors.pf_with_known_means:
        known = errors.pf_with_known_means
        mean = f"Pf would be {f'about {known:.1e}' if known > 1e-15 else 'negligible'} if they were as given"
    rows = [
        (
            "Sampling",
            errors.sampling,
            f"by this alone, Pf may be as high as {errors.sampling * summary.pf:.2e}",
        ),
        ("Mesh", errors.mesh, mesh),
        ("Soils' means", errors.mean, mean),
    ]
    shown = [(name, f"{factor:.3g}" if factor else "-", words) for name, factor, words in rows]
    return [("Error", "Factor on Pf", ""), *shown]


def first_remedy(summary: Summary) -> str:
    """Only where there are errors to compare."""
    errors = summary.errors
    return _REMEDIES[errors.largest] if errors and errors.largest and (errors.mesh or errors.mean) else ""
