"""Joint rates from the gyros on the segments, wherever they agree with the angles."""

import math

import numpy as np

from exobench.jit import njit
from exobench.predictors.synergy.window import STEP_S
from exobench.signals import Sample, Vector

GYROS = (
    "gyro_pelvis",
    *(f"gyro_{segment}_{side}" for side in "rl" for segment in ("thigh", "shank", "foot")),
)
"""Sagittal rates in rad/s, positive as the segment's lower end swings forward."""
_AHEAD = np.array([1, 1, 3, 4, 4, 6])
_BEHIND = np.array([0, 2, 2, 0, 5, 5])
"""A joint's rate is that of the first segment less that of the second."""
_KEPT = 128
_CHECKED = 40
_SPAN = 4
_ALLOWANCE = math.radians(2)
"""The mismatch over _SPAN steps that noise in the angles may cause."""


class GyroHistory:
    """The segments' recent rates, on the rows of the window."""

    def __init__(self) -> None:
        self._rates = np.full((_KEPT, len(GYROS)), np.nan)
        self._offsets = np.full_like(self._rates, np.inf)
        self._rows = np.full(_KEPT, -1)

    def add(self, sample: Sample, position: float, newest: int) -> bool:
        """Keep the rates of a sample at this position in rows. Did the `newest` row gain one?"""
        if not abs(position - newest) < _KEPT - _CHECKED - _SPAN - 1:
            return False
        row = math.floor(position + 0.501)
        slot = row % _KEPT
        if self._rows[slot] != row:
            self._rows[slot] = row
            self._rates[slot] = np.nan
            self._offsets[slot] = np.inf
        gained = False
        for index, name in enumerate(GYROS):
            rate = sample.values.get(name, math.nan)
            if abs(rate) < 100 and abs(position - row) < self._offsets[slot, index]:
                gained |= math.isnan(self._rates[slot, index])
                self._rates[slot, index] = rate
                self._offsets[slot, index] = abs(position - row)
        return gained and row == newest

    def joint_rates(self, newest: int, angles: Vector) -> Vector:
        """In radians a step, newest first like `angles`. NaN where there is none to be trusted."""
        rows = newest - np.arange(_CHECKED)
        rates = self._rates[rows % _KEPT]
        rates[self._rows[rows % _KEPT] != rows] = np.nan
        return _trusted(STEP_S * (rates[:, _AHEAD] - rates[:, _BEHIND]), angles)


@njit(cache=True)
def _trusted(rates: Vector, angles: Vector) -> Vector:
    """Blank a joint whose rates do not add up to its movement: a gyro is stuck or reversed."""
    for joint in range(rates.shape[1]):
        mismatch = 0.0
        allowed = 0.0
        for row in range(len(rates) - _SPAN):
            moved = angles[row, joint] - angles[row + _SPAN, joint]
            mean = np.nanmean(rates[row : row + _SPAN + 1, joint])
            if not math.isnan(mean):
                mismatch += (_SPAN * mean - moved) ** 2
                allowed += 0.15 * moved**2 + _ALLOWANCE**2
        if mismatch > allowed:
            rates[:, joint] = np.nan
    return rates
