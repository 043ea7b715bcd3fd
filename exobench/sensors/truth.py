"""What is really so at one instant. Sensors see it, and predictors and controllers never do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from exobench.signals import JointState
from exobench.wearers.base import Wearer
from exobench.wearers.intention import Intention, StepTable


@dataclass(slots=True)
class WorldState:
    """The world at the start of one physics step."""

    exo: JointState
    wearer: JointState
    strap_torque: list[float]
    drive_torque: list[float]
    """Of the step before, like the channels."""
    plant_channels: Mapping[str, float]
    wearer_channels: Mapping[str, float]


class JointMotion(NamedTuple):
    """One joint's angle, velocity and acceleration."""

    angle: float
    velocity: float
    acceleration: float


class MotionTable:
    """All the joints and channels of the intended motion, at each physics step."""

    def __init__(self, intention: Intention) -> None:
        motion = intention.motion
        self.joints = StepTable(intention, lambda times: np.stack(motion.kinematics(times), axis=2))
        self.channels = StepTable(intention, motion.channel_values)


class Truth:
    """The world at `time`, for a sensor to measure. Dictionaries are by joint or channel name.

    Angles are interpolated between physics steps. All else is as the earlier step has it.
    """

    def __init__(
        self,
        time: float,
        before: WorldState,
        after: WorldState,
        fraction: float,
        wearer: Wearer,
        motion: MotionTable,
        row: int,
    ) -> None:
        self.time = time
        self._before = before
        self._after = after
        self._fraction = fraction
        self._wearer = wearer
        self._motion = motion
        self._row = row

    @property
    def exo_angle(self) -> dict[str, float]:
        """The exoskeleton's joints, in radians."""
        return self._between(self._before.exo, self._after.exo)

    @property
    def exo_velocity(self) -> dict[str, float]:
        """In rad/s."""
        return self._by_joint(self._before.exo.velocity)

    @property
    def wearer_angle(self) -> dict[str, float]:
        """The wearer's driven joints, in radians."""
        return self._between(self._before.wearer, self._after.wearer)

    @property
    def strap_torque(self) -> dict[str, float]:
        """On the exoskeleton, in N·m."""
        return self._by_joint(self._before.strap_torque)

    @property
    def drive_torque(self) -> dict[str, float]:
        """What the drives delivered in the step before, in N·m."""
        return self._by_joint(self._before.drive_torque)

    @property
    def effort(self) -> dict[str, float]:
        """The torque of the wearer's own muscles at the driven joints, in N·m."""
        return self._by_joint(self._wearer.effort(self._row, self._before.strap_torque))

    @cached_property
    def wearer(self) -> dict[str, JointMotion]:
        """Every joint of the wearer. The acceleration is the intended one."""
        rows = self._motion.joints[self._row].tolist()
        joints = dict(
            zip(self._wearer.intention.motion.joints, map(JointMotion._make, rows), strict=True)
        )
        velocities = self._before.wearer.velocity
        for (name, angle), velocity in zip(self.wearer_angle.items(), velocities, strict=True):
            joints[name] = JointMotion(angle, velocity, joints[name].acceleration)
        return joints

    @property
    def live_channels(self) -> dict[str, float]:
        """What arises in the run: the force under the soles, and a yielding wearer's effort."""
        return {**self._before.plant_channels, **self._before.wearer_channels}

    @cached_property
    def channels(self) -> dict[str, float]:
        """Those, and the motion's extra signals. One that has no value now is absent."""
        names = self._wearer.intention.motion.channels
        values = self._motion.channels[self._row].tolist()
        pairs = zip(names, values, strict=True)
        return {name: value for name, value in pairs if math.isfinite(value)} | self.live_channels

    def _by_joint(self, values: list[float]) -> dict[str, float]:
        return dict(zip(self._wearer.intention.joints, values, strict=True))

    def _between(self, before: JointState, after: JointState) -> dict[str, float]:
        pairs = zip(before.angle, after.angle, strict=True)
        return self._by_joint([old + self._fraction * (new - old) for old, new in pairs])
