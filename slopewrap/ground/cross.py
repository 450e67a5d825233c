"""Correlation between the properties of one soil. It acts on their underlying normal values."""

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.ground.marginals import Marginal
from slopewrap.reliability.samples import HYDRAULIC
from slopewrap.study.soil import Soil


def mixing(soil: Soil) -> np.ndarray:
    """The matrix L that mixes independent normal fields into those of the soil's random properties.

    L L' is their correlation matrix (Calpa et al. 2024, Section 3). Its rows follow `soil.random`.
    """
    names = list(soil.random)
    matrix = np.eye(len(names))
    for first, second, coefficient in soil.cross_correlation:
        if soil.cross_correlation_of != "normals" and coefficient != 0:
            coefficient = _nataf_coefficient(soil, first, second, coefficient)
        i = names.index(first)
        j = names.index(second)
        matrix[i, j] = matrix[j, i] = coefficient
    has_both_permeabilities = set(HYDRAULIC) <= set(names)
    if has_both_permeabilities:  # the two come last, and are one field
        if any(HYDRAULIC[1] in pair for pair in soil.cross_correlation):
            raise InputError("vertical_permeability follows permeability. Name that instead.")
        matrix[-1, :-1] = matrix[:-1, -1] = matrix[-2, :-1]
    if not (soil.cross_correlation or has_both_permeabilities):
        return matrix
    try:
        # The nudge lets a coefficient of 1 or -1 through.
        return np.linalg.cholesky(matrix + 1e-12 * np.eye(len(names)))
    except np.linalg.LinAlgError:
        raise InputError(
            "no ground can have all these coefficients at once; a pair that is not listed has 0. Make them "
            "smaller, or list the other pairs."
        ) from None


def _nataf_coefficient(soil: Soil, first: str, second: str, wanted: float) -> float:
    """The correlation of the underlying normals that gives two properties the `wanted` one (Nataf).

    The properties' correlation is integrated by Gauss-Hermite quadrature.
    """
    from scipy.optimize import brentq

    for name in (first, second):
        if getattr(soil.random[name], "trends", False) or not soil.random[name].deviation:
            raise InputError(
                f'{name} has a trend or no spread, so cross_correlation_of must be "normals". Remove it.'
            )
    first_marginal = Marginal(first, soil.random[first])
    second_marginal = Marginal(second, soil.random[second])
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    x, y = (grid.ravel() for grid in np.meshgrid(nodes, nodes))

    def correlation_of_values(rho: float) -> float:
        values = first_marginal(x), second_marginal(rho * x + np.sqrt(1 - rho**2) * y)
        covariance = np.cov(values, aweights=np.outer(weights, weights).ravel())
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])

    low = correlation_of_values(-1)
    high = correlation_of_values(1)
    if not low - 1e-9 <= wanted <= high + 1e-9:
        raise InputError(
            f"with their distributions, {first} and {second} can only have a coefficient from {low:.3f} to "
            f"{high:.3f}. Give one in that range."
        )
    return brentq(lambda rho: correlation_of_values(rho) - np.clip(wanted, low, high), -1, 1)
