"""Whether the strength models of a study fit its other tables."""

from slopewrap.core.tables.table import Mistake, suggest
from slopewrap.study.contents import StudyContents


def check_strengths(study: StudyContents) -> None:
    """Refuse a [history] that no SHANSEP soil uses, or whose consolidation names any other soil."""
    if not study.history:
        return
    shansep_soils = [name for name, soil in study.soils.items() if soil.shansep]
    if not shansep_soils:
        raise Mistake("history", "has no effect, as no soil has shansep. Remove it.")
    if isinstance(study.history.consolidation, dict):
        for name in sorted(study.history.consolidation):
            if name not in shansep_soils:
                problem = f"'{name}' is no soil with shansep. {suggest(name, shansep_soils)}"
                raise Mistake("history.consolidation", problem)
