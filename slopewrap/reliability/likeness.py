"""Whether two slides are of one mode of failure, by the size and the place of their sliding masses."""

import numpy as np

# Slides whose sections differ by these factors are of different modes.
AREA_RATIO = 3.0
DEPTH_RATIO = 2.0


def separation(slides: np.ndarray, others: np.ndarray, along_z: bool = False) -> np.ndarray:
    """Return how unlike each slide (rows) is to each of the others (columns); 1 or more is another mode.

    The measure is the greatest of the gaps in the section's area, in depth and in place. Unless `along_z`,
    like slides at other places along the slope are one mode.
    """
    first = slides[:, None]
    second = others[None]

    def log_ratio(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.abs(np.log((a + 1e-9) / (b + 1e-9)))

    def shift(place: str, extent: str) -> np.ndarray:
        return np.abs(first[place] - second[place]) / (np.maximum(first[extent], second[extent]) / 2 + 1e-9)

    gaps = [
        log_ratio(_area(first), _area(second)) / np.log(AREA_RATIO),
        log_ratio(first["sliding_depth"], second["sliding_depth"]) / np.log(DEPTH_RATIO),
        shift("sliding_x", "sliding_width"),
    ]
    if along_z:
        gaps.append(shift("sliding_z", "sliding_length"))
    return np.nan_to_num(np.max(gaps, axis=0), nan=1e9)


def _area(slides: np.ndarray) -> np.ndarray:
    """Return the area of each slide's section."""
    return slides["sliding_volume"] / np.where(slides["sliding_length"] > 0, slides["sliding_length"], 1.0)
