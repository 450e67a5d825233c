"""The ground of a study, with its site data, and what can be said of it."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.ground.fields.correlation import MODELS, distances
from slopewrap.ground.ground import Ground
from slopewrap.model.geometry.mesh_size import shortest_scales
from slopewrap.model.results import CorrelationLengths, FieldFacts


def misfits(ground: Ground) -> Iterator[StudyWarning]:
    """Warn of site data that are rougher than the correlation allows, since kriging swings between them."""
    conditioned = {
        f"soils.{name}": (soil.kriging, "readings", "an error") for name, soil in ground.soils.items()
    }
    for key, boundary in ground.strata.boundaries.items():
        conditioned[key] = boundary.kriging, "picks", "a pick_error"
    for key, (kriging, data, remedy) in conditioned.items():
        if not kriging:
            continue
        misfit = kriging.misfit  # chi-squared for each datum
        count = len(kriging.scores.values)
        if misfit > max(2, chdtri(count, 1e-3) / count):
            warning = StudyWarning(
                "rough-data",
                key,
                f"{key}: its {data} scatter {misfit**0.5:.2g} times as much as its spread and correlation "
                "allow.",
                f"Give them {remedy}, or use a larger spread, a shorter scale or a rougher model.",
            )
            if misfit > 50:
                raise InputError(str(warning))
            yield warning


def resolution_warnings(
    ground: Ground, name: str, size: list[float], is_column: bool
) -> Iterator[StudyWarning]:
    """Warn where elements of this size cannot follow the ground's fields, boundaries or lenses."""

    def too_coarse(problem: str, remedy: str) -> StudyWarning:
        return StudyWarning("coarse-for-ground", "", problem, remedy).about(f"models.{name}")

    scales = shortest_scales(ground.study) * [np.inf if is_column else 1, 1, 1]
    is_too_large = np.array(size) > 0.501 * scales[: len(size)]
    if is_too_large.any():
        axis = int(is_too_large.argmax())
        yield too_coarse(
            f"has elements of {size[axis]:.3g} m along {'xyz'[axis]}, over half the scale of fluctuation "
            f"({scales[axis]:.3g} m).",
            "The mesh cannot follow the field; use smaller elements.",
        )
    for key, boundary in ground.strata.boundaries.items():
        if size[1] > boundary.table.std:
            yield too_coarse(
                f"has elements {size[1]:.3g} m high, more than the std of {key}.",
                "A boundary moves by whole elements, so use smaller ones.",
            )
    if ground.study.lenses and ground.study.analysis and ground.study.analysis.kind.has_chains:
        remedy = "Where lenses decide failure, Monte Carlo is about as precise."
        yield StudyWarning(
            "chains-in-lenses", "analysis.method", "Chains move slowly through lenses.", remedy
        )
    lenses = ground.strata.chain.describe()["soils"] if ground.strata.chain else {}
    for soil, lens in lenses.items():
        if size[1] > lens["thickness"] / 2:
            yield too_coarse(
                f"has elements {size[1]:.3g} m high, over half the mean thickness of the lenses of {soil}.",
                "A slip cannot follow them, so use smaller ones.",
            )


def describe_fields(ground: Ground) -> dict[str, FieldFacts]:
    """How the random field of each soil that has one is drawn."""
    described = {}
    settings = ground.study.field
    for name, soil_field in ground.soils.items():
        correlation = soil_field.soil.correlation
        if correlation and soil_field.generator:
            model = MODELS[correlation.model]
            lateral, vertical, axial = distances(correlation)
            lengths = {"horizontal": lateral, "vertical": vertical, "axial": axial}
            described[name] = FieldFacts(
                model=correlation.model,
                formula=model.formula,
                distance=CorrelationLengths(**lengths),
                scale_of_fluctuation=CorrelationLengths(
                    **{key: length * model.scale for key, length in lengths.items()}
                ),
                dip=correlation.dip,
                method=settings.method,
                local_average=settings.local_average,
                grid=list(soil_field.generator.grid),
                terms=soil_field.generator.size,
                variance_error=soil_field.generator.variance_error,
                readings=sum(len(readings.values) for readings in ground.readings if readings.soil == name),
                data=len(soil_field.kriging.scores.values) if soil_field.kriging else 0,
            )
    return described
