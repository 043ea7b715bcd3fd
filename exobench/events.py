"""The log of safety and plant events."""

import math
from typing import NamedTuple

_REPEAT_S = 0.25
DIVERGED_RAD_S = 50.0
"""No leg moves this fast. PyBullet clamps at 100 rad/s, which makes divergence look bounded."""


class Divergence(Exception):
    """The simulation cannot go on. The message says what left its bounds."""


class Event(NamedTuple):
    """Something that happened to the supervisor, the plant, a link or a port."""

    time: float
    kind: str
    detail: str


class EventLog:
    """Events that have not been written to run.h5 yet."""

    def __init__(self) -> None:
        self.pending: list[Event] = []
        self._last: dict[tuple[str, str], float] = {}

    def add(self, time: float, kind: str, detail: str) -> None:
        """Log something that happened once."""
        self.pending.append(Event(time, kind, detail))

    def add_recurring(self, time: float, kind: str, joint: str, detail: str) -> None:
        """Log a condition that may hold at every tick, at most four times a second a joint."""
        if time - self._last.get((kind, joint), -math.inf) >= _REPEAT_S:
            self._last[kind, joint] = time
            self.add(time, kind, f"{joint} {detail}")
