"""The zero-phase low-pass that measured angles pass before inverse dynamics."""

import math
from collections.abc import Callable

import numpy as np

from exobench.motion import spline
from exobench.signals import Vector

CUTOFF_HZ = 6.0
_KNOT_S = 0.004
_TAPS = 100
REACH_S = (_TAPS + 3) * _KNOT_S
"""The result at one time rests on the angles up to this much earlier and later."""

Angles = Callable[[Vector], Vector]
"""Gives a row of angles for each time."""


def low_passed(angles: Angles, duration: float, times: Vector) -> tuple[Vector, Vector, Vector]:
    """Angle, velocity and acceleration at `times`, of a motion known from 0 to `duration`.

    The gain is 1 / (1 + (f / 6 Hz)⁴), that of a second-order Butterworth filter run forwards and
    backwards (Winter, 2009). It keeps no state, so blocks of times join without a seam.
    """
    first = math.floor(times[0] / _KNOT_S)
    last = math.floor(times[-1] / _KNOT_S)
    knots = np.arange(first - 1 - _TAPS, last + 4 + _TAPS) * _KNOT_S
    columns = _continued(angles, duration, knots).T
    smooth = np.column_stack([np.convolve(column, _WEIGHTS, "valid") for column in columns])
    angle, slope, bend = spline.evaluate(smooth, times / _KNOT_S - first)
    return angle, slope / _KNOT_S, bend / _KNOT_S**2


def _continued(angles: Angles, duration: float, times: Vector) -> Vector:
    """Beyond an end, q(−t) = 2 q(0) − q(t), so that the velocity goes on as it was.

    The acceleration then fades to zero at the end. Extrapolating it would give spikes.
    """
    nearest = times.clip(0, duration)
    values = angles((2 * nearest - times).clip(0, duration))
    if (outside := nearest != times).any():
        values[outside] = 2 * angles(nearest[outside]) - values[outside]
    return values


def _impulse_response() -> Vector:
    """exp(−x) (cos x + sin x), with x = ω |t| / √2."""
    x = math.tau * CUTOFF_HZ / math.sqrt(2) * _KNOT_S * np.abs(np.arange(-_TAPS, _TAPS + 1))
    weights = np.exp(-x) * (np.cos(x) + np.sin(x))
    return weights / weights.sum()


_WEIGHTS = _impulse_response()
