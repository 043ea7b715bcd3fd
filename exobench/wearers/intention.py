"""The wearer as the loop sees them: a motion known beforehand, and perhaps a live response."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from exobench.signals import Forecast, GaitEvent, Motion, Vector
from exobench.wearers.limbs import Limbs
from exobench.wearers.low_pass import low_passed

_BLOCK = 1000
_EVENTS_AHEAD_S = 3.0


class LiveWearer(Protocol):
    """One who is stepped with the plant. Lists have an entry for each driven joint."""

    angle: list[float]
    velocity: list[float]

    @property
    def channels(self) -> Mapping[str, float]:
        """Signals that `imu.channels` may name, as the last step left them."""

    def feel(self, straps: list[float]) -> None:
        """Advance one physics step. `straps` acts on the exoskeleton, and its opposite here."""

    def drain(self) -> dict[str, Any]:
        """(rows, unit) by name since the last call, a row for the start of each step.

        human/angle, human/velocity and human/torque must be among them.
        """


class Measurement(Protocol):
    """The source of a motion that is known only as the run reaches it."""

    def states(self) -> Iterator[float]:
        """Angle and velocity, driven joint by driven joint, for one physics step after another."""

    def drain(self, times: Vector) -> dict[str, Any]:
        """Its own (rows, unit) by name for these steps, which are not asked about again."""


class Wearer:
    """The intended motion, which a prescribed wearer keeps to whatever the straps do."""

    def __init__(self, motion: Motion, joints: tuple[str, ...], period: float) -> None:
        self.motion = motion
        self.columns = [motion.joints.index(joint) for joint in joints]
        self._period = period
        self._times = np.empty(0)
        self._start = 0.0
        self._block = np.empty((0, 3, len(joints)))
        self._coming: list[GaitEvent] = []
        self._due: dict[str, float] | None = None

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
            self._start, row = time, 0
            self._block = self.states(time + np.arange(_BLOCK, dtype=np.float64) * self._period)
            stop = time + _BLOCK * self._period + _EVENTS_AHEAD_S
            self._coming, self._due = self.motion.events(time, stop), None
        if self._coming and (self._due is None or self._coming[0].time < time):
            self._coming = [event for event in self._coming if event.time >= time]
            self._due = {name: due for due, name in reversed(self._coming)} or None
        angle, velocity, acceleration = self._block[row]
        return Forecast(angle, velocity, acceleration, None, self._due)

    def limb_torque(self, times: Vector, limbs: Limbs) -> Vector:
        """What moves the bare limbs along the motion, in N·m.

        A recording is low-passed first, or its twice-differentiated noise would swamp the result.
        Generated gait, which has no end, has exact derivatives.
        """
        duration = self.motion.duration
        if math.isfinite(duration) and len(times):
            return limbs.torque(*low_passed(lambda at: self.states(at)[:, 0], duration, times))
        return limbs.torque(*(each[:, self.columns] for each in self.kinematics(times)))

    def datasets(
        self, times: Vector, straps: Vector, limbs: Limbs, live: LiveWearer | None
    ) -> dict[str, Any]:
        """What the recorder cannot know: the effort, and where a live wearer really was."""
        if live is None:
            return {"human/torque": (self.limb_torque(times, limbs) + straps, "N*m")}
        pose = self.kinematics(times)[0]
        columns = self.columns
        intended = pose[:, columns]
        table, pose = live.drain(), pose.copy()
        pose[:, columns] = table["human/angle"][0][: len(times)]
        return table | {"human/intended": (intended, "rad"), "human/pose": (pose, "rad")}
