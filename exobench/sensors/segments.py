"""Gyros and accelerometers on the wearer's segments, seen from the side.

The pelvis is taken to be still, since a motion holds joint angles alone.
"""

import cmath
from collections.abc import Iterator, Mapping

from exobench.errors import InputError
from exobench.sensors.base import Sensor, SensorSetup
from exobench.sensors.truth import JointMotion, Truth
from exobench.settings import Settings
from exobench.signals import GRAVITY
from exobench.wearers.limbs import SEGMENT_SPANS

_CHAIN = (("hip", "thigh", 1), ("knee", "shank", -1), ("ankle", "foot", 1))


def _segments(joints: Mapping[str, JointMotion], side: str) -> Iterator[tuple[str, JointMotion]]:
    """Each segment's tilt and its rates, positive as the lower end swings forward."""
    tilt = JointMotion(0.0, 0.0, 0.0)
    for joint, segment, sign in _CHAIN:
        if (own := joints.get(f"{joint}_{side}")) is None:
            return
        tilt = JointMotion(*(above + sign * part for above, part in zip(tilt, own, strict=True)))
        yield f"{segment}_{side}", tilt


def _segment_names(setup: SensorSetup) -> list[str]:
    joints = dict.fromkeys(setup.wearer_joints, JointMotion(0.0, 0.0, 0.0))
    if names := [name for side in "rl" for name, _ in _segments(joints, side)]:
        return names
    raise InputError("A segment's tilt needs the hip's angle, which this motion does not have.")


class Gyros(Sensor):
    """gyro_thigh_r, gyro_shank_r and so on, in rad/s. Positive as the lower end swings forward."""

    unit = "rad/s"
    link = "sensor"

    def __init__(self, setup: SensorSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        self.channels = tuple(f"gyro_{name}" for name in ("pelvis", *_segment_names(setup)))

    def measure(self, truth: Truth) -> dict[str, float]:
        return {"gyro_pelvis": 0.0} | {
            f"gyro_{name}": tilt.velocity
            for side in "rl"
            for name, tilt in _segments(truth.wearer, side)
        }


class Accelerometers(Sensor):
    """accel_x_thigh_r, accel_z_thigh_r and so on, in m/s², at the middle of each segment.

    They read acceleration less gravity, along axes that point forward and up in upright standing.
    """

    unit = "m/s^2"
    link = "sensor"

    def __init__(self, setup: SensorSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        names = _segment_names(setup)
        self.channels = tuple(f"accel_{axis}_{name}" for name in names for axis in "xz")

    def measure(self, truth: Truth) -> dict[str, float]:
        readings = {}
        for side in "rl":
            at_joint = 1j * GRAVITY  # A vector is x + iz.
            for (name, tilt), span in zip(
                _segments(truth.wearer, side), SEGMENT_SPANS, strict=False
            ):
                turn = cmath.rect(1, tilt.angle)
                along = (
                    (1j * tilt.acceleration - tilt.velocity**2) * span * self.setup.height * turn
                )
                felt = (at_joint + along / 2) / turn
                readings[f"accel_x_{name}"] = felt.real
                readings[f"accel_z_{name}"] = felt.imag
                at_joint += along
        return readings
