"""Whether a study has usable soils, and has every soil that its other tables name."""

from collections.abc import Iterator

from slopewrap.actions.loads.fluid import Fluid
from slopewrap.core.tables.table import Mistake, suggest
from slopewrap.study.contents import StudyContents
from slopewrap.study.runout import BY_SOIL
from slopewrap.study.soil import MOST_CORNERS
from slopewrap.water.action import entries, place_of


def check_soils(study: StudyContents) -> None:
    """Refuse soils that cannot be analysed, and any name of a soil that the study lacks."""
    _check_usable(study)
    _check_runout_has_every_soil(study)
    for key, name in _named_soils(study):
        if name not in study.soils:
            raise Mistake(key, f"no soil is named '{name}'. {suggest(name, study.soils)}")
        if key.startswith("boundaries") and name not in study.placed:
            raise Mistake(key, f"'{name}' is a lens, which has no place of its own. Name its host.")
    placed = study.placed
    for name, soil in study.soils.items():
        if name not in placed and (soil.outlines or soil.seam or soil.elements):
            raise Mistake(f"soils.{name}", "is a lens, so it takes no polygon or elements. Remove them.")


def _check_usable(study: StudyContents) -> None:
    if all(soil.has_no_strength for soil in study.soils.values()):
        first = next(iter(study.soils))
        raise Mistake(
            f"soils.{first}.cohesion",
            "the soil has no strength, and nor has any other. Give it a cohesion or a friction_angle.",
        )
    corners = sum(len(outline) for soil in study.soils.values() for outline in soil.outlines)
    if corners > MOST_CORNERS:
        raise Mistake(
            "soils", f"have {corners:,} points, and the limit is {MOST_CORNERS:,}. Simplify the lines."
        )


def _check_runout_has_every_soil(study: StudyContents) -> None:
    for key, by_soil in _runout_tables(study).items():
        for name in study.soils:
            if name not in by_soil:
                raise Mistake(key, f"has no value for soil '{name}'. Give one for each.")


def _runout_tables(study: StudyContents) -> dict[str, dict[str, float]]:
    """Return the values of [runout] that are given by soil, under their dotted keys."""
    values = {f"runout.{key}": getattr(study.runout, key, None) for key in BY_SOIL}
    return {key: value for key, value in values.items() if isinstance(value, dict)}


def _named_soils(study: StudyContents) -> Iterator[tuple[str, str]]:
    """Yield each key that names a soil, with that name."""
    for number, boundary in enumerate(study.boundaries, start=1):
        yield f"boundaries, entry {number}.above", boundary.above
        yield f"boundaries, entry {number}.below", boundary.below
    if study.lenses:
        for name in [*study.lenses.names, *sorted(study.lenses.logged)]:
            yield "lenses", name
    if study.site:
        for number, data in enumerate(study.site.data, start=1):
            for name in data.soils or []:
                yield f"site.data, entry {number}.soils", name
    yield from _named_by_actions(study)
    for key, by_soil in _runout_tables(study).items():
        for name in by_soil:
            yield key, name


def _named_by_actions(study: StudyContents) -> Iterator[tuple[str, str]]:
    """Yield the soils that the loads name, today or in an earlier stage."""
    tables = study.action_tables
    # The user may have drawn a fluid as a soil, and so may name it as one.
    fluids = [table.name for table in tables.values() if isinstance(table, Fluid)]
    if study.history:
        for number, stage in enumerate(study.history.stages, start=1):
            tables |= entries({f"history.stages, entry {number}.surcharge": stage.surcharge})
    for key, table in tables.items():
        for inner_key, names in table.named_soils.items():
            for name in names:
                if name not in fluids:
                    yield f"{place_of(key)}.{inner_key}", name
