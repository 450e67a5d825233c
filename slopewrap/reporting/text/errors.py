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
    """Tabulate each source of error, with the factor by which it may change Pf."""
    errors = summary.errors
    if not (errors and errors.sampling and summary.pf_interval):
        return []
    highest_pf = errors.sampling * summary.pf
    sources = [
        ("Sampling", errors.sampling, f"by this alone, Pf may be as high as {highest_pf:.2e}"),
        ("Mesh", errors.mesh, _mesh_remark(summary)),
        ("Soils' means", errors.mean, _means_remark(errors.pf_with_known_means)),
    ]
    rows = [(name, f"{factor:.3g}" if factor else "-", remark) for name, factor, remark in sources]
    return [("Error", "Factor on Pf", ""), *rows]


def _mesh_remark(summary: Summary) -> str:
    check = summary.mesh_check
    if not check:
        return "not checked"
    if summary.is_on_mesh:
        return f"FS would be {check.fs_ratio:.3f} times as large on a perfect mesh, and Pf {check.pf:.2e}"
    return (
        f"corrected: FS is {check.fs_ratio:.3f} +- {check.fs_ratio_std:.3f} times that on the mesh, "
        f"where Pf is {summary.pf_on_mesh:.2e}"
    )


def _means_remark(pf_with_known_means: float | None) -> str:
    if not pf_with_known_means:
        return "not estimated; it needs a mean_cov and some failures"
    pf = f"about {pf_with_known_means:.1e}" if pf_with_known_means > 1e-15 else "negligible"
    return f"Pf would be {pf} if they were as given"


def first_remedy(summary: Summary) -> str:
    """Say how to reduce the largest error, or nothing if sampling is the only one that was estimated."""
    errors = summary.errors
    if errors and errors.largest and (errors.mesh or errors.mean):
        return _REMEDIES[errors.largest]
    return ""
