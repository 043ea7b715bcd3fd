"""What transports, protocols and the orientation chain hand to each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

SEGMENTS = ("pelvis", "thigh_r", "shank_r", "foot_r", "thigh_l", "shank_l", "foot_l")
"""Where an IMU may sit."""

Triple = tuple[float, float, float]


class Frame(NamedTuple):
    """A CAN frame."""

    id: int
    data: bytes
    extended: bool = False


Packet = bytes | Frame
"""One read from a port: any piece of a serial stream, one datagram, or one CAN frame."""
_READER = "The process that reads"
"""Recordings hold these words, so they must not change."""


class Notice(NamedTuple):
    """A port's event: `port_lost`, `port_open`, `port_overflow`, `reader_restarted`."""

    kind: str
    detail: str

    @classmethod
    def of_failed_reader(cls, what: str) -> Self:
        """A `port_lost` after which nothing will try the port again."""
        return cls("port_lost", f"{_READER} {what}")

    @property
    def reader_failed(self) -> bool:
        """Whether it is such a one."""
        return self.kind == "port_lost" and self.detail.startswith(_READER)


class Arrival(NamedTuple):
    """A packet or a notice from one port, with the time at which it came."""

    time_ns: int
    """When it was read, on the host's clock."""
    port: int
    """An index into `hil.ports`."""
    content: Packet | Notice

    @property
    def reader_failed(self) -> bool:
        """Whether it is a notice of a failed reader."""
        return isinstance(self.content, Notice) and self.content.reader_failed


class Reading(NamedTuple):
    """One measurement of one device. What the device did not supply is None."""

    device: int = 0
    """Its node number on a shared bus, and 0 where the protocol has none."""
    clock: float | None = None
    """The device's own time in seconds, as sent: it may wrap."""
    counter: int | None = None
    """Its count of messages, as sent: it may wrap."""
    accel: Triple | None = None
    """Specific force in m/s², in the sensor's axes: 9.81 upwards at rest."""
    gyro: Triple | None = None
    """In rad/s, in the sensor's axes."""
    quaternion: tuple[float, float, float, float] | None = None
    """w x y z. It turns the sensor's axes into a world whose z points up."""
    values: Mapping[str, float] | None = None
    """Joint angles in radians, and other channels, from a home-made node."""


@dataclass
class Counts:
    """What a decoder has read, refused and skipped so far."""

    frames: int = 0
    checksum_errors: int = 0
    skipped_bytes: int = 0


class Decoder(Protocol):
    """Does no I/O, never raises on any input, and keeps a bounded buffer."""

    counts: Counts
    clock_wrap: float | None
    """The period of `Reading.clock`, in seconds."""
    counter_wrap: int | None

    def feed(self, packet: Packet) -> list[Reading]:
        """The readings that this packet completes."""

    def flush(self) -> list[Reading]:
        """At the end of the input, or of a connection: what is still held back."""


class Encoder(Protocol):
    """Turns readings into a protocol's packets, for the emulator."""

    def encode(self, reading: Reading) -> list[Packet]:
        """What a device would send. It wraps `clock` and `counter` as the device does."""


class Transport(Protocol):
    """An open port. Reading or writing raises DeviceError once it is lost."""

    def read(self, timeout: float) -> list[Packet]:
        """All that is waiting, or else what first comes within `timeout` seconds."""

    def write(self, packet: Packet) -> bool:
        """Never blocks. False if the packet was dropped for want of room."""

    def close(self) -> None: ...
