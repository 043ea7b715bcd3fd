"""The values that travel round the loop. Seconds, radians and newton metres throughout."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Datasets = Mapping[str, tuple[NDArray[Any], str]]
"""New rows for run.h5 and their unit, by the dataset's name."""

JOINTS = ("hip_r", "knee_r", "ankle_r", "hip_l", "knee_l", "ankle_l")
"""Flexion and dorsiflexion are positive, and zero is upright standing."""
PRESSURES = ("heel_r", "toe_r", "heel_l", "toe_l")
"""The force sensors under the exoskeleton's feet."""
GRAVITY = 9.81
"""In m/s²."""
STANCE_N = 20.0
"""A foot stands while the vertical force on it is above this."""


def moment_channel(joint: str) -> str:
    """The name of a joint's own moment in a recording, such as hip_moment_r."""
    return f"{joint[:-2]}_moment{joint[-2:]}"


class Sample(NamedTuple):
    """What the sensors on the wearer measured at one instant."""

    time: float
    """When it was measured, not when it arrived."""
    values: Mapping[str, float]
    """Joint angles and extra channels (EMG, force, foot switches) by name. A value that a sensor
    did not supply is absent."""


class Forecast(NamedTuple):
    """The wearer's expected motion at one time. Each vector has one entry for each joint."""

    angle: Vector
    velocity: Vector
    acceleration: Vector
    spread: Vector | None = None
    """Standard deviation of the angle, where the predictor has one."""
    events: Mapping[str, float] | None = None
    """When each gait event (`ic_r`, `to_r`, `ic_l`, ...) is next due, on the samples' clock."""


@dataclass(slots=True)
class JointState:
    """Angle and velocity of each driven joint. At this size, lists are quicker than arrays."""

    angle: list[float]
    velocity: list[float]


class _FeedbackFields(NamedTuple):
    time: float
    angle: Vector
    velocity: Vector
    pressure: Vector | None = None


class Feedback(_FeedbackFields):
    """What the exoskeleton's own sensors measured at `time`.

    It unpacks as `time, angle, velocity, pressure`. On the treadmill, `pressure` is the vertical
    force in N under heel_r, toe_r, heel_l and toe_l.
    """

    strap_torque: Vector | None = None
    """On the exoskeleton, in N·m. None without `force_sensor.enabled`, or without a reading."""
    drive_torque: Vector | None = None
    """What the drives delivered just before `time`, in N·m."""
    channels: Mapping[str, float] = MappingProxyType({})
    """Every other sensor's newest value, by name. Each is as old as its own link makes it."""

    def __new__(
        cls,
        time: float,
        angle: Vector,
        velocity: Vector,
        pressure: Vector | None = None,
        strap_torque: Vector | None = None,
        drive_torque: Vector | None = None,
        channels: Mapping[str, float] | None = None,
    ) -> Self:
        self = tuple.__new__(cls, (time, angle, velocity, pressure))
        self.strap_torque = strap_torque
        self.drive_torque = drive_torque
        self.channels = channels or {}
        return self

    def _replace(self, /, **changes: Any) -> Self:
        return type(self)(**self._asdict() | vars(self) | changes)


class GaitEvent(NamedTuple):
    """Initial contact (`ic_r`, `ic_l`) or toe off (`to_r`, `to_l`) at `time`."""

    time: float
    name: str


class MotionSegment(NamedTuple):
    """One labelled segment of a motion, from `start` up to `stop`."""

    start: float
    stop: float
    """Infinity for the last of generated gait."""
    label: str
    irregular: bool
    """Whether it is anything but steady walking, standing or sitting."""


class Motion(Protocol):
    """The wearer's true motion from time 0. Predictors and controllers never see it."""

    @property
    def joints(self) -> tuple[str, ...]:
        """The joints that it holds, in the order of JOINTS."""

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of its extra signals."""

    @property
    def duration(self) -> float:
        """How long it lasts. Generated gait has no end: infinity."""

    @property
    def segments(self) -> tuple[MotionSegment, ...]:
        """Its labelled segments, in order. There may be gaps, or none at all."""

    def kinematics(self, times: Vector) -> tuple[Vector, Vector, Vector]:
        """Angle, velocity and acceleration, each of shape (times, joints)."""

    def channel_values(self, times: Vector) -> Vector:
        """The extra signals, of shape (times, channels). NaN where one has no value."""

    def events(self, start: float, stop: float) -> list[GaitEvent]:
        """The known gait events with start <= time < stop, in order."""
