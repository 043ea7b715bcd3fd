"""The radio presets: a wait for the next slot, then a transit time that the slot's packets share.

Independent delays with the same histogram would flatter a fast stream: some packet is always
lucky, overtakes the rest, and keeps the receiver's data far fresher than a real radio does.
"""

import json
from pathlib import Path

import numpy as np

from exobench.sim.clock import MILLISECOND, Clock, Phase
from exobench.sim.links.draws import uniforms
from exobench.sim.links.stages import Onward

PRESETS = Path(__file__).with_name("presets.json")


class Radio:
    """A link's stage that holds each packet for the next slot and its transit time."""

    def __init__(self, clock: Clock, preset: str, rng: np.random.Generator) -> None:
        fitted = json.loads(PRESETS.read_text(encoding="utf-8"))
        self._clock = clock
        self._draws = uniforms(rng)
        self._levels = np.array(fitted["levels"])
        self._transit = np.array(fitted["presets"][preset]["transit_ms"]) * MILLISECOND
        self._interval = round(fitted["presets"][preset]["slot_ms"] * MILLISECOND)
        self._slot = round(next(self._draws) * self._interval) - self._interval - 1
        self._arrival = 0

    def __call__(self, onward: Onward) -> None:
        now = self._clock.now_ns
        if now > self._slot:
            self._slot = now + (self._slot - now) % self._interval
            transit = round(np.interp(next(self._draws), self._levels, self._transit))
            self._arrival = max(self._arrival, self._slot + transit)
        self._clock.after(self._arrival - now, Phase.ARRIVE, onward)
