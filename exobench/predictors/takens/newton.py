"""Newton's extrapolation with a high-gain observer, after Duan et al. (2017), eq. 10 to 12."""

from functools import cache

import numpy as np

from exobench.jit import njit
from exobench.predictors.history import History
from exobench.predictors.stepwise import StepNumbers
from exobench.signals import Vector

MARGIN = np.radians(30)
"""How far an extrapolation may leave the range of the recent angles."""

_ALPHA_1 = 100
_ALPHA_2 = 80
_MEMORY = 40
"""Samples after which the observer's slow pole, at −0.8 a sample, has decayed below rounding."""


class Newton(History):
    """One joint's history, continued by a parabola."""

    def __init__(self, period: float) -> None:
        super().__init__(_MEMORY + 1, period)
        self._taps = observer_taps()

    def plan(self, end: float) -> None:
        self._even = self.resample(end)[0]

    def ahead(self, steps: StepNumbers) -> Vector:
        return extrapolate(self._even, self._taps, steps)


@cache
def observer_taps() -> Vector:
    """Weights of the past increments, newest first, in velocity and acceleration by the sample.

    Eq. 11 is the low-pass α₂ / (s² + α₁s + α₂) on the slope, with ε as the unit of time. The slope
    is constant between samples, so the matrix exponential discretises both observers exactly.
    """
    from scipy.linalg import expm

    # Velocity and its rate, the same again after the second low-pass, and the slope.
    system = np.zeros((5, 5))
    system[0, 1] = system[2, 3] = 1
    system[1, [0, 1, 4]] = system[3, [2, 3, 0]] = -_ALPHA_2, -_ALPHA_1, _ALPHA_2
    step = expm(system)
    states = [np.linalg.matrix_power(step[:4, :4], lag) @ step[:4, 4] for lag in range(_MEMORY)]
    return np.array(states)[:, [0, 3]].T.copy()


@njit(cache=True)
def extrapolate(values: Vector, taps: Vector, steps: StepNumbers) -> Vector:
    """Newton's extrapolation of evenly spaced values.

    Eq. 10, as one row. It looks one step further, to make up for the observer's delay.
    """
    velocity = acceleration = 0.0
    low = high = values[-1]
    for lag in range(min(taps.shape[1], len(values) - 1)):
        earlier = values[-2 - lag]
        velocity += taps[0, lag] * (values[-1 - lag] - earlier)
        acceleration += taps[1, lag] * (values[-1 - lag] - earlier)
        low = min(low, earlier)
        high = max(high, earlier)
    result = np.empty((1, len(steps)))
    for column, step in enumerate(steps):
        angle = values[-1] + velocity * (step + 1) + acceleration * (step + 1) ** 2 / 2
        result[0, column] = min(max(angle, low - MARGIN), high + MARGIN)
    return result
