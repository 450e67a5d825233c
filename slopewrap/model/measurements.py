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
    """Gathers the readings of a study's site files, with the files' paths and any warnings."""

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
        """Read every entry of `site.data`, whose files are in `folder`, and return this object."""
        entries = self.study.site.data if self.study.site else []
        for number, data in enumerate(entries, start=1):
            with error_context(f"site.data, entry {number}"):
                soils = self._soils(data)
                readings_before = len(self.readings)
                warnings_before = len(self.warnings)
                for path in read_once(_paths, folder, data.file):
                    self._read_file(path, data, soils)
                if len(self.readings) == readings_before:
                    new_warnings = self.warnings[warnings_before:]
                    why = " ".join(map(str, new_warnings[-2:]))
                    raise InputError(f"has no usable reading in {' or '.join(soils)}. {why}")
        return self

    def _read_file(self, path: Path, data: Data, soils: list[str]) -> None:
        from slopewrap.readers.site.read import read_site

        site_file = read_once(read_site, path, data.units)
        self.files.append(path)
        self.warnings += [file_note(path.name, text) for text in site_file.notes]
        for sounding in site_file.soundings:
            name = path.name if len(site_file.soundings) == 1 else f"{path.name} ({sounding.name})"
            with error_context(name):
                warnings = self._add(sounding, name, data, soils)
                self.warnings += [warning.about(name, ": ") for warning in warnings]

    def _soils(self, data: Data) -> list[str]:
        """The names of the soils that an entry's readings inform."""
        soils = self.study.soils
        with_field = [
            name for name, soil in soils.items() if data.property in soil.random and soil.correlation
        ]
        needs = f"needs a distribution of {data.property} and a correlation"
        if data.soils:
            for name in data.soils:
                if name not in with_field:
                    raise InputError(f"{name} {needs}.")
            if len(data.soils) > 1 and set(data.soils) - set(self.study.placed):
                raise InputError("soils: readings in a lens need an entry of their own, with its depths.")
            return data.soils
        informed = [name for name in with_field if name in self.study.placed]
        if data.nkt:  # a cone gives an undrained strength
            informed = [name for name in informed if not soils[name].strength.typical[1]]
            needs += ", and no friction"
        if not informed:
            raise InputError(f"a soil {needs}.")
        return informed

    def _add(self, sounding: Sounding, name: str, data: Data, soils: list[str]) -> Iterator[StudyWarning]:
        """Add a sounding's readings to the soils that they lie in, and yield any warnings."""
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
        is_usable = np.isfinite(values) & np.isfinite(points).all(axis=1)
        if data.depths:
            depths = column(sounding, "depth")
            is_usable &= (min(data.depths) <= depths) & (depths <= max(data.depths))
        values = values[is_usable]
        points = points[is_usable]
        lines = sounding.lines[is_usable]
        offsets = np.abs(points[:, 2])
        points = points[:, : self.dimension]
        regions = self.locator.regions(points) if len(points) else np.empty(0, dtype=int)
        outside = np.flatnonzero(regions < 0)
        if len(outside):
            yield _left_out(
                f"{len(outside):,} of {len(points):,} readings are outside the model and are left out; the "
                f"first is on line {lines[outside[0]]}, at {_shown(points[outside[0]])}.",
                "Check the coordinates if they should be inside.",
            )
        inside = np.flatnonzero(regions >= 0)
        depths = np.maximum(self.locator.level(points) - points[:, 1], 0)
        if len(inside):
            places = Places(points, regions, depths, np.zeros_like(points))
            regions[inside] = self.strata.means(places.where(inside))
        unused = regions >= 0
        lenses = self.study.lenses
        for soil in soils:
            drawn = lenses.host if lenses and soil in lenses.names else soil
            rows = np.flatnonzero(regions == self.strata.names.index(drawn))
            unused[rows] = False
            if not len(rows):
                continue
            fill = fill_on(self.study, soil)
            if hangs_from_surface(sounding, data, self.study.site):
                self._refuse_under_fill(fill, soil, points[rows])
            distribution = self.study.soils[soil].random[data.property]
            trend_depths = fill.trend_depths(distribution, points[rows], depths[rows])
            readings = Readings(soil, data.property, points[rows], trend_depths, values[rows], *_errors(data))
            yield from self._keep(readings, name, lines[rows])
            yield from self._check_offset(soil, data, offsets[rows].max())
            if lenses and soil == lenses.host and not data.depths:
                problem = f"all its readings in '{soil}' are taken as of that soil."
                yield StudyWarning("readings-in-host", "", problem, "Give depths to leave out lenses.")
        if unused.any() and not data.soils:
            yield _left_out(
                f"{unused.sum():,} readings are in soils other than {' and '.join(soils)}, and are left out.",
                "Give those soils an entry of their own to use them.",
            )

    def _check_offset(self, soil: str, data: Data, offset: float) -> Iterator[StudyWarning]:
        """In plane strain, readings that are far off the section say less of it than they seem to."""
        correlation = self.study.soils[soil].correlation
        if not (self.dimension == 2 and correlation and offset > min(scales(correlation)[::2]) / 10):
            return
        if not (data.error or data.error_std):
            raise InputError(
                f"is {offset:.3g} m off the section, so its readings are not exact on it, and Pf would be "
                "too low. Give them an error, leave them out, or work in 3D."
            )
        problem = f"is {offset:.3g} m off the section but is taken as on it, which overstates it."
        yield StudyWarning("off-section", "", problem, "Check that its error allows for that, or work in 3D.")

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

    def _keep(self, readings: Readings, name: str, lines: np.ndarray) -> Iterator[StudyWarning]:
        """Add the readings that are possible and are not repeats, and yield warnings of the others."""
        scores = readings.marginal(self.study.soils[readings.soil]).normal(readings.values)
        is_kept = np.isfinite(scores)
        key = f"soils.{readings.soil}.{readings.property}"
        if not is_kept.all():
            first = f"{readings.values[~is_kept][0]:.4g} on line {lines[~is_kept][0]}"
            count = np.sum(~is_kept)
            fault = f"{count:,} of {len(is_kept):,} readings, such as {first}, are impossible for {key}"
            if np.mean(~is_kept) > 0.05:
                raise InputError(
                    f"{fault}. Check their units and the distribution's bounds, or narrow depths."
                )
            yield _left_out(f"{fault}, and are left out.", "Check them in the file.")
        distance = np.median(np.abs(scores[is_kept]))
        if distance > 3:
            far = StudyWarning(
                "unlikely-readings",
                "",
                f"its readings, of about {np.median(readings.values):.4g}, are {distance:.2g} standard "
                f"deviations from {key}.",
                "Check their units, and the distribution.",
            )
            if distance > 6:
                raise InputError(str(far))
            yield far
        repeats = []
        for row in np.flatnonzero(is_kept):
            place = (readings.property, *readings.points[row].round(4))
            if place not in self._seen:
                self._seen[place] = readings.values[row], f"{name} line {lines[row]}"
                continue
            first_value, first_line = self._seen[place]
            repeats.append(f"line {lines[row]} is at {_shown(readings.points[row])}, like {first_line}")
            is_kept[row] = not math.isclose(first_value, readings.values[row])
            if is_kept[row] and not (readings.error or readings.error_std):
                raise InputError(
                    f"{repeats[-1]}, with another value. Remove one, or give the readings an error."
                )
        if repeats:
            yield _left_out(
                f"{len(repeats):,} points are repeated: {repeats[0]}. Those with the same value count once.",
                "Check that no sounding is given twice.",
            )
        if is_kept.any():
            kept = readings._replace(
                points=readings.points[is_kept],
                depths=readings.depths[is_kept],
                values=readings.values[is_kept],
            )
            self.readings.append(kept)


def _left_out(problem: str, remedy: str) -> StudyWarning:
    return StudyWarning("readings-left-out", "", problem, remedy)


def _paths(folder: Path, names: list[str]) -> list[Path]:
    paths = []
    for name in names:
        pattern = name.replace("\\", "/")
        matches = [] if (folder / pattern).exists() else sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207
        paths += [folder / match for match in matches or [pattern]]
    return paths


def _sigma(value: float | Uncertain | None) -> float:
    """The standard deviation of the logarithm."""
    if not isinstance(value, Uncertain):
        return 0.0
    return math.sqrt(math.log1p((value.cov or (value.std or 0) / value.mean) ** 2))


def _median(value: float | Uncertain) -> float:
    return value.mean * math.exp(-(_sigma(value) ** 2) / 2) if isinstance(value, Uncertain) else value


def _errors(data: Data) -> tuple[float, float, dict[str, float]]:
    """The scatter of the readings' logarithm, their added scatter, and the scatter of each shared factor.

    Entries with the same uncertain factor share its value, so more files do not average its error away.
    """
    shared = {}
    for key, factor in (("nkt", data.nkt), ("factor", data.factor)):
        if factor and _sigma(factor):
            shared[f"{data.property} {key} {_median(factor):.6g}"] = _sigma(factor)
    return math.sqrt(math.log1p(data.error**2)), data.error_std, shared


def _shown(point: np.ndarray) -> str:
    return "(" + ", ".join(f"{round(value, 3):.10g}" for value in point) + ")"
