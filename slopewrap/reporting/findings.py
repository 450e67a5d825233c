"""All that a report shows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.actions.strength.kinds import PARAMETERS
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.water.summary import FlowField
from slopewrap.reliability.samples import HYDRAULIC, WeightedSamples
from slopewrap.reporting.maps import Maps
from slopewrap.runs.results import Summary
from slopewrap.runs.storage.record import RunRecord

LABELS = {
    "cohesion": "Cohesion (kPa)",
    "friction_angle": "Friction angle (degrees)",
    "unit_weight": "Unit weight (kN/m3)",
    "tan_friction_angle": "tan(friction angle)",
    "ru": "ru",
    "permeability": "Permeability (m/s)",
    "vertical_permeability": "Vertical permeability (m/s)",
} | {key: key for key in PARAMETERS}


def for_colours(name: str, values: np.ndarray) -> tuple[str, np.ndarray]:
    """Give the label and the values with which to colour a property.

    A permeability is drawn as its logarithm. An elastic soil's nominal cohesion is capped, since it would
    leave all the other soils one colour.
    """
    if name in HYDRAULIC:
        least = values[values > 0].min()
        return f"log10 of {LABELS[name].lower()}", np.log10(np.maximum(values, least))
    is_elastic = values >= UNYIELDING
    if not is_elastic.any() or is_elastic.all():
        return LABELS[name], values
    return f"{LABELS[name]};\nelastic at the top", np.minimum(values, 1.2 * values[~is_elastic].max())


class Band(NamedTuple):
    """The 95% intervals of Pf and of the risk, if failure were set at each of several thresholds."""

    thresholds: np.ndarray
    pf_low: np.ndarray
    pf_high: np.ndarray
    risk_low: np.ndarray
    risk_high: np.ndarray


class Preview(NamedTuple):
    """The random ground in the elements of one section, which in 3D is that at `z`."""

    mesh: Mesh
    z: float | None
    fields: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]  # a realisation, the mean and the deviation
    readings: np.ndarray  # x and y
    soils: list[str]
    strata: tuple[np.ndarray, np.ndarray, np.ndarray] | None  # a realisation, the likeliest soil and entropy


class Influence(NamedTuple):
    """Each element's and each soil property's share of the variance of the response at failure."""

    elements: np.ndarray
    properties: list[dict[str, Any]]  # each with its soil, property and share


class Debris(NamedTuple):
    """The failures of the run-out stage."""

    ground: np.ndarray
    profiles: list[tuple[str, np.ndarray]]  # each with its mode
    marks: list[tuple[str, float]]  # the name and the x of each element at risk
    number: int  # in samples.csv, of the typical one
    result: dict[str, Any]
    frames: dict[str, np.ndarray]


class Failure(NamedTuple):
    """One sample that the report draws, with its ground and its sliding mass."""

    label: str
    number: int  # in samples.csv
    outcome: np.void
    properties: dict[str, Any]
    sliding: np.ndarray  # the share of each element that slides

    @property
    def fields(self) -> dict[str, np.ndarray]:
        """Up to two properties to draw, under their labels: those that vary, or else the first there is."""
        candidates = ("cohesion", "friction_angle", "unit_weight", *PARAMETERS, "permeability")
        names = [name for name in candidates if np.ptp(self.properties.get(name, 0)) > 0]
        if not names:
            names = [next(name for name in LABELS if name in self.properties)]
        names.sort(key=lambda name: len(np.unique(self.properties[name])) < 20)  # fields before layers
        return dict(for_colours(name, self.properties[name]) for name in names[:2])


@dataclass(frozen=True)
class Findings:
    """All that a run's page and figures are made from. `report.gather` reads it from the store."""

    summary: Summary
    record: RunRecord  # of the inputs
    study_text: str
    started: str
    fingerprints: dict[str, str]
    runs: dict[str, list[WeightedSamples]]  # of each stage, under a label
    bands: list[Band]
    debris: Debris | None
    influence: Influence | None
    bounds: dict[str, Any] | None  # each mode's probability alone, and Ditlevsen's bounds on pf and risk
    mesh: Mesh  # of the last stage, like all that follows
    drawn_soils: list[str]
    ground: Preview | None
    loads: Loading
    flow: FlowField | None
    probability: np.ndarray  # that each element slides
    maps: Maps | None
    failures: list[Failure]
    sections: dict[str, Any] | None  # z, fs, and the whole sample's FS and number

    @property
    def volume_unit(self) -> str:
        """The unit of a sliding volume, with a superscript for the page."""
        return "m\u00b3" if self.mesh.dimension == 3 else "m\u00b3/m"
