"""The ground, the bottom of each soil and the water table, on one grid in metres."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import read_once
from slopewrap.core.units import METRES
from slopewrap.core.warning import StudyWarning
from slopewrap.readers.survey.points import Role, Wanted
from slopewrap.readers.survey.raster import Raster, filled, shown
from slopewrap.readers.survey.read import read_raster
from slopewrap.readers.survey.systems import is_same_system, metres_of, points_down
from slopewrap.study.study import StudyDefinition
from slopewrap.study.terrain import Depth

MOST_CELLS = 1_500_000  # a finer survey is thinned
THINNEST = 0.02  # m, of a soil that is there


def grid_axes(bounds: np.ndarray, counts: Iterable[int]) -> list[np.ndarray]:
    """So many evenly spaced eastings and northings, from the low corner of `bounds` to the high one."""
    lows, highs = bounds
    return [np.linspace(low, high, count) for low, high, count in zip(lows, highs, counts, strict=True)]


def _is_same_unit(first: float, second: float) -> bool:
    """Whether two lengths in m are of one unit. The two kinds of foot count as one."""
    return abs(first / second - 1) < 1e-4


class Survey:
    """The levels of a terrain in m, read from its files and boreholes.

    Grids have a row for each northing, rising, and a column for each easting.
    """

    def __init__(self, study: StudyDefinition, folder: Path) -> None:
        assert study.terrain
        table = study.terrain
        self._table = table
        self._folder = folder
        self.files: list[Path] = []
        self.warnings: list[StudyWarning] = []
        self._window = np.sort(np.reshape(table.window, (2, 2)), axis=0) if table.window else None
        self.crs: str | None = None
        with error_context("terrain.surface"):
            units = METRES.get(table.units or ""), METRES.get(table.vertical_units or "")
            raster = self._read(table.surface, Wanted("ground", *units))
            self.crs = raster.crs
            self._choose_units(raster)
            self._lay_grid(raster)
            self.ground = self._ground(raster)
        with error_context("terrain.base"):
            base = filled(self._level(table.base, "terrain.base", "takes the nearest level"))
            base = np.minimum(base, self.ground)
            if (self.ground - base).max() < THINNEST:
                raise InputError(
                    f"is not below the ground, which is at most {self.ground.max():.6g} m. Lower it."
                )
        if isinstance(table.base, float) and table.base > self.ground.min() + THINNEST:
            self._warn("terrain.base", "is above some of the ground, which is then taken as rock.")
        self.levels = np.array([self.ground, *self._bottoms(study, base), base])  # from the top down
        self.water = self._water() if table.has_water else None
        self._check_vertical_units()

    @property
    def bounds(self) -> np.ndarray:
        """The low and the high corner of the window in m, each as easting and northing."""
        return self._window_read * self.unit

    def at(self, grid: np.ndarray, plan: np.ndarray) -> np.ndarray:
        """A grid's values at rows of eastings and northings, by bilinear interpolation."""
        from scipy.ndimage import map_coordinates

        shares = (plan - self.bounds[0]) / np.ptp(self.bounds, axis=0)
        cells = shares[:, ::-1] * np.subtract(grid.shape, 1)
        return map_coordinates(grid, cells.T, order=1, mode="nearest")

    def levels_at(self, plan: np.ndarray) -> np.ndarray:
        """The ground and the bottom of each soil, in rows, at eastings and northings."""
        return np.array([self.at(level, plan) for level in self.levels])

    def _warn(self, place: str, problem: str, remedy: str = "Check that this is meant.") -> None:
        self.warnings.append(StudyWarning("survey", "", problem, remedy).about(place))

    def _read(self, name: str, wanted: Wanted) -> Raster:
        self.files.append(self._folder / name.replace("\\", "/"))
        raster = read_once(read_raster, self.files[-1], self._window, wanted)
        if not is_same_system(self.crs, raster.crs):
            raise InputError(
                f"{name} is in another coordinate system than the surface. Project it to that one."
            )
        return raster

    def _choose_units(self, surface: Raster) -> None:
        table = self._table
        self.unit = metres_of(self.crs) or METRES[table.units or "m"]
        if table.units and not _is_same_unit(METRES[table.units], self.unit):
            raise InputError(
                f"has a coordinate system whose unit is not {table.units}. For its elevations, give "
                "terrain.vertical_units in place of units."
            )
        self._surface_metres = surface.metres
        self._named_metres: list[float | None] = []  # of each file so far
        if self.unit != 1 and not (table.units or table.vertical_units or surface.metres):
            self._warn(
                "terrain.surface",
                "is in feet, and its elevations are taken to be too.",
                "Give vertical_units.",
            )

    def _metres_of(self, raster: Raster) -> float:
        """The length in m of the unit of a file's values. Each file may have its own."""
        self._named_metres.append(raster.metres)
        if raster.metres:
            return raster.metres
        if self._table.vertical_units:
            return METRES[self._table.vertical_units]
        if self._surface_metres and not _is_same_unit(self._surface_metres, self.unit):
            raise InputError(
                f"{self.files[-1].name} names no unit for its values, and the surface has one for its "
                "coordinates and another for its elevations. Give terrain.vertical_units."
            )
        return self.unit

    def _check_vertical_units(self) -> None:
        stated_unit = self._table.vertical_units
        named = self._named_metres
        if stated_unit and all(metres and not _is_same_unit(metres, METRES[stated_unit]) for metres in named):
            raise InputError(
                f"terrain.vertical_units: is {stated_unit}, but {self.files[0].name} names another unit. "
                "Remove the key, or correct the file."
            )

    def _lay_grid(self, raster: Raster) -> None:
        surveyed = raster.bounds()
        window = surveyed if self._window is None else self._window
        if np.any(
            (window[0] < surveyed[0] - 1.01 * raster.cell) | (window[1] > surveyed[1] + 1.01 * raster.cell)
        ):
            raise InputError(f"covers only {shown(surveyed)} of terrain.window. Keep the window within it.")
        sides = np.ptp(window, axis=0)
        cell = max(raster.cell, np.sqrt(sides.prod() / MOST_CELLS))
        counts = np.maximum(sides / cell, 1).round().astype(int)
        self._window = window
        self._window_read = window
        self._places = np.stack(np.meshgrid(*grid_axes(window, counts + 1)), axis=-1)

    def _ground(self, raster: Raster) -> np.ndarray:
        values = raster.at(self._places)[0] * self._metres_of(raster)
        if points_down(raster.crs):
            values = -values
        share = np.isnan(values).mean()
        if share > 0.6:
            raise InputError(
                f"has no data in {share:.0%} of the window. Give a terrain.window within its data."
            )
        if share > 0.002:
            problem = (
                f"has no data in {share:.1%} of the window. Holes are spanned, and the edges carried on."
            )
            self._warn(
                "terrain.surface", problem, "Check the ground there, or give a smaller terrain.window."
            )
        return filled(values)

    def _level(self, level: float | str | Depth, place: str, otherwise: str) -> np.ndarray:
        """A level on the grid, with NaN where its file has no data. `otherwise` says what is done there."""
        source = level.depth if isinstance(level, Depth) else level
        if isinstance(source, str):
            role: Role = "depth" if isinstance(level, Depth) else "level"
            raster = self._read(source, Wanted(role, self.unit, METRES.get(self._table.vertical_units or "")))
            values, is_on = raster.at(self._places)
            if (~is_on).mean() > 0.002:
                self._warn(
                    place,
                    f"does not reach {(~is_on).mean():.0%} of the window, and takes the nearest level there.",
                )
            share = (np.isnan(values) & is_on).mean()
            if share > 0.002:
                self._warn(place, f"has no data in {share:.0%} of the window, and {otherwise} there.")
            if np.isnan(values).all():
                raise InputError("has no data in the window. Check the coordinates.")
            is_grid = self.files[-1].suffix.lower() in (".asc", ".tif", ".tiff", ".grd")
            values = self._metres_of(raster) * np.where(is_on & is_grid, values, filled(values))
            if points_down(raster.crs) and not isinstance(level, Depth):
                values = -values
        else:
            values = np.full(self.ground.shape, source)
        return self.ground - values if isinstance(level, Depth) else values

    def _bottoms(self, study: StudyDefinition, base: np.ndarray) -> Iterator[np.ndarray]:
        top = self.ground
        depths = np.zeros(len(self._table.boreholes))
        for name, soil in list(study.placed.items())[:-1]:
            if soil.bottom is None:
                logged_depths = np.array([log.bottoms.get(name, np.nan) for log in self._table.boreholes])
                is_too_high = logged_depths < depths
                if is_too_high.any():
                    number = is_too_high.argmax()
                    raise InputError(
                        f"terrain.boreholes, entry {number + 1}: has the bottom of '{name}' above that of an "
                        "earlier soil. List the soils from the top down, and give depths."
                    )
                depths = np.fmax(logged_depths, depths)
                level = self.ground - self._logged(depths)
            else:
                with error_context(f"soils.{name}.bottom"):
                    level = self._level(soil.bottom, f"soils.{name}.bottom", "the soil is absent")
            top = np.maximum(np.fmin(level, top), base)
            yield top

    def _water(self) -> np.ndarray:
        water_table = self._table.water_table
        if water_table is None:
            depths = np.array([log.water for log in self._table.boreholes], dtype=float)
            return self.ground - self._logged(depths)
        with error_context("terrain.water_table"):
            level = self._level(water_table, "terrain.water_table", "keeps the nearest depth")
        level = self.ground - filled(self.ground - level)
        if isinstance(water_table, str) and (level > self.ground + 0.1).any():
            self._warn(
                "terrain.water_table",
                f"is up to {(level - self.ground).max():.2g} m above the ground, where it is taken as a "
                "lake.",
            )
        if not np.any(level > self.levels[-1]):
            self._warn(
                "terrain.water_table", "is below all the soil.", "Give an elevation, or { depth = ... }."
            )
        return level

    def _logged(self, depths: np.ndarray) -> np.ndarray:
        """Depths at the boreholes, spread over the grid by a spline that does not overshoot."""
        from scipy.interpolate import RBFInterpolator

        places = np.array([log.at for log in self._table.boreholes])
        known = ~np.isnan(depths)
        low = self._window_read[0]
        sides = np.ptp(self._window_read, axis=0)
        is_far = np.any(np.abs((places - low) / sides - 0.5) > 2, axis=1)
        if is_far.any():
            number = is_far.argmax()
            raise InputError(
                f"terrain.boreholes, entry {number + 1}.at: is far outside {shown(self._window_read)}. "
                "Check it."
            )
        if len(np.unique(places, axis=0)) < len(places):
            raise InputError("terrain.boreholes: two are at one place. Remove one.")
        spline = RBFInterpolator(places[known] - low, depths[known], kernel="linear")
        values = spline((self._places - low).reshape(-1, 2)).reshape(self.ground.shape)
        return values.clip(np.nanmin(depths), np.nanmax(depths))
