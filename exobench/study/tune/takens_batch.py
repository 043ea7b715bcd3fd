"""The forecasts of `takens` over a whole, unbroken recording, for many settings at once.

Only the search differs from the predictor's. A window's distance follows from the one a sample
earlier, and candidates with the same embedding use the same distances.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.predictors.stepwise import LONGEST_HORIZON, StepNumbers, piece_basis
from exobench.predictors.takens.analogy import continuation
from exobench.predictors.takens.neighbours import SMALLEST_DISTANCE
from exobench.signals import Vector


class TakensBatch:
    """Forecasts `horizon` seconds ahead, made at each sample from `first` on."""

    def __init__(self, period: float, horizon: float, smoothing: float | None, first: int) -> None:
        basis = piece_basis(smoothing, period)[0]
        step = math.floor(horizon / period)
        half = len(basis) // 2
        steps = np.arange(step + 1 - half, step + half + 1)
        self._steps = steps.clip(max=math.ceil(LONGEST_HORIZON / period))
        self._weights = basis @ (horizon / period - step) ** np.arange(basis.shape[1])
        self._first = first

    def forecasts(self, values: Vector, embedding: int, sizes: Sequence[tuple[int, int]]) -> Vector:
        """A row for each (neighbours, history) in `sizes`. Threads may call it at once."""
        return _forecasts(
            values.copy(), self._first, embedding, np.array(sizes), self._steps, self._weights
        )


@njit(cache=True, nogil=True, error_model="numpy")
def _forecasts(
    values: Vector,
    first: int,
    embedding: int,
    sizes: NDArray[np.int_],
    steps: StepNumbers,
    weights: Vector,
) -> Vector:
    """`squares[i]` is the squared distance to the window that ended `ages[i]` samples ago."""
    longest = min(sizes[:, 1].max(), len(values)) + embedding
    padded = np.concatenate((np.zeros(longest + embedding), values))
    ages = np.arange(longest, 0, -1)
    squares = np.zeros(longest)
    distances = np.empty(longest)
    result = np.empty((len(sizes), len(values) - first))
    for now in range(len(values)):
        _add_squares(squares, padded[now + embedding :], 1.0)
        _add_squares(squares, padded[now:], -1.0)
        if now < first:
            continue
        for index in range(longest):
            distances[index] = math.sqrt(max(squares[index], SMALLEST_DISTANCE**2) / embedding)
        for row, (neighbours, history) in enumerate(sizes):
            past = min(now, history + embedding - 1)
            own = distances[longest - past :]
            observed = ages[longest - past :].copy()
            observed[: embedding - 1] = 0  # These windows begin before the history.
            recent = values[now - past : now + 1]
            knots = continuation(recent, own, own, observed, neighbours, False, steps)[0]
            result[row, now - first] = (knots * weights).sum()
    return result


@njit(cache=True)
def _add_squares(squares: Vector, values: Vector, sign: float) -> None:
    """Add the squared differences between the first values and the one that follows them."""
    present = values[len(squares)]
    for index in range(len(squares)):
        squares[index] += sign * (values[index] - present) ** 2
