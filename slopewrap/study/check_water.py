"""Whether the water of a study fits its soils and its other tables."""

from slopewrap.core.tables.table import Mistake, suggest
from slopewrap.study.contents import StudyContents
from slopewrap.study.soil import Soil
from slopewrap.water.seepage import Seepage


def check_water(study: StudyContents) -> None:
    """Refuse sources of water that clash, and a soil's keys for water that are missing or unused."""
    sources = [key for key in ("water", "seepage", "pressure_grid") if getattr(study, key)]
    if study.terrain and study.terrain.has_water:
        sources.append("terrain")
    _check_sources(study, sources)
    _check_piezometric_lines(study)
    _check_drawdown(study)
    has_model_file = any(model.file for model in study.models.values())
    may_have_water = sources or study.piezometric_lines or has_model_file
    for name, soil in study.soils.items():
        for key in ("suction_angle", "saturated_unit_weight"):
            if getattr(soil, key) and not may_have_water:
                raise Mistake(f"soils.{name}.{key}", "has no effect, as the study has no water. Remove it.")
        if study.seepage:
            _check_soil_for_flow(f"soils.{name}", soil, study.seepage)


def _check_sources(study: StudyContents, sources: list[str]) -> None:
    if len(sources) > 1:
        problem = f"cannot go with [{sources[0]}], which gives pore pressures too. Remove one."
        if sources[1] == "seepage":
            problem += " To start a transient flow from a table, give seepage.initial."
        raise Mistake(sources[1], problem)
    for key, table in study.action_tables.items():
        if table.displaces_ponds and sources and not study.water:
            problem = f"cannot go with [{sources[0]}]. Give it as a surcharge, or as a level."
            raise Mistake(table.subject(key), problem)


def _check_piezometric_lines(study: StudyContents) -> None:
    with_line = set()
    for number, line in enumerate(study.piezometric_lines, start=1):
        key = f"piezometric_lines, entry {number}.soils"
        for name in line.soils:
            if name not in study.soils:
                raise Mistake(key, f"no soil is named '{name}'. {suggest(name, study.soils)}")
            if name in with_line:
                raise Mistake(key, f"'{name}' has a line already. Give each soil one.")
            with_line.add(name)


def _check_drawdown(study: StudyContents) -> None:
    method = study.drawdown.method if study.drawdown else None
    has_plain_table = study.water and study.water.is_hydrostatic and not study.piezometric_lines
    if method and not has_plain_table:
        raise Mistake(
            "drawdown",
            "needs [water], as it stands before the drawdown, and no other heads. With [seepage], "
            "give a level that falls with time instead.",
        )
    for key, its_method in (("b_bar", "b_bar"), ("undrained", "three_stage")):
        with_key = [name for name, soil in study.soils.items() if getattr(soil, key) is not None]
        if method == its_method and not with_key:
            problem = f"needs a soil with {key}. If they all drain freely, just lower [water]."
            raise Mistake("drawdown.method", problem)
        if with_key and not method:
            problem = "has no effect without a [drawdown]. Add one, or remove it."
            raise Mistake(f"soils.{with_key[0]}.{key}", problem)


def _check_soil_for_flow(place: str, soil: Soil, seepage: Seepage) -> None:
    if soil.permeability is None:
        raise Mistake(f"{place}.permeability", "is missing. [seepage] needs it for every soil, in m/s.")
    if not soil.retention and (seepage.duration or soil.suction_angle):
        reason = "Transient flow needs it for every soil" if seepage.duration else "suction_angle needs it"
        example = '{ model = "van_genuchten", alpha = 0.5, n = 1.8, theta_s = 0.4, theta_r = 0.05 }'
        raise Mistake(f"{place}.retention", f"is missing. {reason}, as in {example}.")
    if seepage.duration and soil.retention and not soil.retention.holds_water:
        problem = "gives no water content. Transient flow needs theta_s, and Se in a table."
        raise Mistake(f"{place}.retention", problem)
