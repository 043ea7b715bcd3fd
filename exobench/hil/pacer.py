"""Keeping a loop to the wall clock."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Protocol

_NICENESS = -15


class WallClock(Protocol):
    """The module `time`, or a stand-in for it."""

    def monotonic_ns(self) -> int: ...

    def sleep(self, seconds: float, /) -> None: ...


@contextmanager
def raised_priority() -> Iterator[None]:
    """Come before other processes, if the user is allowed to ask for that."""
    with ExitStack() as restore:
        with suppress(OSError, AttributeError):
            usual = os.getpriority(os.PRIO_PROCESS, 0)
            os.setpriority(os.PRIO_PROCESS, 0, min(usual, _NICENESS))
            restore.callback(os.setpriority, os.PRIO_PROCESS, 0, usual)
        yield


class Pacer:
    """Tick k is due at start + k × period, and misses its deadline if it ends after k + 1 is due.

    Overdue ticks are not skipped: they run back to back, and each counts as missed.
    """

    def __init__(self, period: float, clock: WallClock = time, start_ns: int | None = None) -> None:
        self._period_ns = period * 1e9
        self._clock = clock
        self._start = self._due = clock.monotonic_ns() if start_ns is None else start_ns
        self.ticks = 0
        self.missed = 0

    def wait(self) -> int:
        """End a tick and sleep until the next. Returns how long ago it was due, in ns."""
        now = self._clock.monotonic_ns()
        taken = now - self._due
        self.ticks += 1
        self.missed += taken > self._period_ns
        self._due = self._start + round(self.ticks * self._period_ns)
        if now < self._due:
            self._clock.sleep((self._due - now) / 1e9)
        return taken
