"""Whether the other tables of a study fit its [terrain], or its lack of one."""

from slopewrap.core.tables.table import Mistake
from slopewrap.study.contents import StudyContents
from slopewrap.study.terrain import Terrain
from slopewrap.water.action import place_of


def check_terrain(study: StudyContents) -> None:
    """Refuse the keys that need a terrain if there is none, and those that cannot go with one if there is."""
    if study.terrain:
        _check_other_tables(study, study.terrain)
        _check_layers(study, study.terrain)
    else:
        _refuse_keys_of_terrain(study)


def _refuse_keys_of_terrain(study: StudyContents) -> None:
    problem = "is for a [terrain]. Add one, or remove it."
    for key, table in study.action_tables.items():
        stray = table.model_fields_set & {"bearing", "path", "south", "north"}
        if stray:
            raise Mistake(f"{place_of(key)}.{min(stray)}", problem)
    for name, soil in study.soils.items():
        if soil.bottom is not None:
            raise Mistake(f"soils.{name}.bottom", problem)


def _check_other_tables(study: StudyContents, terrain: Terrain) -> None:
    for key, table in study.action_tables.items():
        if "point" in table.model_fields_set:
            raise Mistake(f"{place_of(key)}.point", "cannot follow a terrain. Give a path in its place.")
    if study.slope:
        raise Mistake("slope", "cannot go with [terrain]. Remove one of the two.")
    for key in ("water", "seepage", "pressure_grid"):
        if getattr(study, key) and terrain.has_water:
            raise Mistake(key, "cannot go with the terrain's water table. Remove one of the two.")
    if study.site and study.site.origin:
        raise Mistake("site.origin", "is not needed: a terrain is in the site's coordinates. Remove it.")
    for name, model in study.models.items():
        if model.file or model.solver == "infinite_slope" or model.order == 1:
            raise Mistake(
                f"models.{name}",
                "a terrain makes its own quadratic mesh. Give a finite-element solver, with no "
                "deck, mesh or order.",
            )


def _check_layers(study: StudyContents, terrain: Terrain) -> None:
    """Each soil but the last must get its bottom from its own key or from the boreholes."""
    upper_soils = list(study.placed)[:-1]
    logged = {name for log in terrain.boreholes for name in log.bottoms}
    for name in sorted(logged):
        if name not in upper_soils or study.soils[name].bottom is not None:
            problem = f"'{name}' is no upper soil that lacks a bottom. Check its name."
            raise Mistake("terrain.boreholes", problem)
    for name, soil in study.soils.items():
        place = f"soils.{name}"
        if soil.outlines or soil.seam or soil.elements:
            raise Mistake(place, "lies in a [terrain], so it takes a bottom and no outline.")
        if soil.bottom is None and name in upper_soils and name not in logged:
            raise Mistake(f"{place}.bottom", "is missing. Each soil but the last needs it, or a borehole.")
        if soil.bottom is not None and name not in upper_soils:
            raise Mistake(f"{place}.bottom", "is not used: the last soil reaches terrain.base. Remove it.")
