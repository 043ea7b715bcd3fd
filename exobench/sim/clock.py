"""SimPy time in integer nanoseconds, and the order of events within one instant."""

from collections.abc import Callable
from enum import IntEnum
from itertools import count

import simpy
from pydantic import Field, model_validator

from exobench.files.limits import HIGHEST_RATE_HZ
from exobench.settings import Settings

SECOND = 10**9
MILLISECOND = 10**6
_SLOTS = 8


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


class Clock:
    """The run's SimPy environment. Each nanosecond is split into a slot for each Phase."""

    def __init__(self) -> None:
        self.environment = simpy.Environment()
        self._repeating = True
        self.step = self.environment.step
        """Run the next event."""

    @property
    def now_ns(self) -> int:
        """The present time, in whole nanoseconds."""
        return int(self.environment.now) // _SLOTS

    def after(self, delay_ns: int, phase: Phase, action: Callable[[], None]) -> None:
        """Call `action` once. If its phase of this instant has passed, it is called next."""
        self._at(self.now_ns + delay_ns, phase, lambda _: action())

    def every(
        self, rate_hz: float, phase: Phase, action: Callable[[int], None], start_ns: int = 0
    ) -> None:
        """Call `action` with the nanoseconds since `start_ns`, at k / rate for k = 0, 1, ...

        Each time is rounded afresh, so a period such as 1/120 s does not drift.
        """
        numerator, denominator = float(rate_hz).as_integer_ratio()
        span = SECOND * denominator
        origin = self.now_ns + start_ns
        later = (calls * span // numerator for calls in count(1))
        due = 0

        def fire(_: simpy.Event) -> None:
            nonlocal due
            if self._repeating:
                now = due
                due = next(later)
                self._at(origin + due, phase, fire)
                action(now)

        self._at(origin, phase, fire)

    def run_until(self, time_ns: int) -> None:
        """Run every event before this time."""
        self.environment.run(time_ns * _SLOTS)

    def run_out(self) -> None:
        """End all that `every` began, and let what is under way finish."""
        self._repeating = False
        self.environment.run()

    def _at(self, time_ns: int, phase: Phase, callback: Callable[[simpy.Event], None]) -> None:
        delay = time_ns * _SLOTS + phase - self.environment.now
        simpy.Timeout(self.environment, delay if delay > 0 else 0).callbacks.append(callback)
