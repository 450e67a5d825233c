"""Values on a grid, in a file's own coordinates and units."""

from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError

MOST_CELLS = 30_000_000  # that are read from one file
Window = np.ndarray  # the low and the high corner, each as an easting and a northing


class Raster(NamedTuple):
    values: np.ndarray  # NaN where there are no data
    origin: np.ndarray  # the middle of the first cell
    steps: np.ndarray  # from one row to the next, and from one column to the next
    crs: str | None = None  # as WKT
    metres: float | None = None  # in the unit of the values, if the file names one

    @property
    def cell(self) -> float:
        return float(np.linalg.norm(self.steps, axis=1).min())

    def bounds(self) -> Window:
        """Of the middles of the cells that have data."""
        known = ~np.isnan(self.values)
        rows = np.flatnonzero(known.any(axis=1))
        ends = known[rows].argmax(axis=1), known.shape[1] - 1 - known[rows, ::-1].argmax(axis=1)
        places = self.origin + np.column_stack([np.tile(rows, 2), np.concatenate(ends)]) @ self.steps
        return np.array([places.min(axis=0), places.max(axis=0)])

    def at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bilinear between the cells that have data; and whether each place is on the grid."""
        from scipy.ndimage import map_coordinates

        cells = np.moveaxis((places - self.origin) @ np.linalg.inv(self.steps), -1, 0).round(6)
        known = ~np.isnan(self.values)
        sums, weights = (
            map_coordinates(own, cells, output=float, order=1, mode="nearest")
            for own in (np.where(known, self.values, 0), known.astype(np.float32))
        )
        is_on = np.all(
            [np.abs(own - (n - 1) / 2) <= n / 2 + 1 for own, n in zip(cells, known.shape, strict=True)],
            axis=0,
        )
        return np.where(is_on & (weights >= 0.5), sums / np.maximum(weights, 0.5), np.nan), is_on


def cut(
    shape: tuple[int, int], origin: np.ndarray, steps: np.ndarray, window: Window | None
) -> tuple[slice, slice]:
    """The rows and the columns that cover a window."""
    low = np.zeros(2, dtype=int)
    high = np.array(shape)
    if window is not None:
        corners = np.array([[east, north] for east in window[:, 0] for north in window[:, 1]])
        cells = (corners - origin) @ np.linalg.inv(steps)
        low, high = (
            np.clip(own, 0, shape).astype(int) for own in (cells.min(axis=0) - 1, cells.max(axis=0) + 3)
        )
    if np.any(high <= low):
        ends = np.sort([origin, origin + np.subtract(shape, 1) @ steps], axis=0)
        raise InputError(f"lies in {shown(ends)}, which is outside the window. Check the coordinates.")
    if np.prod(high - low, dtype=float) > MOST_CELLS:
        raise InputError(
            f"has {np.prod(high - low, dtype=float):,.0f} cells to read, and the limit is {MOST_CELLS:,}. "
            "Give "
            "a smaller terrain.window round the slope, or a coarser grid."
        )
    return slice(low[0], high[0]), slice(low[1], high[1])


def shown(window: Window) -> str:
    return "[" + ", ".join(f"{round(value, 2):.10g}" for value in window.ravel()) + "]"


def filled(values: np.ndarray) -> np.ndarray:
    """A hole is spanned by triangles from its rim. Beyond the data, the nearest value holds."""
    from scipy import ndimage
    from scipy.interpolate import griddata

    if not (missing := np.isnan(values)).any():
        return values
    found = values[
        tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))
    ]
    if (holes := ndimage.binary_fill_holes(~missing) & missing).any():
        rim = ndimage.binary_dilation(holes) & ~missing
        spanned = griddata(np.argwhere(rim), values[rim], np.argwhere(holes))
        found[holes] = np.where(np.isnan(spanned), found[holes], spanned)
    return found
