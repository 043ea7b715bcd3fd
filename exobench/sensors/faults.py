"""Sensor faults on a schedule."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, Self, get_args

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from exobench.settings import Settings
from exobench.signals import Sample

Kind = Literal["slip", "spike", "freeze", "dead"]
"""In the order in which they act: a frozen sensor shows no slip, and a dead one shows nothing."""
_TOLERANCE_S = 1e-9


class Fault(Settings):
    """One fault. However short, it strikes at least the first sample from `start_s` on."""

    kind: Kind
    """slip and spike add size_deg, freeze repeats the last reading, dead supplies none."""
    start_s: NonNegativeFloat
    """When it begins, in true time."""
    duration_ms: PositiveFloat | None = None
    """Default: one sample for a spike, and the rest of the run for the others."""
    joints: tuple[str, ...] | None = None
    """The joints that it strikes. Default: all."""
    size_deg: float | None = None
    """The error of a slip or a spike."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        sized = self.kind in ("slip", "spike")
        if sized != (self.size_deg is not None):
            raise ValueError(f"{self.kind} {'needs' if sized else 'takes no'} size_deg")
        if self.joints == ():
            raise ValueError("joints is empty. Leave it out to strike every joint")
        return self

    @property
    def stop_s(self) -> float:
        if self.duration_ms is None:
            return self.start_s if self.kind == "spike" else math.inf
        return self.start_s + self.duration_ms / 1000


def with_faults(
    samples: Iterator[Sample], faults: Sequence[Fault], joints: tuple[str, ...]
) -> Iterator[Sample]:
    """`samples`, which carry their true time and all of `joints`, as faulty sensors report them."""
    waiting = sorted(faults, key=lambda fault: fault.start_s, reverse=True)
    active: list[Fault] = []
    last: dict[str, float] = {}
    for time, measured in samples:
        active = [fault for fault in active if time + _TOLERANCE_S < fault.stop_s]
        while waiting and waiting[-1].start_s <= time + _TOLERANCE_S:
            active.append(waiting.pop())
            active.sort(key=lambda fault: get_args(Kind).index(fault.kind))
        values = dict(measured)
        dead: set[str] = set()
        for fault in active:
            for joint in set(fault.joints or joints):
                if fault.size_deg is not None:
                    values[joint] += math.radians(fault.size_deg)
                elif fault.kind == "freeze":
                    values[joint] = last.get(joint, values[joint])
                else:
                    dead.add(joint)
        last = values
        yield Sample(time, {name: value for name, value in values.items() if name not in dead})
