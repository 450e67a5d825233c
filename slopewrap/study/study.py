"""A study whose tables have been checked against each other."""

from typing import Self

from pydantic import model_validator

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.tables.table import Mistake
from slopewrap.study.check_models import check_models
from slopewrap.study.check_soils import check_soils
from slopewrap.study.check_strengths import check_strengths
from slopewrap.study.check_terrain import check_terrain
from slopewrap.study.check_water import check_water
from slopewrap.study.consumers import RUNOUT
from slopewrap.study.contents import StudyContents
from slopewrap.study.features import features_of


class StudyDefinition(StudyContents):
    """Units are m, kPa, kN/m3 and degrees; x is across the slope, y is up and z is along it."""

    @model_validator(mode="after")
    def _tables_fit(self) -> Self:
        check_soils(self)
        check_terrain(self)
        check_models(self)
        check_water(self)
        check_strengths(self)
        return self

    @model_validator(mode="after")
    def _consequence_fits(self) -> Self:
        if self.consequence and self.consequence.vulnerability.runout and not self.runout:
            raise Mistake(
                "consequence.vulnerability.runout", "needs a [runout] table. Add one, or give volume alone."
            )
        return self

    @model_validator(mode="after")
    def _is_honoured(self) -> Self:
        """Refuse what the method or run-out does not take.

        The solvers are asked later, since only they know their own keys.
        """
        if self.analysis:
            self.analysis.refuse_unhonoured(self.features)
        if self.runout:
            features = features_of(self, with_zero_loads=True)
            if "seismic" not in self.features:  # a coefficient of 0 switches the earthquake off
                features.pop("seismic", None)
            refuse_unhonoured(features, RUNOUT)
        return self

    @property
    def features(self) -> dict[str, str]:
        """What the study has beyond dry soil under its own weight, each with a key that asks for it."""
        return features_of(self)
