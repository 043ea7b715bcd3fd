"""One sensor's recorded readings, and putting those of several on one time axis."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from exobench.devices.wire import Reading
from exobench.errors import InputError
from exobench.signals import Vector

Alignment = Literal["auto", "clock", "counter"]
_COUNTER_WRAP = 2**16
_LARGEST_READING = 1e9


class ImuClock(NamedTuple):
    """A sensor's own clock."""

    first_s: float
    """At its first reading."""
    wrap_s: float
    needed: bool
    """True where each sensor's counter starts by itself, and so aligns nothing."""
    shared: bool = True
    """False if the file says that the sensors were not synchronised."""


class ImuLog(NamedTuple):
    """What one sensor recorded."""

    source: str
    counters: Vector
    """Each reading's place in periods, so that a lost one leaves a gap."""
    readings: list[Reading]
    rate_hz: float | None
    """None if the file does not tell."""
    clock: ImuClock | None


def as_readings(accel: Vector | None, gyro: Vector | None, turn: Vector | None) -> list[Reading]:
    """A reading for each row. What is absurd or all zeros was not measured."""

    def rows(values: Vector | None, low: float, high: float) -> list[Any]:
        if values is None:
            return [None] * max(len(each) for each in (accel, gyro, turn) if each is not None)
        return [tuple(row) if low <= math.hypot(*row) < high else None for row in values.tolist()]

    parts = (
        rows(accel, 1e-9, _LARGEST_READING),
        rows(gyro, 0, _LARGEST_READING),
        rows(turn, 1e-9, _LARGEST_READING),
    )
    return [Reading(accel=a, gyro=g, quaternion=q) for a, g, q in zip(*parts, strict=True)]


def samples_on_clock(times: Vector) -> tuple[Vector, float]:
    """Each time as a whole number of periods from the first, and the rate in Hz."""
    steps = np.diff(times, prepend=times[0])
    counters = np.cumsum(np.round(steps / np.median(steps[steps > 0])))
    return counters, round(float(counters[-1] / (times[-1] - times[0])), 3)


def aligned(
    logs: Mapping[str, ImuLog], rate_hz: float, by: Alignment
) -> tuple[dict[str, Vector], list[str]]:
    """By segment, each reading's time on one clock. Also what the user should know of it."""
    origin = next(iter(logs.values())).counters[0]
    # One file may begin just after the 16-bit counter wrapped, and another just before.
    starts = {
        segment: math.remainder(log.counters[0] - origin, _COUNTER_WRAP)
        for segment, log in logs.items()
    }
    notes = []
    clocks = {segment: log.clock for segment, log in logs.items() if log.clock}
    if by == "clock" and len(clocks) < len(logs):
        raise InputError("--align clock needs SampleTimeFine in every file.")
    if by != "counter" and len(logs) > 1 and len(clocks) == len(logs):
        timed = _starts_by_clock(clocks, rate_hz)
        ends = [timed[segment] + np.ptp(log.counters) for segment, log in logs.items()]
        shared = by == "clock" or all(clock.shared for clock in clocks.values())
        if shared and max(timed.values()) < min(ends):
            if shift := max(abs(timed[segment] - starts[segment]) for segment in logs):
                notes.append(
                    f"The sensors are aligned by their clocks, which moves one by {shift:.3g}"
                    " samples against its counter."
                )
            starts = timed
        elif by == "clock" or any(clock.needed for clock in clocks.values()):
            raise InputError(
                f"{' and '.join(log.source for log in logs.values())} are not on one clock: the"
                " sensors were not synchronised, or these are different trials. If you know that"
                " they started together, give --align counter."
            )
        else:
            notes.append("The sensors' clocks are unrelated, so they are aligned by PacketCounter.")
    return {
        segment: (log.counters - log.counters[0] + starts[segment]) / rate_hz
        for segment, log in logs.items()
    }, notes


def _starts_by_clock(clocks: Mapping[str, ImuClock], rate_hz: float) -> dict[str, float]:
    """In periods. One that is whole but for the clock's rounding is made so."""
    origin = next(iter(clocks.values())).first_s
    starts = {}
    for segment, clock in clocks.items():
        start = math.remainder(clock.first_s - origin, clock.wrap_s) * rate_hz
        starts[segment] = round(start) if abs(start - round(start)) < 0.05 else start
    return starts
