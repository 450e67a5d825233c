"""What a method may ask of a bank of mechanisms. Each of its rows gives a response for any vector."""

from typing import Protocol

import numpy as np


class Bank(Protocol):
    """A set of collapse mechanisms, each of which predicts the response of any ground without a solve."""

    outcomes: np.ndarray  # for each row, that of the solve which found it
    sources: np.ndarray  # for each row, the one that it is a copy of, or itself
    grounds: list[np.ndarray]  # for each row, the vector of that solve
    is_smooth: bool  # whether a row's response has a gradient in the whole vector
    shared: np.ndarray  # True for each variable that has one value all along the slope

    @property
    def solves(self) -> int:
        """The number of solves that it has learnt from, with those of the search for modes."""

    def learn(self, vectors: np.ndarray, threshold: float) -> np.ndarray:
        """Solve the vectors, add their mechanisms as further rows, and return their outcomes."""

    def predict_fs(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, for each vector, the least response over the rows, and the row that has it."""

    def linearise(self, rows: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithm of each row's response in its own vector, and the gradient of that."""

    def likeness(self, rows: np.ndarray) -> np.ndarray:
        """Return, for each pair of rows, how far they shear the same part of the section, from 0 to 1."""
