"""When each reading was measured, on the host's clock."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import combinations
from statistics import median

from exobench.devices.wire import Reading

_BLOCK_S = 1.0
_BLOCKS = 10
_MAX_DRIFT = 0.01
"""A ceramic resonator's worst. Lateness that grows faster is a queue filling up."""
_MAX_RISE_S = 0.001
"""How far a block may raise the envelope, so that a lasting delay goes on looking old."""
_WARM_UP_S = 0.02
"""Until then a new clock's readings are withheld: they may be the head of a backlog."""
_RESET_S = 0.1
_STEADY_S = 0.1


class DeviceClock:
    """Dates one device's readings, from the past alone.

    The device's time is its clock, or else its counter or a count of its readings over the nominal
    rate, and never a difference of arrival times. Nothing arrives before it is measured, so the
    offset to the host's clock is the lower envelope of arrival minus device time (Moon, Skelly
    and Towsley, 1999). The envelope's slope is the drift. The smallest latency cannot be seen.
    """

    def __init__(self, rate_hz: float, clock_wrap: float | None, counter_wrap: int | None) -> None:
        self.resets = 0
        self.drift = 0.0
        """Host seconds gained in one second of the device's."""
        self._period = 1 / rate_hz
        self._clock_wrap = clock_wrap
        self._counter_wrap = counter_wrap and counter_wrap * self._period
        self._stamp: float | None = None
        self._elapsed = 0.0
        self._offset = math.inf
        self._trusted_from = math.inf
        self._newest = -math.inf
        self._minima: deque[tuple[float, float]] = deque(maxlen=_BLOCKS)
        self._lowest = (math.inf, 0.0)
        self._block_end = _BLOCK_S
        self._rival: tuple[float, float] | None = None
        self._late: tuple[float, float, float] | None = None
        self._suspect = False
        """Whether a lateness that lasts would be the clock's, and not the link's."""

    def reconnected(self) -> None:
        """The device may have restarted unseen."""
        self._suspect = True

    def times(self, readings: Sequence[Reading], arrival: float) -> list[float | None]:
        """Rising times for readings that arrived together. None for a repeat or a stray one."""
        # The last of a burst bounds the time of the first, so all are seen before any is dated.
        elapsed = [self._advance(reading, arrival) for reading in readings]
        times: list[float | None] = []
        for own in elapsed:
            if own is None or arrival < self._trusted_from or own + self._offset <= self._newest:
                times.append(None)
            else:
                self._newest = own + self._offset
                times.append(self._newest)
        return times

    def _advance(self, reading: Reading, arrival: float) -> float | None:
        if reading.clock is not None:
            stamp = reading.clock
            wrap = self._clock_wrap
        elif reading.counter is not None:
            stamp = reading.counter * self._period
            wrap = self._counter_wrap
        else:
            stamp = (self._stamp or 0.0) + self._period
            wrap = None
        if not math.isfinite(stamp):
            return None
        if self._stamp is None:
            self._stamp = stamp
            self._offset = arrival
            self._trusted_from = arrival + _WARM_UP_S
            return self._elapsed
        step = (stamp - self._stamp) % wrap if wrap else stamp - self._stamp
        if reading.clock is not None and step < self._period / 2:
            self._suspect = True  # It may have stepped back by a period or less.
        if step == 0:
            return None
        ahead = self._elapsed + step + self._offset - arrival
        if step < 0 or ahead > _RESET_S + 2 * self._period:
            self._doubt(stamp, arrival)
            return None
        self._stamp = stamp
        self._elapsed += step
        seen = arrival - self._elapsed
        self._offset = min(self._offset + self.drift * step, seen)
        if self._has_stepped_back(seen - self._offset, arrival):
            self._restart(seen)
        self._rival = None
        lag = seen - self._offset
        if lag < 0.75 * self._period:
            self._late = None
            self._suspect = False
        elif reading.clock is None or self._suspect or (wrap and lag > 0.9 * wrap):
            self._catch_up(lag, arrival)
        self._lowest = min(self._lowest, (seen, self._elapsed))
        if self._elapsed >= self._block_end:
            self._refit(seen)
        return self._elapsed

    def _has_stepped_back(self, lag: float, arrival: float) -> bool:
        """After a small step back, the clock passes its old time late by as long as that took."""
        if self._rival is None:
            return False
        repeated = arrival - self._rival[1]
        return repeated > 2 * self._period and abs(lag - repeated) < 1.5 * self._period + 0.01

    def _doubt(self, stamp: float, arrival: float) -> None:
        """A stamp from the past or the future is a restart only if it runs on, and alone."""
        self._suspect = True
        if self._rival is None or stamp < self._rival[0]:
            self._rival = (stamp, arrival)
        elif stamp > self._rival[0]:
            since = self._rival[1]
            self._rival = (stamp, since)
            if arrival - since >= _RESET_S:
                self._stamp = stamp
                self._rival = None
                # Readings of the old clock in the same burst must not get the new offset.
                self._trusted_from = arrival + _WARM_UP_S
                self._restart(arrival - self._elapsed)

    def _catch_up(self, lag: float, arrival: float) -> None:
        """A backlog's lateness shrinks. Lateness that stays is time that the device skipped."""
        since, least, before = self._late or (arrival, math.inf, math.inf)
        least = min(least, lag)
        if arrival - since < max(_STEADY_S, 2 * self._period):
            self._late = (since, least, before)
        elif least > before - 0.02 * _STEADY_S:
            self._restart(self._offset + least)
        else:
            self._late = (arrival, math.inf, least)

    def _restart(self, offset: float) -> None:
        self.resets += 1
        self._offset = offset
        self._late = None
        self._suspect = False
        self._minima.clear()
        self._block_end = self._elapsed + _BLOCK_S
        self._lowest = (math.inf, 0.0)

    def _refit(self, seen: float) -> None:
        self._minima.append(self._lowest)
        self._block_end = self._elapsed + _BLOCK_S
        self._lowest = (math.inf, 0.0)
        if len(self._minima) >= 3:
            pairs = combinations(self._minima, 2)
            slope = median((b - a) / (then - first) for (a, first), (b, then) in pairs)
            if abs(slope) <= _MAX_DRIFT:
                self.drift = slope
        envelope = min(low + self.drift * (self._elapsed - at) for low, at in self._minima)
        self._offset = min(envelope, self._offset + _MAX_RISE_S, seen)
