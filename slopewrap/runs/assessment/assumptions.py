"""What an assessment or a design takes for granted, in words."""

from collections.abc import Iterator

from slopewrap.model.project import Project
from slopewrap.runs.assessment import eurocode
from slopewrap.runs.assessment.curve import Curve
from slopewrap.runs.assessment.length import SECTION_LENGTH, VULNERABLE_SHARE
from slopewrap.runs.assessment.results import LengthEffect

_FORMS = {
    "power": "the logarithm of the load is straight in that of the return period (a power law)",
    "exponential": "the load is straight in the logarithm of the return period (an exponential tail)",
}


def of_the_model(project: Project, is_mesh_checked: bool) -> Iterator[str]:
    """The sentences on what counts as failure, on the solver and its mesh, and on the Eurocode check."""
    analysis = project.analysis
    yield (
        f"The slope fails when {'FS' if analysis.response == 'fs' else 'the load factor'} is below "
        f"{analysis.threshold:g}. No other way of failing, such as piping or overtopping, is counted."
    )
    yield "The soil's statistics are taken as right, and its strength as not changing with time."
    if analysis.model_factor == 1 and analysis.model_error == 0:
        yield "The solver is taken to have no error of its own, since the study has no model_factor."
    if is_mesh_checked:
        yield (
            "The figures are for elements of no size. The error of the mesh was found once for each kind of "
            "slide, and that factor on FS is applied under every load."
        )
    else:
        yield "The figures are for this mesh, whose error is not counted."
    yield (
        "A field's values at the design point are averages along the slip surface. Characteristic values "
        "are 5% fractiles of those averages, on the unfavourable side; that of a unit weight is its mean."
    )
    yield (
        f"The check by EN 1997-1:2004 uses its recommended sets M2 and A2: {eurocode.DRAINED} on c' and "
        f"tan(phi'), {eurocode.UNDRAINED} on undrained strength, and {eurocode.VARIABLE_LOAD} on each "
        "surcharge and line load that is not permanent, or 0 where that is worse. Water, slurry, an "
        "earthquake, reinforcement and a model file's own loads have a factor of 1. A number that is not "
        "random is taken as characteristic. It uses no evidence, no length and no correction for the mesh. "
        "Your national annex may differ."
    )


def of_the_curve(curve: Curve, length: LengthEffect | None) -> Iterator[str]:
    """The sentences on the load, the hazard, the evidence and the length effect."""
    table = curve.table
    yield (
        f"Each load replaces the study's own {table.load}. A more severe load passes through the milder ones."
    )
    if hazard := curve.hazard:
        yield (
            "The soil and all other random values are the same in every year. The most severe loads of "
            "the years are independent, and one of a return period T is exceeded in a year with "
            "probability 1 / T."
        )
        yield (
            f"Between the hazard's rows, {_FORMS[hazard.form]}. Its first and last segments are extended "
            f"in the same way, below {hazard.periods[0]:g} and beyond {hazard.periods[-1]:g} years."
        )
        yield "The annual figures are for the first year. Later ones are lower, if the slope has stood."
    if table.survived is not None:
        yield f"The same slope, in the same state, has survived a load of exactly {table.survived:g}."
    if table.failed is not None:
        yield (
            f"The same slope failed under {table.failed:g}. The figures are for it as it was, in the same "
            "ground."
        )
    if length and length.source == "field":
        yield f"The section and its statistics are the same all along {length.length:g} m, as is the load."
    elif length:
        yield (
            f"By the Dutch rule, with a = {VULNERABLE_SHARE} and b = {SECTION_LENGTH} m, {length.length:g} m "
            f"count as {length.sections:.3g} sections. They are independent, given the load."
        )
