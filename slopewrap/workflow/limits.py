"""Runs that cannot be done, or would not fit in memory."""

from slopewrap.errors import InputError
from slopewrap.execution import machine
from slopewrap.study.analysis import Analysis
from slopewrap.workflow import surrogate


def check_sampling(analysis: Analysis, size: int, planned: int) -> None:
    """`size` is that of a vector, and `planned` counts the first stage's analyses."""
    if not size:
        raise InputError(
            "soils: nothing is random, so there is nothing to sample. Give a property a distribution, as "
            'in cohesion = { distribution = "lognormal", mean = 30, cov = 0.3 }.'
        )
    if analysis.method == "importance" and planned > (analysis.samples + 5000) * analysis.repeats:
        raise InputError(
            "analysis.method: 'importance' needs gradients, and this solver's would take two analyses "
            f'for each of {size:,} variables. Use solver = "builtin", or method = "subset".'
        )
    count = analysis.samples * analysis.repeats
    levels = (analysis.levels or min(analysis.max_levels, 5)) * analysis.has_chains
    vectors = 4 * size * (2 * levels + 2) * analysis.samples if levels else 0
    if analysis.method == "arfem":
        vectors += 4 * size * (levels + 1) * (analysis.sub_bins or analysis.samples) * analysis.repeats
    vectors += 4 * size * analysis.samples * (analysis.method == "latin_hypercube")
    if analysis.surrogate:
        surrogate.check_installed(analysis.surrogate)
    refuse_beyond_memory(
        f"analysis.samples: asks for {count:,} samples of {size:,} variables",
        vectors + 800 * count * max(levels, 1),
        "Use fewer, or raise field.variance_error.",
    )


def refuse_beyond_memory(what: str, needed: float, advice: str) -> None:
    if needed > machine.memory():
        raise InputError(
            f"{what}, which need about {needed / 1e9:,.1f} GB of memory; {machine.memory() / 1e9:.1f} GB "
            f"are free. {advice}"
        )
