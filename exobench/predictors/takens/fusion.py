"""Kalman fusion of two forecasts, with variances learnt from their past errors."""

import math

import numpy as np

from exobench.jit import njit
from exobench.predictors.stepwise import StepNumbers
from exobench.signals import Vector

_REACH = 0.5
"""Seconds ahead up to which each step has variances of its own. Later steps use the last."""
_MEMORY = 2.0
"""Seconds in which the weight of a past error falls to 1/e."""
_FIRST_VARIANCE = 0.05**2
"""Of the second forecast, in rad². That of the first starts at zero, so the second fades in."""
_SMALLEST_VARIANCE = 1e-12


class Fusion:
    """Corrects a first forecast by a second with the gain K = P₁ / (P₁ + P₂), step by step."""

    def __init__(self, period: float) -> None:
        count = math.ceil(_REACH / period)
        self.steps = np.arange(-count // 2, count + 1)
        """The steps to learn from, and the recent past that smoothing them needs."""
        self._period = period
        self._rate = -math.expm1(-period / _MEMORY)
        self._variances = np.repeat([[0.0], [_FIRST_VARIANCE]], count, axis=1)
        self._made = np.full(count, -math.inf)
        self._forecasts = np.zeros((count, 2, count))

    def learn(self, time: float, value: float, first: Vector, second: Vector) -> None:
        """Score the forecasts that a sample settles, keep those made from it, and fuse them."""
        state = self._made, self._forecasts, self._variances, self._period, self._rate, self.steps
        _learn(*state, float(time), float(value), first, second)

    def fuse(self, first: Vector, second: Vector, steps: StepNumbers) -> None:
        """Move `first` towards `second` in place. A spread that the second lacks is kept."""
        _fuse(self._variances, first, second, steps)


@njit(cache=True, error_model="numpy")
def _learn(
    made: Vector,
    forecasts: Vector,
    variances: Vector,
    period: float,
    rate: float,
    steps: StepNumbers,
    time: float,
    value: float,
    first: Vector,
    second: Vector,
) -> None:
    count = len(made)
    oldest = 0
    for slot in range(count):
        if made[slot] < made[oldest]:
            oldest = slot
        place = (time - made[slot]) / period - 0.5
        if 0 <= place < count:
            column = int(place)
            for source in range(2):
                square = max((forecasts[slot, source, column] - value) ** 2, _SMALLEST_VARIANCE)
                variances[source, column] += rate * (square - variances[source, column])
    made[oldest] = time
    for column in range(count):
        forecasts[oldest, 0, column] = first[0, column - count]
        forecasts[oldest, 1, column] = second[0, column - count]
    _fuse(variances, first, second, steps)


@njit(cache=True, error_model="numpy")
def _fuse(variances: Vector, first: Vector, second: Vector, steps: StepNumbers) -> None:
    for column, step in enumerate(steps):
        known = min(max(step, 1), variances.shape[1]) - 1
        gain = variances[0, known] / (variances[0, known] + variances[1, known])
        for row in range(len(second)):
            first[row, column] += gain * (second[row, column] - first[row, column])
