"""From a study's site files to readings of its soils."""

import glob
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import read_once
from slopewrap.core.warning import StudyWarning, file_note
from slopewrap.ground.fields.correlation import scales
from slopewrap.ground.fill import Fill, fill_on
from slopewrap.ground.places import Places
from slopewrap.ground.readings import Readings
from slopewrap.ground.strata import Strata
from slopewrap.model.geometry.locator import Locator
from slopewrap.model.siting import hangs_from_surface, place_readings
from slopewrap.readers.site.sounding import Sounding
from slopewrap.readers.site.values import column, find, net_cone_resistance
from slopewrap.study.site import Data, Uncertain
from slopewrap.study.study import StudyDefinition

_THIN_FILL = 0.25  # m, within which a sounding's level is seldom known


@dataclass
class Measurements:
    study: StudyDefinition
    locator: Locator
    strata: Strata
    dimension: int
    map_unit: float | None = None  # in m, if the model is in map coordinates
    readings: list[Readings] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    warnings: list[StudyWarning] = field(default_factory=list)
    _seen: dict[tuple, tuple[float, str]] = field(default_factory=dict)  # each point's value, and its line

    def read(self, folder: Path) -> "Measurements":
        from slopewrap.readers.site.read import read_site

        for number, data in enumerate(self.study.site.data if self.study.site else [], start=1):
            with error_context(f"site.data, entry {number}"):
                soils = self._soils(data)
                before = len(self.readings)
                warned = len(self.warnings)
                for path in read_once(_paths, folder, data.file):
                    found = read_once(read_site, path, data.units)
                    self.files.append(path)
                    self.warnings += [file_note(path.name, text) for text in found.notes]
                    for sounding in found.soundings:
                        name = path.name if len(found.soundings) == 1 else f"{path.name} ({sounding.name})"
                        with error_context(name):
                            self.warnings += [
                                each.about(name, ": ") for each in self._add(sounding, name, data, soils)
                            ]
                if len(self.readings) == before:
                    why = " ".join(map(str, self.warnings[warned:][-2:]))
                    raise InputError(f"has no usable reading in {' or '.join(soils)}. {why}")
        return self

    def _soils(self, data: Data) -> list[str]:
        """Those that the readings inform."""
        soils = self.study.soils
        able = [name for name, soil in soils.items() if data.property in soil.random and soil.correlation]
        if not data.soils:
            able = [
                name
                for name in able
                if name in self.study.placed and not (data.nkt and soils[name].strength.typical[1])
            ]
        if lacking := [name for name in data.soils or [] if name not in able] or ([] if able else ["a soil"]):
            undrained = ", and no friction" if data.nkt and not data.soils else ""
            raise InputError(
                f"{lacking[0]} needs a distribution of {data.property} and a correlation{undrained}."
            )
        if data.soils and len(data.soils) > 1 and set(data.soils) - set(self.study.placed):
            raise InputError("soils: readings in a lens need an entry of their own, with its depths.")
        return data.soils or able

    def _add(self, sounding: Sounding, name: str, data: Data, soils: list[str]) -> Iterator[StudyWarning]:
        assert self.study.site
        if data.nkt and data.unit_weight:
            values, notes = net_cone_resistance(sounding, data.unit_weight, data.area_ratio)
            yield from (file_note(name, text) for text in notes)
        elif data.property == "tan_friction_angle" and not (data.column or find(sounding, data.property)):
            values = np.tan(np.radians(column(sounding, "friction_angle")))
        else:
            values = column(sounding, data.column or data.property)
        values = values * _median(data.factor) / _median(data.nkt or 1.0)
        points = place_readings(sounding, data, self.study.site, self.locator, self.dimension, self.map_unit)
        given = np.isfinite(values) & np.isfinite(points).all(axis=1)
        if data.depths:
            depths = column(sounding, "depth")
            given &= (min(data.depths) <= depths) & (depths <= max(data.depths))
        values = values[given]
        points = points[given]
        lines = sounding.lines[given]
        offsets = np.abs(points[:, 2])
        points = points[:, : self.dimension]
        regions = self.locator.regions(points) if len(points) else np.empty(0, dtype=int)
        if len(outside := np.flatnonzero(regions < 0)):
            yield _left_out(
                f"{len(outside):,} of {len(points):,} readings are outside the model and are left out; the "
                f"first is on line {lines[outside[0]]}, at {_shown(points[outside[0]])}.",
                "Check the coordinates if they should be inside.",
            )
        inside = np.flatnonzero(regions >= 0)
        depths = np.maximum(self.locator.level(points) - points[:, 1], 0)
        if len(inside):
            regions[inside] = self.strata.means(Places(points, regions, depths, 0 * points).where(inside))
        unused = regions >= 0
        lenses = self.study.lenses
        for soil in soils:
            drawn = lenses.host if lenses and soil in lenses.names else soil
            own = np.flatnonzero(regions == self.strata.names.index(drawn))
            unused[own] = False
            if not len(own):
                continue
            fill = fill_on(self.study, soil)
            if hangs_from_surface(sounding, data, self.study.site):
                self._refuse_under_fill(fill, soil, points[own])
            distribution = self.study.soils[soil].random[data.property]
            trend_depths = fill.trend_depths(distribution, points[own], depths[own])
            found = Readings(soil, data.property, points[own], trend_depths, values[own], *_errors(data))
            yield from self._keep(found, name, lines[own])
            correlation = self.study.soils[soil].correlation
            if (
                self.dimension == 2
                and correlation
                and offsets[own].max() > min(scales(correlation)[::2]) / 10
            ):
                problem = (
                    f"is {offsets[own].max():.3g} m off the section but is taken as on it, which overstates "
                    "it."
                )
                if not (data.error or data.error_std):
                    raise InputError(
                        f"is {offsets[own].max():.3g} m off the section, so its readings are not exact "
                        "on it, and Pf would be too low. Give them an error, leave them out, or work in 3D."
                    )
                remedy = "Check that its error allows for that, or work in 3D."
                yield StudyWarning("off-section", "", problem, remedy)
            if lenses and soil == lenses.host and not data.depths:
                problem = f"all its readings in '{soil}' are taken as of that soil."
                yield StudyWarning("readings-in-host", "", problem, "Give depths to leave out lenses.")
        if unused.any() and not data.soils:
            yield _left_out(
                f"{unused.sum():,} readings are in soils other than {' and '.join(soils)}, and are left out.",
                "Give those soils an entry of their own to use them.",
            )

    def _refuse_under_fill(self, fill: Fill, soil: str, points: np.ndarray) -> None:
        """Neither guess is safe: one puts the readings too high, and one gives the fill's to the soil."""
        thicknesses = fill.over(points)
        row = thicknesses.argmax()
        if thicknesses[row] > _THIN_FILL:
            former = self.locator.level(points)[row] - thicknesses[row]
            raise InputError(
                f"is at x = {points[row, 0]:.6g}, where '{soil}' may lie under {thicknesses[row]:.2g} m of "
                f"fill, so the ground that it was made from is not known. Give top = {round(former, 2):g} if "
                'it was made before the fill, top = "surface" if it was made from the ground as drawn, or '
                "site.datum."
            )

    def _keep(self, found: Readings, name: str, lines: np.ndarray) -> Iterator[StudyWarning]:
        """Without impossible and repeated ones."""
        scores = found.marginal(self.study.soils[found.soil]).normal(found.values)
        sound = np.isfinite(scores)
        key = f"soils.{found.soil}.{found.property}"
        if not sound.all():
            first = f"{found.values[~sound][0]:.4g} on line {lines[~sound][0]}"
            fault = (
                f"{np.sum(~sound):,} of {len(sound):,} readings, such as {first}, are impossible for {key}"
            )
            if np.mean(~sound) > 0.05:
                raise InputError(
                    f"{fault}. Check their units and the distribution's bounds, or narrow depths."
                )
            yield _left_out(f"{fault}, and are left out.", "Check them in the file.")
        if (distance := np.median(np.abs(scores[sound]))) > 3:
            far = StudyWarning(
                "unlikely-readings",
                "",
                f"its readings, of about {np.median(found.values):.4g}, are {distance:.2g} standard "
                f"deviations from {key}.",
                "Check their units, and the distribution.",
            )
            if distance > 6:
                raise InputError(str(far))
            yield far
        repeats = []
        for row in np.flatnonzero(sound):
            place = (found.property, *found.points[row].round(4))
            own = (found.values[row], f"{name} line {lines[row]}")
            if place not in self._seen:
                self._seen[place] = own
                continue
            value, where = self._seen[place]
            repeats.append(f"line {lines[row]} is at {_shown(found.points[row])}, like {where}")
            sound[row] = not math.isclose(value, own[0])
            if sound[row] and not (found.error or found.error_std):
                raise InputError(
                    f"{repeats[-1]}, with another value. Remove one, or give the readings an error."
                )
        if repeats:
            yield _left_out(
                f"{len(repeats):,} points are repeated: {repeats[0]}. Those with the same value count once.",
                "Check that no sounding is given twice.",
            )
        if sound.any():
            self.readings.append(
                found._replace(**{k: getattr(found, k)[sound] for k in ("points", "depths", "values")})
            )


def _left_out(problem: str, remedy: str) -> StudyWarning:
    return StudyWarning("readings-left-out", "", problem, remedy)


def _paths(folder: Path, names: list[str]) -> list[Path]:
    paths = []
    for pattern in (name.replace("\\", "/") for name in names):
        matches = [] if (folder / pattern).exists() else sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207
        paths += [folder / name for name in matches or [pattern]]
    return paths


def _sigma(value: float | Uncertain | None) -> float:
    """The standard deviation of the logarithm."""
    if not isinstance(value, Uncertain):
        return 0.0
    return math.sqrt(math.log1p((value.cov or (value.std or 0) / value.mean) ** 2))


def _median(value: float | Uncertain) -> float:
    return value.mean * math.exp(-(_sigma(value) ** 2) / 2) if isinstance(value, Uncertain) else value


def _errors(data: Data) -> tuple[float, float, dict[str, float]]:
    """Entries with the same uncertain factor share its value, so more files do not average its error away."""
    factors = {"nkt": data.nkt, "factor": data.factor}
    shared = {
        f"{data.property} {key} {_median(v):.6g}": _sigma(v) for key, v in factors.items() if v and _sigma(v)
    }
    return math.sqrt(math.log1p(data.error**2)), data.error_std, shared


def _shown(point: np.ndarray) -> str:
    return "(" + ", ".join(f"{round(value, 3):.10g}" for value in point) + ")"
