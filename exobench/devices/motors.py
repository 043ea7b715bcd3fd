"""The motor's side of CubeMars' two CAN protocols. It reads commands, and cannot write one."""

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from exobench.devices.wire import Frame

_ENTER, _LEAVE, _ZERO = (b"\xff" * 7 + bytes([last]) for last in (0xFC, 0xFD, 0xFE))
_V3_COMMAND = 0x0800
_V3_ORIGIN = 0x0500
_V3_STATUS = 0x2900
_MIT_TEMPERATURE_OFFSET = 40
_SERVO_COMMANDS = {
    0: ("duty cycle", 4),
    1: ("current", 4),
    2: ("brake current", 4),
    3: ("speed", 4),
    4: ("position", 4),
    6: ("position and speed", 8),
}
"""By the id's second byte: what it sets, and its length. 5 sets the origin, as it does in V3."""


class Ranges(NamedTuple):
    """The ± limits that scale the fields. They are not on the wire: both sides must agree."""

    position: float
    velocity: float
    torque: float


class Setpoint(NamedTuple):
    """A command for a motor's own law: kp (position − q) + kd (velocity − q̇) + torque."""

    position: float
    velocity: float
    kp: float
    kd: float
    torque: float


def decode_command(data: bytes, ranges: Ranges, *, v3: bool) -> Setpoint:
    """Eight bytes as one big-endian number. The generations differ in the order of its fields."""
    position, velocity, torque = ranges
    fields = [
        ("position", 16, -position, position),
        ("velocity", 12, -velocity, velocity),
        ("kp", 12, 0.0, 500.0),
        ("kd", 12, 0.0, 5.0),
    ]
    if v3:
        fields = fields[2:] + fields[:2]
    word = int.from_bytes(data)
    values = {}
    for name, bits, low, high in reversed([*fields, ("torque", 12, -torque, torque)]):
        word, raw = divmod(word, 2**bits)
        values[name] = low + raw * (high - low) / (2**bits - 1)
    return Setpoint(**values)


def servo_command(frame: Frame) -> str:
    """What a command of CubeMars' servo mode sets, such as "current". Empty for other frames."""
    name, length = _SERVO_COMMANDS.get(frame.id >> 8, ("", 0))
    return name if frame.extended and len(frame.data) == length else ""


def is_servo_status(frame: Frame) -> bool:
    """Whether it is a motor's report in servo mode, which V3 motors send too."""
    return frame.extended and frame.id & ~0xFF == _V3_STATUS and len(frame.data) == 8


@dataclass
class Motor(ABC):
    """What both generations share: the onboard law, the origin and the command timeout.

    The timeout counts from the first command that asks for torque. Client libraries send a zero
    command and then pause.
    """

    id: int
    ranges: Ranges
    timeout: float
    log: Callable[[str, str], None]
    """Takes an event's kind and detail."""
    temperature_c: int = field(default=25, kw_only=True)

    def __post_init__(self) -> None:
        self.commands = self.ignored = self.timeouts = 0
        self._setpoint: Setpoint | None = None
        self._watching = False
        self._tripped = False
        self._time = self._commanded = self._origin = 0.0
        self._angle = self._velocity = self._torque = 0.0

    @abstractmethod
    def listens_to(self, frame: Frame) -> bool:
        """Whether a motor with this id would take the frame as meant for it."""

    @abstractmethod
    def receive(self, frame: Frame) -> Frame | None:
        """Act on a frame that it listens to. Gives the answer, unless the frame is malformed."""

    def sense(self, time: float, angle: float, velocity: float) -> None:
        """Take the joint's state, and let go if no command came within the timeout."""
        self._time = time
        self._angle = angle
        self._velocity = velocity
        if self._watching and time - self._commanded > self.timeout + 1e-9:
            self._watching = False
            self._setpoint = None
            self._tripped = True
            self.timeouts += 1
            detail = f"motor {self.id} had no command for {self.timeout * 1000:g} ms, and let go"
            self.log("stale_command", detail)

    def drive(self) -> float:
        """kp (p − q) + kd (v − q̇) + feed-forward, within the torque range."""
        self._torque = 0.0
        if self._setpoint:
            position, velocity, kp, kd, torque = self._setpoint
            torque += kp * (position - self._position) + kd * (velocity - self._velocity)
            self._torque = min(max(torque, -self.ranges.torque), self.ranges.torque)
        return self._torque

    @property
    def _position(self) -> float:
        return self._angle - self._origin

    def _asks_for_torque(self, setpoint: Setpoint) -> bool:
        """Zero has no exact code, so the two next to it stand for it."""
        count = 2 * self.ranges.torque / 4095
        return bool(setpoint.kp or setpoint.kd or abs(setpoint.torque) > count)

    def _obey(self, setpoint: Setpoint) -> None:
        self._watching |= self._asks_for_torque(setpoint)
        if self._setpoint is None:
            self.log("engage", f"motor {self.id} follows commands")
        self._commanded = self._time
        self._setpoint = setpoint
        self.commands += 1


@dataclass
class ClassicMotor(Motor):
    """MIT mode. After a timeout it must leave motor mode and enter it again: controllers also
    use the entering frame to poll, so that frame alone may be an old one from a queue."""

    reply_id: int
    _enabled: bool = False

    def listens_to(self, frame: Frame) -> bool:
        return frame.id == self.id and not frame.extended

    def receive(self, frame: Frame) -> Frame | None:
        if len(frame.data) != 8:
            self.ignored += 1
            return None
        # As in the MIT firmware, the answer holds the state from before the frame.
        word = self.id
        state = (self._position, self._velocity, self._torque)
        for value, limit, bits in zip(state, self.ranges, (16, 12, 12), strict=True):
            fraction = min(max((value + limit) / (2 * limit), 0.0), 1.0)
            word = word << bits | int(fraction * (2**bits - 1))
        if frame.data == _ENTER:
            self._enabled = True
        elif frame.data == _LEAVE:
            self._enabled = False
            self._watching = False
            self._tripped = False
            self._setpoint = None
        elif frame.data == _ZERO:
            self._origin = self._angle
        elif self._enabled and not self._tripped:
            self._obey(decode_command(frame.data, self.ranges, v3=False))
        else:
            self.ignored += 1
        temperature = self.temperature_c + _MIT_TEMPERATURE_OFFSET
        return Frame(self.reply_id, word.to_bytes(6) + bytes([temperature, 0]))


@dataclass
class V3Motor(Motor):
    """It has no enabling frame, so a command that asks for nothing starts it anew."""

    erpm_per_rpm: float
    """Pole pairs × gear ratio."""
    nm_per_ampere: float
    """At the output shaft."""

    def listens_to(self, frame: Frame) -> bool:
        return frame.extended and frame.id - self.id in (_V3_COMMAND, _V3_ORIGIN)

    def receive(self, frame: Frame) -> Frame | None:
        if frame.id - self.id == _V3_ORIGIN:
            self._origin = self._angle
        elif len(frame.data) != 8:
            self.ignored += 1
            return None
        else:
            setpoint = decode_command(frame.data, self.ranges, v3=True)
            if not self._asks_for_torque(setpoint):
                self._watching = False
                self._tripped = False
            if self._tripped:
                self.ignored += 1
            else:
                self._obey(setpoint)
        fields = (
            math.degrees(self._position) * 10,
            self._velocity * 60 / math.tau * self.erpm_per_rpm / 10,
            self._torque / self.nm_per_ampere * 100,
        )
        raws = (min(max(round(value), -32768), 32767) for value in fields)
        data = struct.pack(">3hbB", *raws, self.temperature_c, 0)
        return Frame(_V3_STATUS + self.id, data, True)
