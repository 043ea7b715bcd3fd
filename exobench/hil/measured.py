"""A smooth motion from samples as they come, with no lag against their stamps."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from exobench.motion import spline
from exobench.signals import GaitEvent, MotionSegment, Sample, Vector

_KNOT_HZ = 50
_BRIDGED_S = 0.1
_COAST_S = 0.05
_REJOIN_S = 0.5


def knot_spacing(sample_rate_hz: float) -> float:
    """A whole number of sample periods. Closer knots would turn noise into velocity."""
    return max(round(sample_rate_hz / _KNOT_HZ), 1) / sample_rate_hz


class _Joint:
    """One joint's angle at knot after knot. In a gap it coasts to rest, and rejoins smoothly."""

    def __init__(self, angle: float, spacing: float) -> None:
        self.samples: deque[tuple[float, float]] = deque()
        self.recent = (angle, angle, angle)
        self.measured = False
        self._spacing = spacing
        self._decay = math.exp(-spacing / _COAST_S)
        self._coasting = angle
        self._step = 0.0
        self._gap = _REJOIN_S
        self._progress = 0.0

    def settle(self, time: float) -> None:
        seen = self._angle_at(time)
        _, before, last = self.recent
        if self._progress > 0 and (seen is None or self._progress == 1):
            self._coasting = last
            self._step = last - before
        self._step *= self._decay
        angle = self._coasting = self._coasting + self._step
        if seen is None:
            self._gap = self._gap + self._spacing
            self._progress = 0.0
        else:
            rejoin = min(max(self._gap, self._spacing), _REJOIN_S)
            fraction = self._progress = min(self._progress + self._spacing / rejoin, 1.0)
            angle += fraction**2 * (3 - 2 * fraction) * (seen - angle)
        self.measured = self._progress == 1
        if self.measured:
            self._gap = 0.0
        self.recent = (before, last, angle)

    def _angle_at(self, time: float) -> float | None:
        samples = self.samples
        while len(samples) > 1 and samples[1][0] <= time + 1e-7:
            samples.popleft()
        if not samples or samples[0][0] > time + 1e-7:
            return None
        start, first = samples[0]
        if time - start < 1e-7:
            return first
        if len(samples) == 1 or samples[1][0] - start > max(_BRIDGED_S, 1.5 * self._spacing):
            return None
        stop, second = samples[1]
        return first + (second - first) * (time - start) / (stop - start)


class MeasuredMotion:
    """A cubic spline through the samples. It begins at rest in `pose`, and joins them from there.

    The coefficients (−x₋ + 8 x − x₊) / 6 reproduce any cubic, so there is no lag, but the motion
    at one time rests on the samples up to three knots later. What is settled never changes.
    """

    segments: tuple[MotionSegment, ...] = ()
    duration = math.inf

    def __init__(
        self, pose: Mapping[str, float], spacing: float, channels: Sequence[str] = ()
    ) -> None:
        self.joints = tuple(pose)
        self.channels = tuple(channels)
        self._stamps = [-math.inf]
        self._channel_rows = [[math.nan] * len(channels)]
        self._spacing = spacing
        self._joints = {name: _Joint(angle, spacing) for name, angle in pose.items()}
        # Row k + 1 is centred on knot k. Rows before `_dropped` have been forgotten.
        self._rows = [list(pose.values())] * 4
        self._measured = [[False] * len(pose)] * 4
        self._dropped = 0

    def add(self, sample: Sample) -> None:
        """Take a sample. One that is older than the newest is passed over."""
        if self.channels and sample.time > self._stamps[-1]:
            self._stamps.append(sample.time)
            self._channel_rows.append([sample.values.get(name, math.nan) for name in self.channels])
        for name, joint in self._joints.items():
            angle = sample.values.get(name, math.nan)
            if math.isfinite(angle) and not (joint.samples and sample.time <= joint.samples[-1][0]):
                joint.samples.append((sample.time, angle))

    def settled(self, times: Vector) -> NDArray[np.bool_]:
        """Which of these times no later sample can change."""
        return times / self._spacing < self._dropped + len(self._rows) - 3 - 1e-9

    def settle(self, time: float) -> None:
        """Fix the motion up to `time`, from the samples added so far."""
        joints = self._joints.values()
        while (knot := self._dropped + len(self._rows)) - 3 <= time / self._spacing:
            self._measured.append([joint.measured for joint in joints])
            for joint in joints:
                joint.settle(knot * self._spacing)
            self._rows.append([(8 * b - a - c) / 6 for a, b, c in (j.recent for j in joints)])

    def forget(self, time: float) -> None:
        """No time before this will be asked for again."""
        spare = int(time / self._spacing) - self._dropped
        del self._rows[:spare], self._measured[:spare]
        self._dropped += spare
        older = bisect_right(self._stamps, time) - 1
        del self._stamps[:older], self._channel_rows[:older]

    def kinematics(self, times: Vector) -> tuple[Vector, Vector, Vector]:
        """Before anything is settled, this is the starting pose at every time."""
        position = np.minimum(times / self._spacing - self._dropped, len(self._rows) - 3 - 1e-9)
        angle, slope, bend = spline.evaluate(np.array(self._rows), position)
        return angle, slope / self._spacing, bend / self._spacing**2

    def measured(self, times: Vector) -> NDArray[np.bool_]:
        """For each time and joint, whether the knots on both sides are the sensors' own."""
        flags = np.array(self._measured)
        knot = (times / self._spacing).astype(int) - self._dropped
        both: NDArray[np.bool_] = flags[knot + 1] & flags[knot + 2]
        return both

    def channel_values(self, times: Vector) -> Vector:
        """The latest sample at each time. After a gap in the samples there is no value."""
        rows = np.maximum(np.searchsorted(self._stamps, times + 1e-9, side="right") - 1, 0)
        values = np.array(self._channel_rows)[rows]
        values[times - np.take(self._stamps, rows) > max(_BRIDGED_S, 1.5 * self._spacing)] = (
            math.nan
        )
        return values

    def events(self, start: float, stop: float) -> list[GaitEvent]:
        return []
