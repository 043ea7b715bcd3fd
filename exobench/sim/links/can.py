"""A classical CAN bus that links and other devices share."""

import math
from functools import partial

import numpy as np
import simpy
from simpy.resources.resource import PriorityRequest

from exobench.sim.clock import SECOND, Clock, Phase
from exobench.sim.links.settings import CanSettings
from exobench.sim.links.stages import Onward

_FRAME_BYTES = 8
# Rates in irrational ratios, so that the devices lock neither to each other nor to a link.
_DEVICE_FRACTIONS = np.sqrt([2, 3, 5, 7]) / np.sqrt([2, 3, 5, 7]).sum()


class CanBus:
    """Whenever the bus falls idle the lowest waiting identifier wins. No frame is interrupted."""

    def __init__(self, clock: Clock, settings: CanSettings, rng: np.random.Generator) -> None:
        self._clock = clock
        self._settings = settings
        self._wire = simpy.PriorityResource(clock.environment)
        self._busy_devices: set[int] = set()
        for device, fraction in enumerate(_DEVICE_FRACTIONS if settings.background_load else ()):
            period = self._frame_ns(_FRAME_BYTES) / (fraction * settings.background_load)
            send = partial(self._send_background, device)
            clock.every(SECOND / period, Phase.MEASURE, send, math.floor(rng.random() * period))

    def send(self, identifier: int, size_bytes: int, onward: Onward) -> None:
        """Queue a payload as frames of up to 8 bytes, and call back after the last."""
        if not self._wire.users and not self._wire.queue:
            # A resource serves its first caller at once, but all who ask at this instant compete.
            self._release(self._wire.request(priority=-1))
        for left in range(size_bytes, 0, -_FRAME_BYTES):
            duration = self._frame_ns(min(left, _FRAME_BYTES))
            then = onward if left <= _FRAME_BYTES else None
            request = self._wire.request(priority=identifier)
            request.callbacks.append(partial(self._transmit, duration, then))

    def _frame_ns(self, size_bytes: int) -> int:
        """With the most stuff bits possible, and the gap between frames."""
        return round((55 + 10 * size_bytes) * SECOND / (1000 * self._settings.bitrate_kbps))

    def _transmit(self, duration: int, then: Onward | None, request: PriorityRequest) -> None:
        self._release(request, duration)
        if then:
            self._clock.after(duration, Phase.ARRIVE, then)

    def _release(self, request: PriorityRequest, delay_ns: int = 0) -> None:
        def release() -> None:
            self._wire.release(request)

        self._clock.after(delay_ns, Phase.ARBITRATE, release)

    def _send_background(self, device: int, _: int) -> None:
        if device not in self._busy_devices:  # Otherwise new data replace the waiting frame's.
            self._busy_devices.add(device)
            sent = partial(self._busy_devices.remove, device)
            self.send(self._settings.background_id, _FRAME_BYTES, sent)
