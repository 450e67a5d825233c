"""Correlation between the properties of one soil. It acts on their underlying normal values."""

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.ground.marginals import Marginal
from slopewrap.reliability.samples import HYDRAULIC
from slopewrap.study.soil import Soil


def mixing(soil: Soil) -> np.ndarray:
    """L, where L L' is the correlation matrix of the random properties (Calpa et al. 2024, Section 3)."""
    names = list(soil.random)
    matrix = np.eye(len(names))
    for first, second, coefficient in soil.cross_correlation:
        i = names.index(first)
        j = names.index(second)
        is_plain = soil.cross_correlation_of == "normals" or coefficient == 0
        matrix[i, j] = matrix[j, i] = (
            coefficient if is_plain else _of_normals(soil, first, second, coefficient)
        )
    is_paired = set(HYDRAULIC) <= set(names)
    if is_paired:  # the two come last, and are one field
        if any(HYDRAULIC[1] in pair for pair in soil.cross_correlation):
            raise InputError("vertical_permeability follows permeability. Name that instead.")
        matrix[-1, :-1] = matrix[:-1, -1] = matrix[-2, :-1]
    try:
        # The nudge lets a coefficient of 1 or -1 through.
        return (
            np.linalg.cholesky(matrix + 1e-12 * np.eye(len(names)))
            if soil.cross_correlation or is_paired
            else matrix
        )
    except np.linalg.LinAlgError:
        raise InputError(
            "no ground can have all these coefficients at once; a pair that is not listed has 0. Make them "
            "smaller, or list the other pairs."
        ) from None


def _of_normals(soil: Soil, first: str, second: str, wanted: float) -> float:
    """The coefficient that gives two properties the `wanted` one (Nataf), by Gauss-Hermite quadrature."""
    from scipy.optimize import brentq

    for name in (first, second):
        if getattr(soil.random[name], "trends", False) or not soil.random[name].deviation:
            raise InputError(
                f'{name} has a trend or no spread, so cross_correlation_of must be "normals". Remove it.'
            )
    one, other = (Marginal(name, soil.random[name]) for name in (first, second))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    x, y = (own.ravel() for own in np.meshgrid(nodes, nodes))

    def between(normal: float) -> float:
        values = one(x), other(normal * x + np.sqrt(1 - normal**2) * y)
        matrix = np.cov(values, aweights=np.outer(weights, weights).ravel())
        return matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])

    low, high = between(-1), between(1)
    if not low - 1e-9 <= wanted <= high + 1e-9:
        raise InputError(
            f"with their distributions, {first} and {second} can only have a coefficient from {low:.3f} to "
            f"{high:.3f}. Give one in that range."
        )
    return brentq(lambda normal: between(normal) - np.clip(wanted, low, high), -1, 1)
