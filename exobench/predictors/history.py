"""A channel's recent samples, put in order and resampled evenly."""

import math
from array import array
from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import NDArray

from exobench.signals import Vector


class History:
    """The last `length` periods of one channel, whatever order its samples came in."""

    def __init__(self, length: int, period: float) -> None:
        self._period = period
        self._offsets = np.arange(1 - length, 1) * period
        self._longest_bridge = max(0.21, 3.5 * period)
        self._times, self._values = array("d"), array("d")
        self.newest = -math.inf

    def add(self, time: float, value: float) -> bool:
        """Store a sample, and tell whether it was new."""
        times, values, length = self._times, self._values, len(self._offsets)
        place = bisect_left(times, time)
        if place < len(times) and times[place] == time:
            return False
        times.insert(place, time)
        values.insert(place, value)
        self.newest = times[-1]
        expired = bisect_right(times, self.newest - length * self._period) - 1
        # The count bounds memory when samples come far faster than their nominal rate.
        expired = max(expired, len(times) - 8 * length)
        if expired > 0:
            del times[:expired], values[:expired]
        return True

    def resample(self, end: float) -> tuple[Vector, NDArray[np.bool_] | None]:
        """Values one period apart up to `end`, and which of them lie in an outage, if any do.

        Lost samples are interpolated linearly. An outage is a gap too long for that to be true.
        """
        times = np.array(self._times)
        count = int((end - self._times[0]) / self._period + 1.25)
        grid = self._offsets[-max(count, 1) :] + end
        values = np.interp(grid, times, self._values)
        gaps = times[1:] - times[:-1]
        if len(gaps) == 0 or gaps[gaps.argmax()] <= self._longest_bridge:
            return values, None
        outage = np.zeros(len(grid), dtype=bool)
        slack = self._period / 4
        for index in np.flatnonzero(gaps > self._longest_bridge):
            outage |= (grid > times[index] + slack) & (grid < times[index + 1] - slack)
        return values, outage
