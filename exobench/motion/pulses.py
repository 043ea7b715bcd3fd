"""Smooth shapes in time, with their first two derivatives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exobench.signals import Vector


class Pulse(NamedTuple):
    """`size` times a shape that is 0 until `start`, and twice differentiable."""

    start: float
    stop: float
    size: Vector
    stays: bool = False
    """A minimum-jerk step that stays at 1. Otherwise a bump, 1 in the middle and 0 after `stop`."""


def add_up(pulses: Sequence[Pulse], times: Vector, columns: int) -> Vector:
    """The sum and its derivatives, of shape (3, times, columns)."""
    total = np.zeros((3, len(times), columns))
    first = times.min(initial=np.inf)
    last = times.max(initial=-np.inf)
    for start, stop, size, stays in pulses:
        if last <= start:
            continue
        if first >= stop:
            total[0] += size * stays
            continue
        span = stop - start
        u = ((times - start) / span).clip(0, 1)[:, None]
        arch = u * (1 - u)
        tilt = 1 - 2 * u
        if stays:
            shape = u * u * u * (10 + u * (6 * u - 15)), 30 * arch * arch, 60 * arch * tilt
        else:
            shape = 64 * arch**3, 192 * arch * arch * tilt, 384 * arch * (tilt * tilt - arch)
        for order, values in enumerate(shape):
            total[order] += values * (size / span**order)
    return total
