"""The soils of a study: from one standard normal vector to their properties at any places."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from slopewrap.actions.strength.kinds import PARAMETERS
from slopewrap.core.errors import error_context
from slopewrap.core.tables.distribution import Distribution, SoilDistribution
from slopewrap.core.warning import StudyWarning
from slopewrap.ground.fill import NO_FILL, trend_fills
from slopewrap.ground.marginals import Marginal
from slopewrap.ground.places import Places, elements_of
from slopewrap.ground.readings import Readings
from slopewrap.ground.scalars import Scalars
from slopewrap.ground.soil import RandomSoil
from slopewrap.ground.strata import Strata
from slopewrap.mesh.mesh import Mesh
from slopewrap.study.soil import PROPERTIES
from slopewrap.study.study import StudyDefinition

Properties = dict[str, Any]  # an array for each property, and the loads
_COMMON = [key for key in PROPERTIES if key not in PARAMETERS]
_UNLIMITED = ("dilation_angle", "tensile_strength")  # where a soil gives none


class Ground:
    """The random ground of a study, in which one standard normal vector is the same ground in every model.

    The vector holds a part for each soil with a random property, then one for the strata, and then the
    scalars.
    """

    def __init__(
        self,
        study: StudyDefinition,
        boxes: Mapping[str, np.ndarray],
        readings: Sequence[Readings] = (),
        grid: Mesh | None = None,
    ) -> None:
        """`boxes` holds the low and the high corner of each drawn soil. `grid` is for method 'cholesky'."""
        self.study = study
        self.readings = readings
        self.strata = Strata(study, boxes)
        self.scalars = Scalars(study)
        self.names = (*_COMMON, *study.strength_keys, "youngs_modulus", "poissons_ratio", *_UNLIMITED)
        self.soils: dict[str, RandomSoil] = {}
        self._strengths = [study.soils[name].strength for name in self.strata.names]
        self.fills = trend_fills(study)
        places = self.places(grid) if grid else None
        for name, soil in study.soils.items():
            if soil.random:
                soil_readings = [series for series in readings if series.soil == name]
                cells = places.where(self.inside(name, places)) if places else None
                fill = self.fills.get(name, NO_FILL)
                with error_context(f"soils.{name}", "."):
                    self.soils[name] = RandomSoil(
                        soil, self.strata.boxes[name], study.field, soil_readings, cells, fill
                    )

    @cached_property
    def runs(self) -> list[slice]:
        """The slices of the vector: one for each random soil, one for the strata and one for the scalars."""
        sizes = []
        for name, soil in self.soils.items():
            with error_context(f"soils.{name}", "."):
                sizes.append(soil.size)
        ends = np.cumsum([0, *sizes, self.strata.size, self.scalars.size]).tolist()
        return [slice(start, stop) for start, stop in pairwise(ends)]

    @property
    def size(self) -> int:
        """The length of a sample's vector."""
        return self.runs[-1].stop

    @property
    def shared(self) -> np.ndarray:
        """True for each variable that is not part of a field."""
        shared = np.arange(self.size) >= self.runs[-1].start
        for soil, run in zip(self.soils.values(), self.runs, strict=False):
            shared[run] = not soil.structure
        return shared

    @property
    def is_uneven(self) -> bool:
        """Whether the mean or the spread varies within a drawn soil."""
        distributions = [soil.value(key) for soil in self.study.soils.values() for key in PROPERTIES]
        trends = any(
            isinstance(distribution, SoilDistribution) and distribution.trends
            for distribution in distributions
        )
        return bool(trends or self.readings or self.strata.uncertain)

    def places(self, mesh: Mesh) -> Places:
        """The elements of a mesh as places, which are averaged over if the study asks for that."""
        return elements_of(mesh, self.study.field.local_average)

    def inside(self, soil: str, places: Places) -> np.ndarray:
        """The indices of the places where a soil may be."""
        return np.flatnonzero(self.strata.reach[self.strata.names.index(soil), places.regions])

    def means(self, places: Places, soils: np.ndarray | None = None, conditioned: bool = False) -> Properties:
        """The mean of each property at each place, taken as a point, and the mean loads.

        `soils` replaces the drawn soil at each place. If `conditioned`, the means follow the site data.
        """
        soils = places.regions if soils is None else soils
        places = places._replace(sizes=np.zeros_like(places.sizes))
        values = {key: np.zeros(len(soils)) for key in self.names}
        for number, name in enumerate(self.strata.names):
            chosen = np.flatnonzero(soils == number)
            if len(chosen):
                for key, value in self.soil_means(name, places.where(chosen), conditioned).items():
                    values[key][chosen] = value
        return self.completed(values, soils) | {"loads": self.scalars.loads()}

    def soil_means(self, name: str, places: Places, conditioned: bool = False) -> Properties:
        """One soil's mean of each property: a number, or an array if it varies over the places."""
        values = {key: self.study.soils[name].value(key) for key in self.names}
        with error_context(f"soils.{name}", "."):
            for key, value in values.items():
                if isinstance(value, Distribution):
                    values[key] = Marginal(key, value, places, self.fills.get(name, NO_FILL)).mean
                elif value is None:
                    values[key] = np.inf if key in _UNLIMITED else 0.0
        if conditioned and name in self.soils and self.soils[name].kriging:
            values |= {key: mean for key, (mean, _) in self.soils[name].moments(places).items()}
        return values

    def completed(self, values: Properties, soils: np.ndarray) -> Properties:
        """Add the envelope of each soil's strength model to `values`, and limit dilation to friction."""
        for number, strength in enumerate(self._strengths):
            here = soils == number if len(self._strengths) > 1 else slice(None)
            envelope = strength.envelope({key: values[key][here] for key in _COMMON})
            for key, value in envelope._asdict().items():
                values[key][here] = value
        values["dilation_angle"] = np.minimum(values["dilation_angle"], values["friction_angle"])
        return values

    def warnings(self, places: Places) -> Iterator[StudyWarning]:
        """Reasons to doubt the distributions, the use of site data and the lenses.

        It raises InputError for a trend that is impossible anywhere that its soil may be.
        """
        yield from self.scalars.warnings()
        for name in self.study.soils:
            yield from self._soil_warnings(name, places.where(self.inside(name, places)))
        if self.strata.chain:
            yield from self.strata.chain.warnings

    def _soil_warnings(self, name: str, places: Places) -> Iterator[StudyWarning]:
        soil = self.study.soils[name]
        self.soil_means(name, places)  # this checks the trends
        if soil.random and len(places.depths):
            for key, marginal in self.soils[name].marginals(places).items():
                for warning in marginal.warnings():
                    yield warning.about(f"soils.{name}.{key}")
        if any(series.soil == name and soil.value(series.property).mean_cov for series in self.readings):
            yield StudyWarning(
                "mean-with-data",
                f"soils.{name}",
                f"soils.{name} has mean_cov and site data. The factor on its mean also moves the ground "
                "at the soundings, which is known, so Pf errs on the high side.",
                "Leave mean_cov out if the soundings cover the slope.",
            )
        if soil.correlation and not soil.random:
            problem = "has no effect, because no property of the soil is random."
            remedy = "Give one a distribution, or remove the key."
            yield StudyWarning("unused-key", "", problem, remedy).about(f"soils.{name}.correlation")
