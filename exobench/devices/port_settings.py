"""One table of the scenario's [[hil.ports]]."""

from typing import Literal

from pydantic import Field, NonNegativeInt

from exobench.settings import InputFile, Settings


class PortSettings(Settings):
    """One serial port, CAN bus or UDP socket."""

    transport: Literal["serial", "can", "udp"]
    """How the bytes come."""
    address: str
    """Such as "/dev/serial/by-id/...", a CAN channel such as "can0", or a UDP "PORT" (on
    loopback) or "HOST:PORT" to listen on."""
    protocol: str
    """A name from `exobench list`."""
    devices: dict[str, NonNegativeInt] = Field(default_factory=dict)
    """Each IMU's segment and node number, as in { thigh_r = 8, shank_r = 9 }. The number is 0
    where the protocol has none. Nodes that send joint angles need no entry."""
    joints: tuple[str, ...] = ()
    """The joint angles that nodes on this port send themselves. If no port has devices or
    joints: hip_r and knee_r."""
    rate_hz: float = Field(100.0, ge=1, le=10_000)
    """The rate that the devices are set to."""
    baud: int = Field(921_600, ge=300, le=12_000_000)
    """For serial."""
    interface: str = "socketcan"
    """For CAN: any of python-can's interfaces."""
    bitrate: int = Field(1_000_000, ge=10_000, le=1_000_000)
    """For CAN."""
    dbc: InputFile | None = None
    """For the protocol "dbc": your database."""
    signals: dict[str, str] = Field(default_factory=dict)
    """For "dbc": which of its signals hold what."""
    send_startup: bool = False
    """Send the protocol's start-up commands. Some devices store them for good."""
