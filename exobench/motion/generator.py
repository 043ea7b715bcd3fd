"""Generated walking: a person's stride, scaled by speed and varied from stride to stride."""

import math
from collections.abc import Sequence

import numpy as np

from exobench.motion.impairment import Impairment
from exobench.motion.person import Person
from exobench.motion.protocol import ProtocolEntry, motion_segments, speed_changes
from exobench.motion.spline import along_phase, periodic_spline
from exobench.motion.variation import Variation
from exobench.signals import JOINTS, GaitEvent, Vector

_SWING = 0.38
"""The fraction of a stride from toe off to initial contact: a textbook value."""
_FIRST_STEP_SPEED = 0.5
"""Starts begin, and stops end, at the cadence of this speed."""
_FIRST_LIFT = 0.01
"""Strides from the middle of a start to the toe off of a foot that was chosen to lead."""
_CLOSING_STRIDES = 0.48
"""How long a halt takes from its last toe off: the swing, and a little more."""
_LOWEST = np.radians([-35, -5, -45] * 2)
_HIGHEST = np.radians([60, 90, 30] * 2)
_CUSHION = np.radians(3)
_EVENT_GRID_S = 0.05


class GeneratedGait:
    """angle = amplitude(t) · (stride(phase) + wobble), with exact derivatives.

    Amplitude and stride rate follow each change of speed along a minimum-jerk ramp. The phase is
    the integral of the rate plus a random drift.
    """

    joints = JOINTS
    channels = ("contact_r", "contact_l", "belt_speed")
    duration = math.inf

    def __init__(
        self,
        person: Person,
        protocol: Sequence[ProtocolEntry],
        variation: Variation,
        impairment: Impairment,
        first_phase: float = 0.0,
    ) -> None:
        self.segments = motion_segments(protocol)
        self._contacts = impairment.contacts
        self._variation = variation
        self._stride = periodic_spline(lambda phase: impairment.stride(person, phase))
        self._starts, self._ramps, before, after = np.array(speed_changes(protocol)).T
        self._speed = before
        self._speed_step = after - before
        self._rate, rate_after = (
            np.array([person.stride_rate(speed or _FIRST_STEP_SPEED) for speed in speeds])
            for speeds in (before, after)
        )
        self._rate_step = rate_after - self._rate
        self._amplitude = np.array([person.amplitude(speed) for speed in before])
        self._amplitude_step = [person.amplitude(speed) for speed in after] - self._amplitude
        strides = rate_after[:-1] * np.diff(self._starts) - (self._rate_step * self._ramps / 2)[:-1]
        self._strides_before = np.concatenate([[0], strides.cumsum()]) + first_phase
        for index, entry in enumerate(protocol):
            if entry.action == "start" and entry.side:
                self._lead_with("rl".index(entry.side[0]), index)
            elif entry.action == "halt":
                self._close_step(index, entry.duration_s)
        # Feet leave the ground from the middle of a start to the middle of a stop.
        middles = (self._starts + self._ramps / 2)[(before > 0) != (after > 0)]
        self._bouts = np.concatenate([[-np.inf] if before[0] else [], self._phase(middles)[0]])

    def kinematics(self, times: Vector) -> tuple[Vector, Vector, Vector]:
        """Angle, velocity and acceleration, each of shape (times, joints)."""
        change, (ramp, ramp_d, ramp_dd), strides = self._schedule(times)
        shape, shape_d, shape_dd = self._varied(self._stride, *strides)
        step = self._amplitude_step.take(change, axis=0)
        size = self._amplitude.take(change, axis=0) + step * ramp[:, None]
        size_d = step * ramp_d[:, None]
        size_dd = step * ramp_dd[:, None]
        return _limit(
            size * shape,
            size * shape_d + size_d * shape,
            size * shape_dd + 2 * size_d * shape_d + size_dd * shape,
        )

    def channel_values(self, times: Vector) -> Vector:
        """Foot switches (1 on the ground, 0 in swing), and the protocol's speed in m/s."""
        change, (ramp, _, _), (strides, _, _) = self._schedule(times)
        phase = strides[:, None] + self._variation.drift(strides)[0]
        toe_off = np.floor(phase - self._contacts) + 1 + self._contacts - _SWING
        switches = 1.0 - ((phase >= toe_off) & self._is_stepping(toe_off))
        return np.column_stack([switches, self._speed[change] + self._speed_step[change] * ramp])

    def events(self, start: float, stop: float) -> list[GaitEvent]:
        """The gait events with start <= time < stop, in order. They are computed from the phase."""
        start = max(start, 0)
        if stop <= start:
            return []
        # A fixed grid gives Newton's method the same first guess, whatever the window.
        first = max(start // _EVENT_GRID_S - 1, 0)
        last = stop // _EVENT_GRID_S + 2
        grid = np.arange(first, last + 1) * _EVENT_GRID_S
        phases = self._phase(grid)[0]
        due = [
            (contact - lead, f"{kind}_{side}")
            for side, offset in zip("rl", self._contacts, strict=True)
            for contact in np.arange(np.floor(phases[0]), phases[-1] + 1) + offset
            if self._is_stepping(contact - _SWING)
            for kind, lead in (("to", _SWING), ("ic", 0))
            if phases[0] <= contact - lead <= phases[-1]
        ]
        targets = np.array([phase for phase, _ in due])
        times = np.interp(targets, phases, grid)
        for _ in range(2):
            phase, rate = self._phase(times)
            times -= (phase - targets) / rate
        found = (GaitEvent(float(time), name) for time, (_, name) in zip(times, due, strict=True))
        return sorted(event for event in found if start <= event.time < stop)

    def _varied(
        self, spline: Vector, strides: Vector, rate: Vector, rate_d: Vector
    ) -> tuple[Vector, Vector, Vector]:
        """A periodic stride with its variation, and its derivatives by time."""
        stride, stride_d, stride_dd = along_phase(spline, strides, self._variation.drift(strides))
        wobble, wobble_d, wobble_dd = self._variation.wobble(strides)
        slope = stride_d + wobble_d
        bend = stride_dd + wobble_dd
        return (
            stride + wobble,
            slope * rate[:, None],
            bend * rate[:, None] ** 2 + slope * rate_d[:, None],
        )

    def _lead_with(self, leg: int, start: int) -> None:
        """Move the phase on, unseen while the wearer stands, so that `leg` is the first to lift."""
        middle = self._starts[start : start + 1] + self._ramps[start] / 2
        strides = self._schedule(middle)[2][0]
        due = self._contacts[leg : leg + 1] - _SWING - _FIRST_LIFT
        self._strides_before[start:] += self._strides_until(due, strides)

    def _close_step(self, halt: int, duration: float) -> None:
        """Put off the change until a foot lifts, and finish it as that foot lands by the other."""
        rate = self._rate[halt]
        step = self._rate_step[halt]
        ramp = min(_CLOSING_STRIDES / (rate + step / 2), duration)
        ahead = self._strides_until(self._contacts - _SWING, self._strides_before[halt : halt + 1])
        wait = min(ahead / rate, duration - ramp)
        self._strides_before[halt] += rate * wait
        self._strides_before[halt + 1 :] -= step * (wait + (ramp - self._ramps[halt]) / 2)
        self._starts[halt] += wait
        self._ramps[halt] = ramp

    def _strides_until(self, phases: Vector, strides: Vector) -> float:
        """Nominal strides from `strides` until the first of `phases` next comes."""
        ahead = np.linspace(0, 2, 201)
        coming = strides + ahead + self._variation.drift(strides + ahead)[0][:, 0]
        return float(np.interp(coming[0] + ((phases - coming[0]) % 1).min(), coming, ahead))

    def _is_stepping(self, toe_off: Vector) -> np.ndarray:
        return np.searchsorted(self._bouts, toe_off) % 2 == 1

    def _phase(self, times: Vector) -> tuple[Vector, Vector]:
        """Strides since time 0, and their rate."""
        strides, rate, _ = self._schedule(times)[2]
        drift, drift_d, _ = self._variation.drift(strides)
        return strides + drift[:, 0], rate * (1 + drift_d[:, 0])

    def _schedule(self, times: Vector) -> tuple[np.ndarray, tuple[Vector, ...], tuple[Vector, ...]]:
        """The change in force, its ramp from 0 to 1 and the nominal strides, with derivatives."""
        times = np.maximum(times, 0.0)
        change = np.searchsorted(self._starts, times, side="right") - 1
        elapsed = times - self._starts[change]
        span = self._ramps[change]
        u = np.minimum(elapsed, span) / span
        square = u * u
        ramp = square * u * (10 + u * (6 * u - 15))
        ramp_d = 30 * square * (1 - u) ** 2 / span
        ramp_dd = 60 * u * (1 - u) * (1 - 2 * u) / span / span
        area = span * square * square * (2.5 + u * (u - 3)) + np.maximum(elapsed - span, 0)
        rate = self._rate[change]
        step = self._rate_step[change]
        strides = self._strides_before[change] + rate * elapsed + step * area
        return change, (ramp, ramp_d, ramp_dd), (strides, rate + step * ramp, step * ramp_d)


def _limit(angle: Vector, velocity: Vector, acceleration: Vector) -> tuple[Vector, Vector, Vector]:
    """Keeps each joint within its range. The tanh cushion is twice differentiable at its edge."""
    free = angle.clip(_LOWEST + _CUSHION, _HIGHEST - _CUSHION)
    depth = np.tanh((angle - free) / _CUSHION)
    give = 1 - depth**2
    return (
        free + _CUSHION * depth,
        give * velocity,
        give * (acceleration - 2 / _CUSHION * depth * velocity**2),
    )
