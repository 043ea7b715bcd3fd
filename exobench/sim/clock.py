"""SimPy time in integer nanoseconds, and the order of events within one instant."""

from collections.abc import Callable
from enum import IntEnum

import simpy
from pydantic import Field, model_validator
from simpy.events import EventPriority

from exobench.files.limits import HIGHEST_RATE_HZ
from exobench.settings import Settings

SECOND = 10**9
MILLISECOND = 10**6


class Rates(Settings):
    """How often the loop's parts run."""

    physics_hz: int = Field(1000, ge=50, le=HIGHEST_RATE_HZ)
    """Physics steps a second, and rows a second in run.h5."""
    control_hz: int = Field(500, ge=1)
    """Control ticks a second, a divisor of the physics rate."""

    @model_validator(mode="after")
    def _whole_steps(self) -> "Rates":
        if self.physics_hz % self.control_hz:
            raise ValueError(
                f"control_hz ({self.control_hz}) must divide physics_hz ({self.physics_hz})"
            )
        return self


class Phase(IntEnum):
    """Events at one instant run in this order. A packet without delay arrives as it is sent."""

    MEASURE = 1
    ARRIVE = 2
    TICK = 3
    """Encoders, control, supervisor and drives, then physics."""
    ARBITRATE = 4
    """A shared bus chooses among all that is waiting by now."""


class Clock(simpy.Environment):
    def __init__(self) -> None:
        super().__init__()
        self._periodic: list[list[Callable[[simpy.Event], None]]] = []

    @property
    def now_ns(self) -> int:
        return int(self.now)

    def after(self, delay_ns: int, phase: Phase, action: Callable[[], None]) -> None:
        self.schedule(self._event(lambda _: action()), EventPriority(phase), delay_ns)

    def every(
        self, rate_hz: float, phase: Phase, action: Callable[[int], None], start_ns: int = 0
    ) -> None:
        """Call `action` with the nanoseconds since `start_ns`, at k / rate for k = 0, 1, ...

        Each time is rounded afresh, so a period such as 1/120 s does not drift.
        """
        priority, schedule = EventPriority(int(phase)), self.schedule
        numerator, denominator = float(rate_hz).as_integer_ratio()
        span = SECOND * denominator
        tick = due = 0

        def fire(event: simpy.Event) -> None:
            nonlocal tick, due
            now = due
            tick += 1
            due = tick * span // numerator
            # One event is reused: a generator and a new timeout each time cost twice as much.
            event.callbacks = callbacks
            schedule(event, priority, due - now)
            action(now)

        event = self._event(fire)
        callbacks = event.callbacks
        self._periodic.append(callbacks)
        schedule(event, priority, start_ns)

    def run_out(self) -> None:
        """End all that `every` began, and let what is under way finish."""
        for callbacks in self._periodic:
            callbacks.clear()
        self.run()

    def _event(self, callback: Callable[[simpy.Event], None]) -> simpy.Event:
        # As simpy.Timeout does: succeed() would schedule it at once, with no say over its order.
        event = simpy.Event(self)
        event._ok, event._value = True, None
        event.callbacks.append(callback)
        return event
