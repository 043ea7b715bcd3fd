"""The way of a packet whose fate depends on the time, or on other packets."""

import math
from collections import deque
from dataclasses import dataclass
from functools import partial

import numpy as np

from exobench.sim.clock import MILLISECOND, Clock, Phase
from exobench.sim.links import draws
from exobench.sim.links.can import CanBus
from exobench.sim.links.radio import Radio
from exobench.sim.links.settings import LinkSettings
from exobench.sim.links.stages import Batcher, Line, LinkStage, Onward
from exobench.sim.links.trace import read_trace


@dataclass(slots=True)
class _Packet:
    sent: int
    arrive: Onward
    flight: float
    """The delay that follows the stages, or NaN for a loss."""
    copied: bool
    delay: float | None = None
    """From sending to arrival, once that is known."""


class Route:
    """Batch, queue, line, preset, then the flight: trace, delay, loss and retries."""

    def __init__(
        self,
        clock: Clock,
        settings: LinkSettings,
        streams: dict[str, np.random.Generator],
        log: list[float],
        bus: CanBus | None,
        on_overflow: Onward | None,
    ) -> None:
        self._clock = clock
        self._settings = settings
        self._log = log
        self._on_overflow = on_overflow
        blocks = draws.delays(settings, streams["jitter"], streams["reorder"])
        self._delays = (delay for block in blocks for delay in block.tolist())
        self._attempts = draws.Attempts(settings, streams["loss"], streams["retry"])
        self._copies = draws.uniforms(streams["duplicate"])
        self._replay = (
            read_trace(settings.trace, settings.trace_topic).replay() if settings.trace else None
        )
        self._unlogged: deque[_Packet] = deque()
        self._last_arrival = -1
        self._queued = 0
        # Each stage, and whether the sender's queue holds the packets that are in it.
        self._stages: list[tuple[LinkStage, bool]] = []
        if settings.batch_ms:
            self._stages.append((Batcher(clock, settings, streams["batch"].random()), False))
        if settings.bandwidth_kbps:
            self._stages.append((Line(clock, settings.packet_bytes, settings.bandwidth_kbps), True))
        if settings.preset == "can":
            if bus is None or settings.can_id is None:
                raise ValueError("a link on CAN needs a bus and an identifier")
            self._stages.append((partial(bus.send, settings.can_id, settings.packet_bytes), True))
        elif settings.preset:
            self._stages.append((Radio(clock, settings.preset, streams["radio"]), False))

    def send(self, now_ns: int, arrive: Onward) -> None:
        # Every packet takes its draws now, so that a dropped one does not shift the others'.
        flight = next(self._delays) + self._attempts.wait(now_ns)
        if self._replay:
            flight += self._replay(now_ns)
        packet = _Packet(now_ns, arrive, flight, next(self._copies) < self._settings.duplicate)
        self._unlogged.append(packet)
        self._advance(packet, 0, False)

    def _advance(self, packet: _Packet, index: int, was_queued: bool) -> None:
        self._queued -= was_queued
        if index == len(self._stages):
            self._fly(packet)
            return
        stage, queued = self._stages[index]
        if queued and self._queued >= self._settings.queue_packets:
            self._settle(packet, math.nan)
            if self._on_overflow:
                self._on_overflow()
            return
        self._queued += queued
        stage(partial(self._advance, packet, index + 1, queued))

    def _fly(self, packet: _Packet) -> None:
        if math.isnan(packet.flight):
            self._settle(packet, math.nan)
            return
        clock = self._clock
        settings = self._settings
        now = clock.now_ns
        arrival = now + int(packet.flight)
        behind = settings.in_order and arrival <= self._last_arrival
        self._last_arrival = arrival = self._last_arrival if behind else arrival
        self._settle(packet, arrival - packet.sent)
        if arrival == now and not behind:
            packet.arrive()
        else:
            clock.after(arrival - now, Phase.ARRIVE, packet.arrive)
        if packet.copied:
            gap = round(settings.duplicate_ms * MILLISECOND)
            clock.after(arrival + gap - now, Phase.ARRIVE, packet.arrive)

    def _settle(self, packet: _Packet, delay: float) -> None:
        """The log is in the order of sending, so a packet's row waits for those before it."""
        packet.delay = delay
        while self._unlogged and (known := self._unlogged[0].delay) is not None:
            self._log += (self._unlogged.popleft().sent, known)
