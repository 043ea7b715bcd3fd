"""A serial port. pyserial sets it up, and its descriptor is used without blocking."""

import errno
import os
import select
import termios
from contextlib import suppress
from pathlib import Path

import serial
from serial.tools import list_ports

from exobench.devices.wire import Packet
from exobench.errors import DeviceError

_SEND_QUEUE = 1024
"""In bytes. A longer queue would deliver old commands when a stalled line comes back."""


class SerialPort:
    """A serial port, opened for this process alone."""

    def __init__(self, address: str, baud: int) -> None:
        self._address = address
        try:
            # Opening also throws away what the driver had buffered.
            self._port = serial.Serial(address, baud, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            raise DeviceError(f"Cannot open {address}: {_cause(error)}") from error

    def receive(self, timeout: float) -> bytes:
        try:
            if not select.select([self._port], [], [], timeout)[0]:
                return b""
            data = os.read(self._port.fileno(), 65536)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._lost() from error
        if not data:
            raise self._lost()
        return data

    def read(self, timeout: float) -> list[Packet]:
        data = self.receive(timeout)
        return [data] if data else []

    def write(self, packet: Packet) -> bool:
        assert isinstance(packet, bytes)
        try:
            if self._port.out_waiting > _SEND_QUEUE:
                return False
            return os.write(self._port.fileno(), packet) == len(packet)
        except BlockingIOError:
            return False
        except OSError as error:
            raise self._lost() from error

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _lost(self) -> DeviceError:
        return DeviceError(f"{self._address} is gone. Was it unplugged?")


def _cause(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        names = sorted(map(str, Path("/dev/serial/by-id").glob("*")))
        names += sorted(port.device for port in list_ports.comports())
        there = f"These exist: {', '.join(names)}." if names else "No serial port was found."
        return f"there is no such port. Is it plugged in? {there}"
    if code in (errno.EACCES, errno.EPERM):
        return (
            "permission denied. Join the port's group, on most systems with"
            " `sudo usermod -aG dialout $USER`, and log in again."
        )
    if code in (errno.EBUSY, errno.EAGAIN):
        return "it is busy. Close what holds it: another run, a serial monitor or ModemManager."
    return f"it is not a serial port, or refuses this baud rate ({error})."
