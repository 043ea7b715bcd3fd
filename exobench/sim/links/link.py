"""One link: its two ends, and its log."""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Generic, TypeVar

import numpy as np

from exobench.sim.clock import Clock, Phase
from exobench.sim.links import draws
from exobench.sim.links.can import CanBus
from exobench.sim.links.route import Route
from exobench.sim.links.settings import LinkSettings

Payload = TypeVar("Payload")
# A stream for each source, so that changing one key leaves the other draws alone. Add at the end.
_STREAMS = ("jitter", "loss", "reorder", "retry", "duplicate", "batch", "radio")
# With these keys alone, whole blocks of delays can be drawn ahead, and no Route is needed.
_DRAWN_AHEAD = {"delay_ms", "jitter_ms", "distribution", "loss", "burst_length", "can_id"}


class Link(Generic[Payload]):
    """Carries packets, and keeps the one that was sent last among those that have arrived."""

    def __init__(
        self,
        clock: Clock,
        settings: LinkSettings,
        rng: np.random.Generator,
        on_arrival: Callable[[Payload], None] | None = None,
        *,
        bus: CanBus | None = None,
        on_overflow: Callable[[], None] | None = None,
    ) -> None:
        self._clock = clock
        self._on_arrival = on_arrival
        self.newest: Payload | None = None
        self.newest_sent_ns = math.nan
        self.log: list[float] = []
        """Sending time and delay in nanoseconds for each packet in turn, once its fate is known.
        A lost one's delay is NaN. Copies and retries have no entries of their own."""
        streams = dict(zip(_STREAMS, rng.spawn(len(_STREAMS)), strict=True))
        self._route: Route | None = None
        changed = settings.model_dump(exclude_defaults=True).keys()
        self._perfect = changed <= {"can_id"} and not on_arrival
        if changed <= _DRAWN_AHEAD:
            delays = draws.delays(settings, streams["jitter"], streams["reorder"])
            blocks = zip(delays, draws.losses(settings, streams["loss"]), strict=True)
            self._delays = chain.from_iterable((delay + lost).tolist() for delay, lost in blocks)
        else:
            self._route = Route(clock, settings, streams, self.log, bus, on_overflow)

    def send(self, now_ns: int, payload: Payload) -> None:
        if self._perfect:
            self.newest = payload
            self.newest_sent_ns = now_ns
            self.log += (now_ns, 0.0)
            return
        if self._route:
            self._route.send(now_ns, partial(self._arrive, now_ns, payload))
            return
        delay = next(self._delays)
        self.log += (now_ns, delay)
        if delay == 0:
            self._arrive(now_ns, payload)
        elif delay > 0:
            self._clock.after(int(delay), Phase.ARRIVE, partial(self._arrive, now_ns, payload))

    def forward(self, measured_ns: int, payload: Payload) -> None:
        """Send a packet that is already under way. Its delay and age count from `measured_ns`."""
        self.send(measured_ns, payload)
        if not self._route:
            self.log[-1] += self._clock.now_ns - measured_ns

    def _arrive(self, sent_ns: int, payload: Payload) -> None:
        if self.newest is None or sent_ns > self.newest_sent_ns:
            self.newest = payload
            self.newest_sent_ns = sent_ns
        if self._on_arrival:
            self._on_arrival(payload)
