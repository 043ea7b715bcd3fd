"""Initial contact and toe off, from the vertical ground force."""

import numpy as np

from exobench.signals import STANCE_N, GaitEvent, Vector

_BOUNCE_S = 0.05


class Footfalls:
    """A crossing of 20 N is an event once the force has stayed on its new side for 50 ms."""

    def __init__(self) -> None:
        self._standing: list[bool] = []
        self._loaded: list[bool] = []
        self._since = [0.0, 0.0]

    def find(self, times: Vector, force: Vector) -> list[GaitEvent]:
        """The events that this block settles. `force` has a column for right and left."""
        events: list[GaitEvent] = []
        if not len(times):
            return events
        loaded = force > STANCE_N
        if not self._loaded:
            self._standing = loaded[0].tolist()
            self._loaded = loaded[0].tolist()
        for foot, side in enumerate("rl"):
            crossings = times[np.diff(loaded[:, foot], prepend=self._loaded[foot])].tolist()
            for number, time in enumerate([*crossings, times[-1]]):
                now = self._loaded[foot]
                if now != self._standing[foot] and time - self._since[foot] >= _BOUNCE_S:
                    self._standing[foot] = now
                    events.append(GaitEvent(self._since[foot], f"{'ic' if now else 'to'}_{side}"))
                if number < len(crossings):
                    self._loaded[foot] = not now
                    self._since[foot] = time
        return sorted(events)
