"""From the samples of a window of a long slope to those of the whole slope.

Failures are local. In the window's middle they are free of its ends, so the rate there, for each metre, is
that of all the length that the window lacks. Distant stretches are independent, once the variables that have
one value all along the slope are given. So rates add up within each narrow range of those variables.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from slopewrap.reliability.samples import WeightedSamples

MIDDLE = 0.3  # of the window
_RANGES = 32
Lengths = tuple[float, float]  # of the window and of the slope


def lengthened(
    samples: WeightedSamples, shared: np.ndarray, lengths: Lengths, threshold: float
) -> WeightedSamples:
    """Return a window's samples with the weights of the whole slope.

    In each range of the shared variables, a sample's step in ln P(the window holds) counts 1 + (length -
    window) / (MIDDLE window) times if its slide is in the middle, and once if it is not. `shared` holds
    each sample's shared variables.
    """
    window, length = lengths
    # The weight tapers off, so that it does not matter on which side of a mesh line a centre falls.
    off_centre = np.abs(samples.outcomes["sliding_z"] / window - 0.5)
    central = np.clip(0.5 + (MIDDLE / 2 - off_centre) / (MIDDLE / 3), 0, 1)
    multiples = 1 + central * (length - window) / (MIDDLE * window)
    weights = np.zeros(len(central))
    for rows, probability in _ranges(samples, shared, threshold):
        rows = rows[np.argsort(samples.response[rows], kind="stable")]
        window_holds = np.maximum(1 - np.cumsum(samples.weights[rows]) / probability, 1e-300)
        window_holds[-1] = 1e-300
        slope_holds = np.exp(np.cumsum(multiples[rows] * np.diff(np.log(window_holds), prepend=0)))
        weights[rows] = -probability * np.diff(slope_holds, prepend=1)
        small = slope_holds > 1 - 1e-6  # where differences from 1 would lose their digits
        weights[rows[small]] = (multiples * samples.weights)[rows[small]]
    return replace(samples, weights=weights / weights.sum())


def against_length(
    samples: WeightedSamples, shared: np.ndarray, ends: Lengths, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return lengths from the window's to the slope's, and at each the mean Pf over `limits`."""
    lengths = np.geomspace(*ends, 12)
    fails = np.mean(samples.response[:, None] < limits, axis=1)
    threshold = float(np.median(limits))
    pfs = [lengthened(samples, shared, (ends[0], length), threshold).weights @ fails for length in lengths]
    return lengths, np.array(pfs)


def _ranges(samples: WeightedSamples, shared: np.ndarray, threshold: float) -> list[tuple[np.ndarray, float]]:
    """The samples and the probability of each range, along the shared direction that leads to failure."""
    direction = (samples.weights * (samples.response < threshold)) @ shared
    size = np.linalg.norm(direction)
    if not size:
        return [(np.arange(len(shared)), 1.0)]
    index = shared @ direction / size
    edges = [-np.inf, *np.quantile(index, np.arange(1, _RANGES) / _RANGES), np.inf]
    ranges = []
    for low, high in pairwise(edges):
        rows = np.flatnonzero((low <= index) & (index < high))
        ranges.append((rows, ndtr(-low) - ndtr(-high)))
    return ranges
