"""Samples laid on an even grid, so that a filter can go back to where a late one belongs."""

import math
from collections.abc import Sequence

import numpy as np

from exobench.signals import Sample, Vector


class Timeline:
    """The last `memory` steps of some channels, with a filter's state beside each step.

    Step 0 has no sample: it holds the state that the filter starts from. A sample older than the
    first or than the memory is dropped. After a silence longer than the memory, it starts again.
    """

    def __init__(self, names: Sequence[str], period: float, memory: int, start: Vector) -> None:
        self._names = names
        self._period = period
        self._memory = memory
        self._start = start
        self.values = np.full((2 * memory + 2, len(names)), np.nan)
        self.offsets = np.full_like(self.values, np.inf)
        """How long after its step each value was measured. The nearest one is kept."""
        self.states = np.zeros((len(self.values), len(start)))
        self.newest = 0
        self.stale = 1
        """The first step whose state has yet to be computed."""
        self._origin = 0.0
        self._dropped = 0

    def since_newest(self, time: float) -> float:
        """Seconds from the newest step to `time`."""
        return time - self._origin - (self._dropped + self.newest - 1) * self._period

    def add(self, sample: Sample) -> None:
        values = [sample.values.get(name, math.nan) for name in self._names]
        if not (math.isfinite(sample.time) and any(map(math.isfinite, values))):
            return
        if not self.newest or self.since_newest(sample.time) > self._memory * self._period:
            self._restart(sample.time)
        since = self.since_newest(sample.time)
        ahead = math.floor(since / self._period + 0.5)
        step = self.newest + ahead
        offset = round(since - ahead * self._period, 6)
        if step < 1 or -ahead >= self._memory:
            return
        for column, value in enumerate(values):
            if math.isfinite(value) and abs(offset) < abs(self.offsets[step, column]):
                self.values[step, column] = value
                self.offsets[step, column] = offset
                self.stale = min(self.stale, step)
        self.newest = max(self.newest, step)

    def forget(self) -> None:
        """Call it when every state has been computed."""
        self.stale = self.newest + 1
        if (extra := self.newest - self._memory) > 0:
            for table in (self.values, self.offsets, self.states):
                table[: self._memory + 1] = table[extra : self.newest + 1]
            self._blank(self._memory + 1)
            self._dropped += extra
            self.newest = self._memory
            self.stale = self._memory + 1

    def _restart(self, time: float) -> None:
        self._blank(0)
        self.states[0] = self._start
        self._origin = time
        self._dropped = 0
        self.newest = self.stale = 1

    def _blank(self, first: int) -> None:
        self.values[first:] = np.nan
        self.offsets[first:] = np.inf
