"""One-way links that delay, reorder and lose packets."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Generic, TypeVar

import numpy as np
from pydantic import Field, field_validator

from exobench.settings import Settings
from exobench.sim.clock import Clock, Phase

Payload = TypeVar("Payload")
_BLOCK = 1000


class LinkSettings(Settings):
    delay_ms: float = Field(0.0, ge=0, le=60_000)
    """Mean one-way delay."""
    jitter_ms: float = Field(0.0, ge=0, le=60_000)
    """Standard deviation of a normal delay, cut off at zero. Packets may overtake each other."""
    loss: float = 0.0
    """Probability, from 0 to 1, that a packet is lost."""

    @field_validator("loss")
    @classmethod
    def _probability(cls, loss: float) -> float:
        if not 0 <= loss <= 1:
            hint = f". For {loss:g} %, write {loss / 100:g}" if 1 < loss <= 100 else ""
            raise ValueError(f"it is a probability from 0 to 1{hint}")
        return loss


class NetworkSettings(Settings):
    sensor: LinkSettings = LinkSettings()
    """From the IMUs to the predictor."""
    feedback: LinkSettings = LinkSettings()
    """From the encoders to the controller."""
    command: LinkSettings = LinkSettings()
    """From the controller to the drives."""


class Link(Generic[Payload]):
    """Carries packets, and keeps the one that was sent last among those that have arrived."""

    def __init__(
        self,
        clock: Clock,
        settings: LinkSettings,
        rng: np.random.Generator,
        on_arrival: Callable[[Payload], None] | None = None,
    ) -> None:
        self._clock, self._on_arrival = clock, on_arrival
        self._delays = _delays(settings, rng)
        self.newest: Payload | None = None
        self.newest_sent_ns = math.nan
        self.log: list[float] = []
        """Sending time and delay in nanoseconds for each packet in turn. A lost one's is NaN."""

    def send(self, now_ns: int, payload: Payload) -> None:
        delay = next(self._delays)
        self.log += (now_ns, delay)
        if delay == 0:
            self._arrive(now_ns, payload)
        elif delay > 0:
            self._clock.after(int(delay), Phase.ARRIVE, partial(self._arrive, now_ns, payload))

    def _arrive(self, sent_ns: int, payload: Payload) -> None:
        if self.newest is None or sent_ns > self.newest_sent_ns:
            self.newest, self.newest_sent_ns = payload, sent_ns
        if self._on_arrival:
            self._on_arrival(payload)


def _delays(settings: LinkSettings, rng: np.random.Generator) -> Iterator[float]:
    # Separate streams: more loss takes packets away and leaves the others' delays as they were.
    delay_rng, loss_rng = rng.spawn(2)
    while True:
        milliseconds = delay_rng.normal(settings.delay_ms, settings.jitter_ms, _BLOCK)
        delays = np.round(np.maximum(milliseconds, 0) * 1e6)
        delays[loss_rng.random(_BLOCK) < settings.loss] = np.nan
        yield from delays.tolist()
