"""What `exobench hil plant` puts on the bus: a motor for each joint, and virtual IMUs."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat

from exobench.devices.motors import ClassicMotor, Motor, Ranges, V3Motor
from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import can
from exobench.devices.wire import SEGMENTS, Frame, Packet
from exobench.errors import InputError, suggestion
from exobench.sensors.orientation.virtual import NOISY, VirtualImus
from exobench.settings import Settings
from exobench.signals import Motion

_AK80_9 = {"mit": Ranges(12.5, 50.0, 18.0), "v3": Ranges(12.56, 65.0, 18.0)}
_FIRST_NODE = {"witmotion": 0x50, "hipnuc": 8, "xsens": 1, "openimu": 0x80}
_LOW_BYTE_FIRST = ("hipnuc", "openimu")


class PlantBus(Settings):
    """The options of `exobench hil plant`, which docs/hil-motors.md explains."""

    protocol: Literal["mit", "v3"] = "mit"
    motor: dict[str, int] = Field(default_factory=dict)
    ranges: dict[str, tuple[PositiveFloat, PositiveFloat, PositiveFloat]] = Field(
        default_factory=dict
    )
    timeout_ms: PositiveFloat = 100.0
    reply_id: int = Field(0, ge=0, le=0x7FF)
    erpm_per_rpm: PositiveFloat = 189.0
    nm_per_ampere: PositiveFloat = 1.0
    temperature_c: int = Field(10, ge=-40, le=127)
    """TMotorCANControl ignores the classic offset of 40, and by default stops above 50."""
    imu_protocol: str = "hipnuc-can"
    imu: dict[str, NonNegativeInt] = Field(default_factory=dict)
    imu_rate_hz: float = Field(100.0, ge=1, le=1000)

    def motors(self, joints: Sequence[str], log: Callable[[str, str], None]) -> list[Motor]:
        """One for each joint, in order."""
        for joint in (*self.motor, *self.ranges):
            if joint not in joints:
                raise InputError(f"The plant has no joint {joint!r}. {suggestion(joint, joints)}")
        motors: list[Motor] = []
        for number, joint in enumerate(joints, start=1):
            number = self.motor.get(joint, number)
            if not 1 <= number <= 255 or any(number == motor.id for motor in motors):
                raise InputError(
                    f"{joint} has the motor id {number}, but each needs its own, from 1 to 255."
                )
            ranges = Ranges(*self.ranges.get(joint, _AK80_9[self.protocol]))
            shared = number, ranges, self.timeout_ms / 1000, log
            if self.protocol == "v3":
                scales = self.erpm_per_rpm, self.nm_per_ampere
                motors.append(V3Motor(*shared, *scales, temperature_c=self.temperature_c))
            elif number == self.reply_id:
                raise InputError(
                    f"--reply-id is {number}, the id of {joint}'s motor. A real motor would take"
                    " such an answer for a command, and exobench never sends one. Choose another."
                )
            else:
                motors.append(
                    ClassicMotor(*shared, self.reply_id, temperature_c=self.temperature_c)
                )
        return motors


class ImuFrames:
    """The wearer's IMUs, as frames that no motor listens to."""

    def __init__(
        self, bus: PlantBus, motion: Motion, joints: Sequence[str], motors: Sequence[Motor]
    ) -> None:
        name = bus.imu_protocol
        known = [each for each in can.PROTOCOLS if each != "dbc"]
        if name not in known:
            raise InputError(f"--imu-protocol is {name!r}. {suggestion(name, [*known, 'none'])}")
        for segment in bus.imu:
            if segment not in SEGMENTS:
                raise InputError(f"{segment!r} is not a segment. {suggestion(segment, SEGMENTS)}")
        first = _FIRST_NODE[name.partition("-")[0]]
        self.nodes = bus.imu or {part: first + k for k, part in enumerate(_segments(joints))}
        if len(set(self.nodes.values())) < len(self.nodes):
            raise InputError("Two IMUs have one node number. Give each its own with --imu.")
        port = PortSettings(transport="can", address="plant", protocol=name, devices=self.nodes)
        self._encoder = can.make_encoder(port)
        adjustable = bus.protocol == "mit" and name.startswith(_LOW_BYTE_FIRST)
        self._motor_ids = {motor.id for motor in motors} if adjustable else set()
        rng = np.random.default_rng(0)
        imus = VirtualImus(motion, list(self.nodes), bus.imu_rate_hz, rng, NOISY, aligned=True)
        self._readings = imus.readings()
        self._next = next(self._readings)
        for frame in self._frames():
            assert isinstance(frame, Frame)
            answers = bus.protocol == "mit" and not frame.extended and frame.id == bus.reply_id
            if answers or any(motor.listens_to(frame) for motor in motors):
                raise InputError(
                    f"An IMU would send on id {frame.id:#x}, which the motors use."
                    " Move one of them with --imu or --motor."
                )

    def due(self, time: float) -> list[Packet]:
        frames = []
        while self._next[0] <= time + 1e-9:
            frames += self._frames()
            self._next = next(self._readings)
        return frames

    def _frames(self) -> list[Packet]:
        return [
            self._unlike_an_answer(frame)
            for segment, reading in self._next[1].items()
            for frame in self._encoder.encode(reading._replace(device=self.nodes[segment]))
        ]

    def _unlike_an_answer(self, frame: Packet) -> Frame:
        """TMotorCANControl takes any frame that begins with a motor's id for that motor's answer.

        The first value is therefore moved to the nearest count that is no such id.
        """
        assert isinstance(frame, Frame)
        first = frame.data[0]
        if first not in self._motor_ids:
            return frame
        nearest = min(set(range(256)) - self._motor_ids, key=lambda byte: abs(byte - first))
        return frame._replace(data=bytes([nearest]) + frame.data[1:])


def _segments(joints: Sequence[str]) -> list[str]:
    """Those that the joints move, and the one above a knee or an ankle."""
    beside = {"hip": ("thigh",), "knee": ("thigh", "shank"), "ankle": ("shank", "foot")}
    needed = {f"{part}{joint[-2:]}" for joint in joints for part in beside[joint[:-2]]}
    return [segment for segment in SEGMENTS if segment in needed]
