"""Places where a packet waits because of other packets, or of a timer. Each keeps their order."""

from collections.abc import Callable
from functools import partial

from exobench.sim.clock import MILLISECOND, SECOND, Clock, Phase
from exobench.sim.links.settings import LinkSettings

Onward = Callable[[], None]
LinkStage = Callable[[Onward], None]
"""Takes in a packet, and calls back when it is through."""


class Batcher:
    """A free-running timer, which first expires after the fraction `phase` of its interval."""

    def __init__(self, clock: Clock, settings: LinkSettings, phase: float) -> None:
        self._clock = clock
        self._settings = settings
        self._interval = max(round(settings.batch_ms * MILLISECOND), 1)
        self._origin = round(phase * self._interval)
        self._batch: list[Onward] = []

    def __call__(self, onward: Onward) -> None:
        batch = self._batch
        now = self._clock.now_ns
        settings = self._settings
        batch.append(onward)
        if settings.batch_bytes and len(batch) * settings.packet_bytes >= settings.batch_bytes:
            self._origin = now
            self._release(batch)
        elif len(batch) == 1:
            wait = (self._origin - now) % self._interval or self._interval
            self._clock.after(wait, Phase.ARRIVE, partial(self._release, batch))

    def _release(self, batch: list[Onward]) -> None:
        if batch is self._batch:  # Otherwise it was full, and left before its timer expired.
            self._batch = []
            for onward in batch:
                onward()


class Line:
    """Sends one packet at a time, at a fixed bit rate."""

    def __init__(self, clock: Clock, packet_bytes: int, bandwidth_kbps: float) -> None:
        self._clock = clock
        self._duration = round(8 * packet_bytes * SECOND / (1000 * bandwidth_kbps))
        self._free = 0

    def __call__(self, onward: Onward) -> None:
        now = self._clock.now_ns
        self._free = max(self._free, now) + self._duration
        self._clock.after(self._free - now, Phase.ARRIVE, onward)
