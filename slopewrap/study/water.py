"""Whether a study's water fits its soils and its other tables."""

from typing import Any

from slopewrap.core.tables.table import Mistake, suggest


def check_water(study: Any) -> None:
    """It raises Mistake."""
    sources = [key for key in ("water", "seepage", "pressure_grid") if getattr(study, key)]
    sources += ["terrain"] * bool(study.terrain and study.terrain.has_water)
    if len(sources) > 1:
        start = " To start a transient flow from a table, give seepage.initial." * (sources[1] == "seepage")
        raise Mistake(
            sources[1], f"cannot go with [{sources[0]}], which gives pore pressures too. Remove one.{start}"
        )
    for key, table in study.action_tables.items():
        if table.displaces_ponds and sources and not study.water:
            raise Mistake(
                table.subject(key), f"cannot go with [{sources[0]}]. Give it as a surcharge, or as a level."
            )
    named = [
        (number, name) for number, line in enumerate(study.piezometric_lines, start=1) for name in line.soils
    ]
    for row, (number, name) in enumerate(named):
        key = f"piezometric_lines, entry {number}.soils"
        if name not in study.soils:
            raise Mistake(key, f"no soil is named '{name}'. {suggest(name, study.soils)}")
        if name in [other for _, other in named[:row]]:
            raise Mistake(key, f"'{name}' has a line already. Give each soil one.")
    _check_drawdown(study)
    _check_soils(study, bool(sources or named or any(model.file for model in study.models.values())))


def _check_drawdown(study: Any) -> None:
    method = study.drawdown and study.drawdown.method
    if study.drawdown and (not study.water or study.piezometric_lines or not study.water.is_hydrostatic):
        raise Mistake(
            "drawdown",
            "needs [water], as it stands before the drawdown, and no other heads. With [seepage], "
            "give a level "
            "that falls with time instead.",
        )
    for key, needs in (("b_bar", "b_bar"), ("undrained", "three_stage")):
        given = [name for name, soil in study.soils.items() if getattr(soil, key) is not None]
        if method == needs and not given:
            raise Mistake(
                "drawdown.method", f"needs a soil with {key}. If they all drain freely, just lower [water]."
            )
        if given and not method:
            raise Mistake(
                f"soils.{given[0]}.{key}", "has no effect without a [drawdown]. Add one, or remove it."
            )


def _check_soils(study: Any, has_water: bool) -> None:
    for name, soil in study.soils.items():
        place = f"soils.{name}"
        for key in (key for key in ("suction_angle", "saturated_unit_weight") if getattr(soil, key)):
            if not has_water:
                raise Mistake(f"{place}.{key}", "has no effect, as the study has no water. Remove it.")
        if not study.seepage:
            continue
        if soil.permeability is None:
            raise Mistake(f"{place}.permeability", "is missing. [seepage] needs it for every soil, in m/s.")
        if not soil.retention and (study.seepage.duration or soil.suction_angle):
            needs = (
                "Transient flow needs it for every soil"
                if study.seepage.duration
                else "suction_angle needs it"
            )
            example = '{ model = "van_genuchten", alpha = 0.5, n = 1.8, theta_s = 0.4, theta_r = 0.05 }'
            raise Mistake(f"{place}.retention", f"is missing. {needs}, as in {example}.")
        if study.seepage.duration and soil.retention and not soil.retention.holds_water:
            raise Mistake(
                f"{place}.retention",
                "gives no water content. Transient flow needs theta_s, and Se in a table.",
            )
