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
