"""A channel's recent samples, put in order and resampled evenly."""

import math
from array import array
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.signals import Vector


class History:
    """The last `length` periods of one channel, whatever order its samples came in."""

    def __init__(self, length: int, period: float) -> None:
        self._period = period
        self._length = length
        self._times = array("d")
        self._values = array("d")
        self.newest = -math.inf

    def add(self, time: float, value: float) -> bool:
        """Store a sample, and tell whether it was new."""
        times = self._times
        values = self._values
        length = self._length
        if time > self.newest:
            times.append(time)
            values.append(value)
            self.newest = float(time)
        elif times[place := bisect_left(times, time)] == time:
            return False
        else:
            times.insert(place, time)
            values.insert(place, value)
        oldest = self.newest - length * self._period
        # The count bounds memory when samples come far faster than their nominal rate.
        while len(times) > 1 and (times[1] <= oldest or len(times) > 8 * length):
            del times[0], values[0]
        return True

    def resample(self, end: float) -> tuple[Vector, NDArray[np.bool_]]:
        """Values one period apart up to `end`, and which of them lie in an outage.

        Lost samples are interpolated linearly. An outage is a gap too long for that to be true.
        """
        times = np.frombuffer(self._times)
        values = np.frombuffer(self._values)
        return _resample(times, values, float(end), self._period, self._length)


@njit(cache=True, inline="always")
def _copy_if_even(times: Vector, values: Vector, end: float, period: float, even: Vector) -> bool:
    """With nothing lost there is nothing to interpolate, and this loop is vectorised."""
    count = len(even)
    uneven = 0
    if count > len(times):
        return False
    times = times[-count:]
    values = values[-count:]
    for index in range(count):
        even[index] = values[index]
        uneven += abs(times[index] - end - (index + 1 - count) * period) > 1e-11
    return uneven == 0


@njit(cache=True, error_model="numpy")
def _resample(
    times: Vector, values: Vector, end: float, period: float, length: int
) -> tuple[Vector, NDArray[np.bool_]]:
    count = min(max(int((end - times[0]) / period + 1.25), 1), length)
    even = np.empty(count)
    outage = np.zeros(count, np.bool_)
    if _copy_if_even(times, values, end, period, even):
        return even, outage
    longest_bridge = max(0.21, 3.5 * period)
    slack = period / 4
    after = 0
    start = -math.inf
    stop = times[0]
    low = values[0]
    high = values[0]
    for index in range(count):
        time = end + (index + 1 - count) * period
        while stop <= time:
            after = after + 1
            start = stop
            low = high
            stop = math.inf
            if after < len(times):
                stop = times[after]
                high = values[after]
        gap = stop - start
        if gap == math.inf:
            even[index] = low
            continue
        even[index] = low + (high - low) * (time - start) / gap
        if gap > longest_bridge:
            outage[index] = start + slack < time < stop - slack
    return even, outage
