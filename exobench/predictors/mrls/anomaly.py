"""Gait anomalies as a fast change of a model's parameters, as Zhang et al. (2015) propose."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from exobench.predictors.mrls.least_squares import Fit

_BLOCK = 0.1
_POINTS = _BLOCK * np.arange(-4, 1) / 5
_ORDER = 14
_FORGETTING = 0.99
_PATIENCE = 0.03
_GAP = 0.21
"""Seconds that a block waits for late samples, and the longest gap that it bridges."""
_WILD = 35
_WARM_UP = 20
_RECENT = 3
_USUAL = 50
"""Updates that are ignored, that then set the usual change, and that each mean spans."""
_LEAST_CHANGE = math.radians(0.1) ** 2
"""Added to the usual change, so that a tremor after perfect calm is no anomaly."""


class ParameterWatch:
    """How fast one joint's model changes, against how fast it usually does.

    The model is of 100 ms means, and so spans a stride. One of single samples changes more at a
    sensor's glitch than at a stumble.
    """

    def __init__(self) -> None:
        self._fit = Fit.hold(_ORDER)
        self._times: list[float] = []
        self._angles: list[float] = []
        self._means: list[float] = []
        self._end = -math.inf
        self._recent = self._usual = 0.0
        self.ratio: float | None = None
        """None while it warms up, and for a stride after a gap."""

    def add(self, time: float, angle: float) -> None:
        times = self._times
        angles = self._angles
        if not times or time - times[-1] > _GAP:
            self._times = [time]
            self._angles = [angle]
            self._means = []
            self._end = time + 0.8 * _BLOCK
            self.ratio = None
            return
        place = bisect_left(times, time)
        if place == len(times) or (place and times[place] != time):
            times.insert(place, time)
            angles.insert(place, angle)
        while times[-1] >= self._end + _PATIENCE:
            self._learn(float(np.interp(self._end + _POINTS, times, angles).mean()))
            used = bisect_right(times, self._end) - 1
            del times[:used], angles[:used]
            self._end += _BLOCK

    def _learn(self, mean: float) -> None:
        past = self._means
        self._means = [*self._means[1 - _ORDER :], mean]
        if len(past) < _ORDER:
            return
        self._fit = self._fit.updated(past, mean, _FORGETTING)
        count = self._fit.updates - _WILD
        if count <= 0:
            return
        self._recent += (self._fit.change - self._recent) / min(count, _RECENT)
        usual = self._usual + _LEAST_CHANGE
        counted = self._recent
        if count > _WARM_UP:
            self.ratio = self._recent / usual
            counted = min(counted, 10 * usual)  # One anomaly must not hide the next.
        self._usual += (counted - self._usual) / min(count, _USUAL)
