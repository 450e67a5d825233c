"""Whether a study's strength models fit its other tables."""

from typing import Any

from slopewrap.core.tables.table import Mistake, suggest


def check_strengths(study: Any) -> None:
    """It raises Mistake."""
    if study.history and not any(soil.shansep for soil in study.soils.values()):
        raise Mistake("history", "has no effect, as no soil has shansep. Remove it.")
    if study.history and isinstance(study.history.consolidation, dict):
        undrained = [name for name, soil in study.soils.items() if soil.shansep]
        for name in sorted(study.history.consolidation.keys() - set(undrained)):
            problem = f"'{name}' is no soil with shansep. {suggest(name, undrained)}"
            raise Mistake("history.consolidation", problem)
    by_mechanisms = study.analysis and study.analysis.kind.needs_mechanisms
    for name, soil in study.soils.items():
        for place in (f"soils.{name}.{key.partition('.')[0]}" for key in soil.parameters):
            if study.runout:
                raise Mistake(place, "cannot be carried by [runout]. Remove one of the two.")
            if by_mechanisms and (study.boundaries or study.lenses):
                raise Mistake(
                    place,
                    'cannot go with uncertain boundaries or lenses in this method. Use method = "subset".',
                )
