"""The motion that a wearer intends, as the loop asks for it."""

import math
from collections.abc import Callable

import numpy as np

from exobench.signals import Forecast, GaitEvent, Motion, Vector
from exobench.wearers.limbs import Limbs
from exobench.wearers.low_pass import low_passed

BLOCK_S = 1
"""The motion is looked up this far ahead at a time."""
_TRUTH_TICKS = 1000
_EVENTS_AHEAD_S = 3.0


class Intention:
    """A motion, with the joints of it that are driven, and the limbs that make it."""

    def __init__(
        self,
        motion: Motion,
        joints: tuple[str, ...],
        limbs: Limbs,
        physics_hz: int,
        period: float,
        step_times: Callable[[int], Vector] | None = None,
    ) -> None:
        """`period` is the time between control ticks.

        `step_times` gives the times of some physics steps, from a given one on, at which the motion
        is known already. By default that is a whole block.
        """
        self.step_times = step_times or self._block_times
        self.motion = motion
        self.joints = joints
        self.limbs = limbs
        self.physics_hz = physics_hz
        self.columns = [motion.joints.index(joint) for joint in joints]
        self._period = period
        self._times = np.empty(0)
        self._start = 0.0
        self._block = np.empty((0, 3, len(joints)))
        self._coming: list[GaitEvent] = []
        self._due: dict[str, float] | None = None

    def _block_times(self, first: int) -> Vector:
        return np.arange(first, first + BLOCK_S * self.physics_hz) / self.physics_hz

    def kinematics(self, times: Vector) -> tuple[Vector, Vector, Vector]:
        """Of every joint. A block is looked up once, though the loop and its datasets both ask."""
        if not len(times):
            nothing = np.empty((0, len(self.motion.joints)))
            return nothing, nothing, nothing
        if not np.array_equal(times, self._times):
            self._times, self._kinematics = times, self.motion.kinematics(times)
        return self._kinematics

    def states(self, times: Vector) -> Vector:
        """Angle, velocity and acceleration, of shape (times, 3, joints)."""
        return np.stack(self.motion.kinematics(times), axis=1)[:, :, self.columns]

    def truth(self, time: float) -> Forecast:
        """For the oracle. It is quick when calls come one period apart."""
        ticks = (time - self._start) / self._period
        row = round(ticks)
        if not 0 <= row < len(self._block) or abs(ticks - row) > 1e-4:
            self._start = time
            row = 0
            self._block = self.states(
                time + np.arange(_TRUTH_TICKS, dtype=np.float64) * self._period
            )
            stop = time + _TRUTH_TICKS * self._period + _EVENTS_AHEAD_S
            self._coming = self.motion.events(time, stop)
            self._due = None
        if self._coming and (self._due is None or self._coming[0].time < time):
            self._coming = [event for event in self._coming if event.time >= time]
            self._due = {name: due for due, name in reversed(self._coming)} or None
        angle, velocity, acceleration = self._block[row]
        return Forecast(angle, velocity, acceleration, None, self._due)

    def limb_torque(self, times: Vector) -> Vector:
        """What moves the bare limbs along the motion, in N·m.

        A recording is low-passed first, or its twice-differentiated noise would swamp the result.
        Generated gait, which has no end, has exact derivatives.
        """
        duration = self.motion.duration
        if math.isfinite(duration) and len(times):
            smooth = low_passed(lambda at: self.states(at)[:, 0], duration, times)
            return self.limbs.torque(*smooth)
        return self.limbs.torque(*(each[:, self.columns] for each in self.kinematics(times)))


class StepTable:
    """Something about the motion at each physics step, worked out a block at a time."""

    def __init__(self, intention: Intention, look_up: Callable[[Vector], Vector]) -> None:
        self._intention = intention
        self._look_up = look_up
        self._first = 0
        self._rows = np.empty(0)

    def __getitem__(self, step: int) -> Vector:
        if not 0 <= step - self._first < len(self._rows):
            self._first = step
            self._rows = self._look_up(self._intention.step_times(step))
        row: Vector = self._rows[step - self._first]
        return row
