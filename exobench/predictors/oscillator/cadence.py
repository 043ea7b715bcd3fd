"""The stride time, from how well the last stride repeats the one before it."""

import math
from bisect import bisect_left

import numpy as np

from exobench.signals import Vector

SHORTEST_STRIDE = 0.56
LONGEST_STRIDE = 2.8
"""In seconds."""
STILL = math.radians(1.0)
"""An RMS motion below this is standing."""
_STEP = 0.02
_LAGS = np.arange(round(SHORTEST_STRIDE / _STEP), round(LONGEST_STRIDE / _STEP) + 1)


class RecentStrides:
    """The angles of the last two strides at the slowest cadence."""

    def __init__(self, joints: int) -> None:
        self._times: list[list[float]] = [[] for _ in range(joints)]
        self._angles: list[list[float]] = [[] for _ in range(joints)]

    def add(self, joint: int, time: float, angle: float) -> None:
        """Take in a sample, in any order. A repeat is ignored."""
        times = self._times[joint]
        angles = self._angles[joint]
        place = bisect_left(times, time)
        if place == len(times) or times[place] != time:
            times.insert(place, time)
            angles.insert(place, angle)
            old = bisect_left(times, times[-1] - 2 * LONGEST_STRIDE - 4 * _STEP)
            del times[:old], angles[:old]

    def angles(self, times: Vector) -> Vector:
        """Interpolated, of shape (joints, times). Every joint must have a sample."""
        kept = zip(self._times, self._angles, strict=True)
        return np.array([np.interp(times, *samples) for samples in kept])

    def stride_time(self, now: float) -> float | None:
        """The shortest lag at which the motion up to `now` repeats, or None if it does not."""
        span = now - max(times[0] for times in self._times)
        lags = _LAGS[span >= (2 * _LAGS - 1) * _STEP]
        if len(lags) < 3:
            return None
        past = self.angles(now - _STEP * np.arange(2 * lags[-1]))
        past -= past[:, :1]
        # Each lag compares a window of its own length with the window before it.
        products = past[:, : lags[-1]].T @ past
        cross = np.array([products[:lag].trace(lag) for lag in lags])
        energy = (past**2).sum(axis=0).cumsum()[2 * lags - 1]
        variation = energy - (past.cumsum(axis=1)[:, 2 * lags - 1] ** 2).sum(axis=0) / (2 * lags)
        floor = 2 * lags * STILL**2
        # 0 for a perfect repeat, and about 1 for unrelated windows or for standing.
        mismatch = (energy - 2 * cross + floor) / (variation + floor)
        before = mismatch[:-2]
        middle = mismatch[1:-1]
        after = mismatch[2:]
        good = min(0.2, middle.min() + 0.1)
        dips = np.flatnonzero((middle < before) & (middle <= after) & (middle < good))
        if not len(dips):
            return None
        dip = dips[0]
        vertex = (before[dip] - after[dip]) / (2 * (before[dip] - 2 * middle[dip] + after[dip]))
        return float(lags[dip + 1] + vertex) * _STEP
