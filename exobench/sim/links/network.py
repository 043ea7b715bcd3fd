"""All the links of a run."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from exobench.events import EventLog
from exobench.runtime.packets import Command, FeedbackPacket
from exobench.signals import Sample
from exobench.sim.clock import SECOND, Clock
from exobench.sim.links.can import CanBus
from exobench.sim.links.link import Link
from exobench.sim.links.settings import NetworkSettings


class Links:
    """The feedback and command links hold their newest packet. The others pass each sample on."""

    def __init__(
        self,
        settings: NetworkSettings,
        clock: Clock,
        stream: Callable[[str], np.random.Generator],
        receive: Callable[[str, Sample], None],
        events: EventLog,
    ) -> None:
        """`stream` gives a random generator by name. `receive` gets a link's name and a sample."""
        self._clock = clock
        self._events = events
        self._open = True
        on_can = any(settings.link(name).preset == "can" for name in settings.names)
        bus = CanBus(clock, settings.can, stream("can")) if on_can else None
        self.links: dict[str, Link[Any]] = {
            name: Link(
                clock,
                settings.link(name),
                stream(name),
                None if name in ("feedback", "command") else partial(receive, name),
                bus=bus,
                on_overflow=partial(self._overflow, name),
            )
            for name in settings.names
        }
        self.feedback: Link[FeedbackPacket] = self.links["feedback"]
        self.command: Link[Command] = self.links["command"]

    def close(self) -> None:
        """Let the packets under way meet their fate. One in a queue has no row in the log yet."""
        self._open = False
        self._clock.run_out()

    def _overflow(self, name: str) -> None:
        if self._open:
            detail = "link drops packets: its queue is full"
            self._events.add_recurring(self._clock.now_ns / SECOND, "queue_full", name, detail)
