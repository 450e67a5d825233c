"""The gradient of the response by a sample's vector: from the solver where it can, or by differences."""

from collections.abc import Callable

import numpy as np

from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.methods.monte_carlo import batches
from slopewrap.reliability.samples import Evaluate, is_unsolved

STEP = 0.25  # standard deviations each way: large, since a solver's tolerance is noise in a difference


class Gradients:
    """Gives the gradient of the response with respect to a sample's standard normal vector."""

    def __init__(
        self,
        ground: Ground,
        mesh: Mesh,
        evaluate: Evaluate,
        sensitivity: Callable[[np.ndarray], np.ndarray | None],
    ) -> None:
        """`sensitivity` gives the solver's sensitivity for a vector that has been evaluated, or None."""
        self._ground = ground
        self._draw = Draw.on(ground, mesh)
        self._evaluate = evaluate
        self._sensitivity = sensitivity

    def __call__(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The outcome of each vector, and its gradient in an array of the shape of `vectors`."""
        ground = self._ground
        outcomes = self._evaluate(vectors)
        gradients = np.full(vectors.shape, np.nan)
        for vector, outcome, gradient in zip(vectors, outcomes, gradients, strict=True):
            if outcome["lower_bound"] or is_unsolved(outcome):
                gradient[:] = 0
                continue
            sensitivity = None if ground.study.grips_by_soil else self._sensitivity(vector)
            if sensitivity is not None:
                # The sensitivity is of the logarithm, and does not cover the error that is added to FS.
                scale = outcome["response"] - ground.scalars.model_error(vector)[1]
                gradient[: ground.runs[-2].start] = scale * self._draw.back(vector, sensitivity)
        self._fill_by_differences(vectors, gradients)
        return outcomes, gradients

    def _fill_by_differences(self, vectors: np.ndarray, gradients: np.ndarray) -> None:
        """Replace each NaN in `gradients` by a central difference."""
        missing = np.argwhere(np.isnan(gradients))
        for batch in batches(len(missing), 2 * vectors.shape[1]):
            rows, columns = missing[batch].T
            moved = np.repeat(vectors[rows], 2, axis=0)
            moved[np.arange(len(moved)), np.repeat(columns, 2)] += np.tile([STEP, -STEP], len(rows))
            up, down = self._evaluate(moved)["response"].reshape(-1, 2).T
            gradients[rows, columns] = (up - down) / (2 * STEP)
