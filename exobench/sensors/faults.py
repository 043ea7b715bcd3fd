"""Sensor faults on a schedule."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, Self, get_args

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from exobench.settings import Settings

FaultKind = Literal["slip", "spike", "freeze", "dead"]
"""In the order in which they act: a frozen sensor shows no slip, and a dead one shows nothing."""
_TOLERANCE_S = 1e-9


class Strike(NamedTuple):
    """What a fault does, when, and to which readings. None stands for all of them."""

    kind: FaultKind
    start_s: float
    stop_s: float
    names: tuple[str, ...] | None
    size: float | None


class _Scheduled(Settings):
    kind: FaultKind
    """slip and spike add an error, freeze repeats the last reading, dead supplies none."""
    start_s: NonNegativeFloat
    """When it begins, in true time."""
    duration_ms: PositiveFloat | None = None
    """Default: one sample for a spike, and the rest of the run for the others."""

    def _strike(self, names: tuple[str, ...] | None, size: float | None) -> Strike:
        stop_s = self.start_s if self.kind == "spike" else math.inf
        if self.duration_ms is not None:
            stop_s = self.start_s + self.duration_ms / 1000
        return Strike(self.kind, self.start_s, stop_s, names, size)

    def _check(self, names_key: str, size_key: str) -> Self:
        sized = self.kind in ("slip", "spike")
        if sized != (getattr(self, size_key) is not None):
            raise ValueError(f"{self.kind} {'needs' if sized else 'takes no'} {size_key}")
        if getattr(self, names_key) == ():
            raise ValueError(f"{names_key} is empty. Leave it out to strike every {names_key[:-1]}")
        return self


class ImuFault(_Scheduled):
    """One fault. However short, it strikes at least the first sample from `start_s` on."""

    joints: tuple[str, ...] | None = None
    """The joints that it strikes. Default: all."""
    size_deg: float | None = None
    """The error of a slip or a spike."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        return self._check("joints", "size_deg")

    @property
    def strike(self) -> Strike:
        """In radians."""
        size = None if self.size_deg is None else math.radians(self.size_deg)
        return self._strike(self.joints, size)


class SensorFault(_Scheduled):
    """One fault. However short, it strikes at least the first reading from `start_s` on."""

    channels: tuple[str, ...] | None = None
    """The readings that it strikes. Those of force and torque are named by joint. Default: all."""
    size: float | None = None
    """The error of a slip or a spike, in the sensor's unit."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        return self._check("channels", "size")

    @property
    def strike(self) -> Strike:
        """In the sensor's unit."""
        return self._strike(self.channels, self.size)


class FaultPlayer:
    """Applies faults to one reading after another."""

    def __init__(self, strikes: Sequence[Strike], names: Sequence[str]) -> None:
        """`names` are the readings that a fault can strike."""
        self._waiting = sorted(strikes, key=lambda strike: strike.start_s, reverse=True)
        self._names = names
        self._active: list[Strike] = []
        self._last: dict[str, float] = {}

    def apply(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        """The values at the true `time`, as faulty sensors report them."""
        self._active = [each for each in self._active if time + _TOLERANCE_S < each.stop_s]
        while self._waiting and self._waiting[-1].start_s <= time + _TOLERANCE_S:
            self._active.append(self._waiting.pop())
            self._active.sort(key=lambda strike: get_args(FaultKind).index(strike.kind))
        values = dict(measured)
        dead: set[str] = set()
        for strike in self._active:
            for name in values.keys() & set(strike.names or self._names):
                if strike.size is not None:
                    values[name] += strike.size
                elif strike.kind == "freeze":
                    values[name] = self._last.get(name, values[name])
                else:
                    dead.add(name)
        self._last = values
        return {name: value for name, value in values.items() if name not in dead}
