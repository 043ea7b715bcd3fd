"""A CAN bus through any of python-can's interfaces."""

import errno
from contextlib import suppress

import can

from exobench.devices.wire import Frame, Packet
from exobench.errors import DeviceError, InputError, suggestion

_MOST_FRAMES = 512
"""In one read, so that a flood cannot keep it from returning."""


class CanPort:
    """A CAN channel, opened through python-can."""

    def __init__(self, interface: str, channel: str, bitrate: int) -> None:
        if interface not in can.VALID_INTERFACES:
            hint = suggestion(interface, sorted(can.VALID_INTERFACES))
            raise InputError(f"There is no CAN interface {interface!r}. {hint}")
        self.rejected = 0
        """Error frames."""
        self._name = f"{channel} ({interface})"
        self._bring_up = f"`sudo ip link set {channel} up type can bitrate {bitrate}`"
        if interface == "gs_usb" and not channel.isdecimal():
            raise InputError(
                f"The address is {channel!r}, but gs_usb takes the adapter's number, from 0."
                ' If Linux lists the adapter as can0, use interface = "socketcan".'
            )
        # Several drivers need a number, and python-can converts one only with its own config.
        named = int(channel) if channel.isdecimal() else channel
        try:
            self._bus = can.Bus(named, interface, ignore_config=True, bitrate=bitrate)
        except Exception as error:  # Vendors' drivers raise anything.
            raise DeviceError(f"Cannot open {self._name}: {self._cause(error)}") from error
        try:
            self.read(0)  # An interface that is down opens well, and fails here.
        except DeviceError:
            self.close()
            raise

    def read(self, timeout: float) -> list[Packet]:
        frames: list[Packet] = []
        for count in range(_MOST_FRAMES):
            try:
                message = self._bus.recv(0 if count else timeout)
            except Exception as error:
                raise DeviceError(f"Cannot read {self._name}: {self._cause(error)}") from error
            if message is None:
                break
            if message.is_error_frame:
                self.rejected += 1
            elif not message.is_remote_frame:
                data = bytes(message.data)
                frames.append(Frame(message.arbitration_id, data, message.is_extended_id))
        return frames

    def write(self, packet: Packet) -> bool:
        assert isinstance(packet, Frame)
        message = can.Message(
            arbitration_id=packet.id, data=packet.data, is_extended_id=packet.extended
        )
        try:
            self._bus.send(message, timeout=0)
        except (can.CanError, OSError) as error:
            if _code(error) in (errno.ENETDOWN, errno.ENODEV, errno.ENXIO):
                raise DeviceError(f"Cannot write {self._name}: {self._cause(error)}") from error
            return False
        return True

    def close(self) -> None:
        with suppress(can.CanError, OSError):
            self._bus.shutdown()

    def _cause(self, error: Exception) -> str:
        code = _code(error)
        if code in (errno.EAFNOSUPPORT, errno.EPROTONOSUPPORT):
            return (
                "this kernel has no SocketCAN. Try `sudo modprobe can_raw`, or a serial adapter"
                ' with interface = "slcan".'
            )
        if code == errno.ENETDOWN:
            return f"the interface is down. Bring it up with {self._bring_up}."
        if code in (errno.ENODEV, errno.ENXIO):
            return "there is no such interface. Is it plugged in? `ip link` lists those that exist."
        return f"{error}. Is the adapter plugged in, and its driver installed?"


def _code(error: Exception) -> int | None:
    return getattr(error, "error_code", None) or getattr(error, "errno", None)
