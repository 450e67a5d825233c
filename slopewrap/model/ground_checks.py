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
    """Kriging swings wildly between data that are rougher than the correlation allows."""
    owners = {f"soils.{name}": (soil.kriging, "readings", "an error") for name, soil in ground.soils.items()}
    owners |= {key: (own.kriging, "picks", "a pick_error") for key, own in ground.strata.boundaries.items()}
    for key, (kriging, data, remedy) in owners.items():
        if kriging and (misfit := kriging.misfit) > max(2, chdtri(n := len(kriging.scores.values), 1e-3) / n):
            found = StudyWarning(
                "rough-data",
                key,
                f"{key}: its {data} scatter {misfit**0.5:.2g} times as much as its spread and correlation "
                "allow.",
                f"Give them {remedy}, or use a larger spread, a shorter scale or a rougher model.",
            )
            if misfit > 50:
                raise InputError(str(found))
            yield found


def resolution_warnings(
    ground: Ground, name: str, size: list[float], is_column: bool
) -> Iterator[StudyWarning]:
    """For a model whose answers are final, with elements of this size."""

    def too_coarse(problem: str, remedy: str) -> StudyWarning:
        return StudyWarning("coarse-for-ground", "", problem, remedy).about(f"models.{name}")

    scales = shortest_scales(ground.study) * [np.inf if is_column else 1, 1, 1]
    for axis in np.flatnonzero(np.array(size) > 0.501 * scales[: len(size)])[:1]:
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
    for soil, lens in (ground.strata.chain.describe()["soils"] if ground.strata.chain else {}).items():
        if size[1] > lens["thickness"] / 2:
            yield too_coarse(
                f"has elements {size[1]:.3g} m high, over half the mean thickness of the lenses of {soil}.",
                "A slip cannot follow them, so use smaller ones.",
            )


def describe_fields(ground: Ground) -> dict[str, FieldFacts]:
    described = {}
    settings = ground.study.field
    for name, own in ground.soils.items():
        if (correlation := own.soil.correlation) and own.generator:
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
                grid=list(own.generator.grid),
                terms=own.generator.size,
                variance_error=own.generator.variance_error,
                readings=sum(len(each.values) for each in ground.readings if each.soil == name),
                data=len(own.kriging.scores.values) if own.kriging else 0,
            )
    return described
