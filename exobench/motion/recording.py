"""Recorded samples as smooth motion, by interpolation that is strictly local."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from exobench.motion.spline import evaluate
from exobench.signals import JOINTS, GaitEvent, MotionSegment, Vector

_KNOT_S = 0.002
_TAPS = 12
"""Knots on each side of the low-pass filter."""
_WIDTH_S = 0.0055
_SLOPE_BASE_S = 0.005
"""A slope is taken over at least this long, since stamps closer than that are mostly jitter."""


@dataclass
class Origin:
    """How a file was understood."""

    format: str = ""
    sources: dict[str, str] = field(default_factory=dict)
    """The file's own name for each joint and ground force."""
    notes: list[str] = field(default_factory=list)
    """What was assumed, filled or left out."""
    simulated: bool = False


class Recording:
    """Motion from samples at uneven times, with time 0 at the first.

    Local cubics join the samples, a short zero-phase filter takes out what jitter adds, and a
    B-spline gives the derivatives. A global spline would carry the future into the past, where a
    predictor could find it. Here the motion at t rests on nothing beyond the second sample after
    t + 28 ms (samples less than 5 ms apart count as one).
    """

    def __init__(
        self,
        times: Vector,
        columns: Mapping[str, Vector],
        events: Sequence[GaitEvent] = (),
        segments: Sequence[MotionSegment] = (),
        origin: Origin | None = None,
    ) -> None:
        """`columns` holds joints in radians, and channels; NaN is a missing sample."""
        self.stamps = times
        self.columns = columns
        """The samples as they were recorded, on the recording's own clock."""
        self.origin = origin or Origin()
        self.joints = tuple(joint for joint in JOINTS if joint in columns)
        self.channels = tuple(name for name in columns if name not in JOINTS)
        self._times = (times - times[0]).round(9)
        self.duration = float(self._times[-1])
        self._events = sorted(
            GaitEvent(round(float(time - times[0]), 9), name)
            for time, name in events
            if times[0] <= time <= times[-1]
        )
        begin = float(times[0])
        end = float(times[-1])
        self.segments = tuple(
            MotionSegment(
                round(max(start - begin, 0), 9), round(min(stop, end) - begin, 9), label, odd
            )
            for start, stop, label, odd in segments
            if start < end and stop > begin
        )
        self._channels = np.reshape([columns[name] for name in self.channels], (-1, len(times))).T

    @cached_property
    def _spline(self) -> Vector:
        return np.column_stack(
            [_coefficients(self._times, self.columns[joint]) for joint in self.joints]
        )

    def kinematics(self, times: Vector) -> tuple[Vector, Vector, Vector]:
        """Angle, velocity and acceleration. Outside the recording, the nearer end is held."""
        held = np.clip(times, 0, self.duration)
        angle, slope, bend = evaluate(self._spline, held / _KNOT_S)
        moving = (np.abs(held - times) < 1e-9)[:, None]
        return angle, slope * moving / _KNOT_S, bend * moving / _KNOT_S**2

    def channel_values(self, times: Vector) -> Vector:
        """The latest row at each time, so that a switch stays a switch and never closes early."""
        rows = np.searchsorted(self._times, np.add(times, 1e-9), side="right") - 1
        return self._channels[np.maximum(rows, 0)]

    def events(self, start: float, stop: float) -> list[GaitEvent]:
        """The known gait events with start <= time < stop, in order."""
        return [event for event in self._events if start <= event.time < stop]


def _coefficients(times: Vector, angles: Vector) -> Vector:
    present = ~np.isnan(angles)
    times = times[present]
    angles = angles[present]
    knots = np.arange(-1 - _TAPS, int(times[-1] / _KNOT_S) + 3 + _TAPS) * _KNOT_S
    # Turning the curve about each end keeps the end's angle and velocity through the filter.
    nearest = knots.clip(0, times[-1])
    dense = _cubic(times, angles, (2 * nearest - knots).clip(0, times[-1]))
    outside = nearest != knots
    dense[outside] = 2 * _cubic(times, angles, nearest[outside]) - dense[outside]
    count = len(knots) - 2 * _TAPS
    coefficients = np.zeros(count)
    for shift, weight in enumerate(_low_pass()):
        coefficients += weight * dense[shift : shift + count]
    return coefficients


def _low_pass() -> Vector:
    """A Gaussian times a parabola, weighted so that filter and B-spline keep cubics unchanged."""
    square = np.arange(-_TAPS, _TAPS + 1) ** 2
    bell = np.exp(-square / 2 * (_KNOT_S / _WIDTH_S) ** 2)
    m0, m2, m4 = (np.sum(bell * square**power) for power in range(3))
    constant, curvature = np.linalg.solve([[m0, m2], [m2, m4]], [1, -1 / 3])
    return bell * (constant + curvature * square)


def _cubic(times: Vector, angles: Vector, at: Vector) -> Vector:
    """Cubic Hermite interpolation, with the slope of a parabola through each sample."""
    before = np.maximum(np.searchsorted(times, times - _SLOPE_BASE_S, side="right") - 1, 0)
    after = np.minimum(np.searchsorted(times, times + _SLOPE_BASE_S), len(times) - 1)
    back = times - times[before]
    ahead = times[after] - times
    slopes = (angles[after] - angles[before]) / (back + ahead)
    # The parabola trusts the nearer neighbour, which is wrong at an end or in a bunch of stamps.
    steps = np.diff(times, prepend=times[0], append=times[-1])
    np.divide(
        (angles - angles[before]) * ahead**2 + (angles[after] - angles) * back**2,
        back * ahead * (back + ahead),
        out=slopes,
        where=np.minimum(steps[:-1], steps[1:]) > _SLOPE_BASE_S / 2,
    )
    row = np.minimum(np.searchsorted(times, at, side="right"), len(times) - 1) - 1
    step = times[row + 1] - times[row]
    rise = angles[row + 1] - angles[row]
    u = (at - times[row]) / step
    bow = (1 - u) * (slopes[row] * step - rise) - u * (slopes[row + 1] * step - rise)
    return angles[row] + u * (rise + (1 - u) * bow)
