"""The emulator's own ends of a serial port, an slcan adapter and a UDP link."""

import os
import socket
import tty
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from exobench.devices.wire import Frame, Packet
from exobench.errors import InputError


class Pty:
    """A pseudo-terminal behind a symbolic link, which keeps its name as /dev/serial/by-id does."""

    def __init__(self, link: Path) -> None:
        if link.is_symlink() or link.exists():
            raise InputError(f"{link} exists. Is another emulator using it? If not, remove it.")
        self.address = str(link)
        self._link = link
        self._ends: tuple[int, int] | None = None
        self.plug(True)

    def plug(self, present: bool) -> None:
        """Make the port appear or vanish, as a USB adapter does."""
        if present and not self._ends:
            self._ends = ours, theirs = os.openpty()
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            self._link.symlink_to(os.ttyname(theirs))
        elif self._ends and not present:
            self._link.unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
            self._ends = None

    def write(self, packets: Sequence[Packet]) -> None:
        if not self._ends:
            return
        with suppress(BlockingIOError):
            os.read(self._ends[0], 4096)  # The host's commands would fill the pty and block it.
        with suppress(BlockingIOError):  # With nobody reading, bytes are lost as on a wire.
            os.write(self._ends[0], b"".join(map(_as_bytes, packets)))

    def close(self) -> None:
        self.plug(False)


class Datagrams:
    """Sends to a loopback port that was free when the emulator started."""

    def __init__(self) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self._target = probe.getsockname()
        self.address = str(self._target[1])
        self._present = True

    def plug(self, present: bool) -> None:
        self._present = present

    def write(self, packets: Sequence[Packet]) -> None:
        for packet in packets if self._present else ():
            with suppress(OSError):
                self._socket.sendto(_as_bytes(packet), self._target)

    def close(self) -> None:
        self._socket.close()


def _as_bytes(packet: Packet) -> bytes:
    """A CAN frame becomes a line of the slcan protocol."""
    if not isinstance(packet, Frame):
        return packet
    head = f"T{packet.id:08X}" if packet.extended else f"t{packet.id:03X}"
    return f"{head}{len(packet.data)}{packet.data.hex().upper()}\r".encode()
