"""What the IMUs measure that cannot be known before the run."""

import math
from collections import deque

from exobench.plants.body import Body
from exobench.signals import PRESSURES
from exobench.sim.clock import Rates
from exobench.wearers.intention import LiveWearer


class Taps:
    """Keeps one control period of physics steps, because a sample may fall between two ticks."""

    def __init__(
        self,
        joints: tuple[str, ...],
        rates: Rates,
        body: Body,
        live: LiveWearer | None,
        on_exoskeleton: bool,
    ) -> None:
        self._joints, self._rate, self._body, self._live = joints, rates.physics_hz, body, live
        self._mount = body if on_exoskeleton else live
        self._kept: deque[tuple[list[float], dict[str, float]]] = deque(
            maxlen=rates.physics_hz // rates.control_hz + 2
        )
        self._row = -1
        self.keep()

    def keep(self) -> None:
        """Call after each physics step."""
        channels = dict(zip(PRESSURES, self._body.pressure or (), strict=False))
        if self._live:
            channels |= self._live.channels
        self._kept.append((list(self._mount.angle) if self._mount else [], channels))
        self._row += 1

    def at(self, time: float) -> dict[str, float]:
        """Angles, interpolated between two steps, and channels as the earlier one left them."""
        row = math.floor(time * self._rate + 1e-6)
        share, back = time * self._rate - row, self._row - row
        before, channels = self._kept[-1 - back]
        after = self._kept[-back][0] if back else before
        angles = zip(self._joints, before, after, strict=False)
        return channels | {joint: old + share * (new - old) for joint, old, new in angles}
