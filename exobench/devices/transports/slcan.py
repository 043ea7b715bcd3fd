"""CAN through a serial adapter that speaks Lawicel's ASCII protocol.

python-can's driver reads byte by byte, waits in `send`, and takes a cut line for a short frame.
"""

import re
import time
from contextlib import suppress

from exobench.devices.transports.serial_port import SerialPort
from exobench.devices.wire import Frame, Packet
from exobench.errors import DeviceError, InputError

_CODES = {10: 0, 20: 1, 50: 2, 100: 3, 125: 4, 250: 5, 500: 6, 750: 7, 800: 7, 1000: 8}
"""By kbit/s. Lawicel defines S7 as 800. CANable's firmware and python-can take it for 750."""
_FRAME = re.compile(rb"(?:t([0-7][0-9A-F]{2})|[Tx]([01][0-9A-F]{7}))([0-8])([0-9A-F]*)")
_NO_DATA = re.compile(rb"|[zZCO]|S\d|[rR][0-9A-F]+")
_BOOT_S = 2.0
"""Some adapters restart when their port is opened, and miss the first commands."""


class SlcanPort:
    """A CAN bus behind a serial adapter that speaks the slcan text protocol."""

    def __init__(self, address: str, bitrate: int) -> None:
        if bitrate / 1000 not in _CODES:
            rates = ", ".join(str(rate * 1000) for rate in _CODES)
            raise InputError(f"{address}: slcan has no bitrate {bitrate}. Choose from: {rates}.")
        path, _, baud = address.partition("@")
        if baud and not baud.isdecimal():
            raise InputError(f"{address}: write PORT or PORT@BAUD, as in /dev/ttyACM0@115200.")
        self.rejected = 0
        """Lines that were garbled."""
        self._rest = b""
        self._setup = b"C\rS%d\rO\r" % _CODES[bitrate // 1000]
        self._serial = SerialPort(path, int(baud or 115_200))
        self._serial.write(self._setup)
        self._repeat_at: float | None = time.monotonic() + _BOOT_S

    def read(self, timeout: float) -> list[Packet]:
        *lines, rest = re.split(rb"[\r\n\a]", self._rest + self._serial.receive(timeout))
        self._rest = rest[:64]
        frames: list[Packet] = []
        for line in lines:
            if frame := _frame(line):
                frames.append(frame)
            elif not _NO_DATA.fullmatch(line):
                self.rejected += 1
        if self._repeat_at and (frames or time.monotonic() > self._repeat_at):
            self._repeat_at = None
            if not frames:
                self._serial.write(self._setup)
        return frames

    def write(self, packet: Packet) -> bool:
        assert isinstance(packet, Frame)
        head = f"T{packet.id:08X}" if packet.extended else f"t{packet.id:03X}"
        return self._serial.write(f"{head}{len(packet.data)}{packet.data.hex().upper()}\r".encode())

    def close(self) -> None:
        with suppress(DeviceError):
            self._serial.write(b"C\r")
        self._serial.close()


def _frame(line: bytes) -> Frame | None:
    match = _FRAME.fullmatch(line[:1] + line[1:].upper())
    if not match:
        return None
    standard, extended, length, digits = match.groups()
    size = 2 * int(length)
    if len(digits) not in (size, size + 4):  # Four more digits are the adapter's time stamp.
        return None
    return Frame(int(standard or extended, 16), bytes.fromhex(digits[:size].decode()), not standard)
