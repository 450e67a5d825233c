"""Values on a grid, in a file's own coordinates and units."""

from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError

MOST_CELLS = 30_000_000  # that are read from one file
Window = np.ndarray  # the low and the high corner, each as an easting and a northing


class Raster(NamedTuple):
    """Values on a regular grid, which may be turned. Cell (i, j) lies at origin + (i, j) @ steps."""

    values: np.ndarray  # NaN where there are no data
    origin: np.ndarray  # the middle of the first cell
    steps: np.ndarray  # from one row to the next, and from one column to the next
    crs: str | None = None  # as WKT
    metres: float | None = None  # in the unit of the values, if the file names one

    @property
    def cell(self) -> float:
        """The shorter side of a cell, in the file's unit."""
        return float(np.linalg.norm(self.steps, axis=1).min())

    def bounds(self) -> Window:
        """Return the box round the middles of the cells that have data."""
        has_data = ~np.isnan(self.values)
        rows = np.flatnonzero(has_data.any(axis=1))
        first_columns = has_data[rows].argmax(axis=1)
        last_columns = has_data.shape[1] - 1 - has_data[rows, ::-1].argmax(axis=1)
        row_ends = np.column_stack([np.tile(rows, 2), np.concatenate([first_columns, last_columns])])
        places = self.origin + row_ends @ self.steps
        return np.array([places.min(axis=0), places.max(axis=0)])

    def at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values at places of shape (..., 2), and whether each place is on the grid.

        A value is bilinear between the cells that have data. It is NaN where those have under half of the
        weight, and off the grid, which reaches one cell beyond its edge.
        """
        from scipy.ndimage import map_coordinates

        indices = np.moveaxis((places - self.origin) @ np.linalg.inv(self.steps), -1, 0).round(6)

        def interpolated(grid: np.ndarray) -> np.ndarray:
            return map_coordinates(grid, indices, output=float, order=1, mode="nearest")

        def is_within(index: np.ndarray, count: int) -> np.ndarray:
            return np.abs(index - (count - 1) / 2) <= count / 2 + 1

        has_data = ~np.isnan(self.values)
        sums = interpolated(np.where(has_data, self.values, 0))
        weights = interpolated(has_data.astype(np.float32))
        is_on_grid = is_within(indices[0], has_data.shape[0]) & is_within(indices[1], has_data.shape[1])
        values = np.where(is_on_grid & (weights >= 0.5), sums / np.maximum(weights, 0.5), np.nan)
        return values, is_on_grid


def covering_slices(
    shape: tuple[int, int], origin: np.ndarray, steps: np.ndarray, window: Window | None
) -> tuple[slice, slice]:
    """Return the rows and the columns of a grid that cover a window, with a margin for interpolation."""
    low = np.zeros(2, dtype=int)
    high = np.array(shape)
    if window is not None:
        corners = np.array([[east, north] for east in window[:, 0] for north in window[:, 1]])
        indices = (corners - origin) @ np.linalg.inv(steps)
        low = np.clip(indices.min(axis=0) - 1, 0, shape).astype(int)
        high = np.clip(indices.max(axis=0) + 3, 0, shape).astype(int)
    if np.any(high <= low):
        extent = np.sort([origin, origin + np.subtract(shape, 1) @ steps], axis=0)
        raise InputError(f"lies in {shown(extent)}, which is outside the window. Check the coordinates.")
    count = np.prod(high - low, dtype=float)
    if count > MOST_CELLS:
        raise InputError(
            f"has {count:,.0f} cells to read, and the limit is {MOST_CELLS:,}. "
            "Give a smaller terrain.window round the slope, or a coarser grid."
        )
    return slice(low[0], high[0]), slice(low[1], high[1])


def shown(window: Window) -> str:
    """Write a window as a study does: [west, south, east, north]."""
    return "[" + ", ".join(f"{round(value, 2):.10g}" for value in window.ravel()) + "]"


def filled(values: np.ndarray) -> np.ndarray:
    """Fill a grid's NaNs. A hole is spanned by triangles from its rim; beyond the data, the nearest holds."""
    from scipy import ndimage
    from scipy.interpolate import griddata

    missing = np.isnan(values)
    if not missing.any():
        return values
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    complete = values[tuple(nearest)]
    holes = ndimage.binary_fill_holes(~missing) & missing
    if holes.any():
        rim = ndimage.binary_dilation(holes) & ~missing
        spanned = griddata(np.argwhere(rim), values[rim], np.argwhere(holes))
        complete[holes] = np.where(np.isnan(spanned), complete[holes], spanned)
    return complete
