"""A UDP socket that listens, and answers whoever it last heard."""

import errno
import select
import socket
import time
from typing import Any

from exobench.devices.wire import Packet
from exobench.errors import DeviceError, InputError

_SHARED = ("exobench", "text")
"""Protocols whose datagrams stand alone. The others are one device's stream, cut anywhere."""
_HANDOVER_S = 0.5
_MOST_DATAGRAMS = 512


class UdpPort:
    """A UDP socket that listens for devices, on loopback unless a host is given."""

    def __init__(self, address: str, protocol: str) -> None:
        host, _, number = address.strip().rpartition(":")
        if not (number.isdecimal() and 0 < int(number) < 65536):
            raise InputError(
                f"The UDP address {address!r} is not PORT or HOST:PORT, with PORT from 1 to 65535."
            )
        host = host.strip("[]") or "127.0.0.1"
        self.rejected = 0
        """Datagrams from a second sender, where the protocol allows only one."""
        self._protocol = protocol
        self._sender: Any = None
        self._heard = -_HANDOVER_S
        self._socket = socket.socket(
            socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
        )
        try:
            self._socket.bind((host, int(number)))
        except OSError as error:
            self._socket.close()
            cause = {
                errno.EADDRINUSE: "the address is in use. Is another run listening there?",
                errno.EACCES: "permission denied. Choose a port above 1023.",
            }.get(error.errno or 0, f"name an address of this computer, not the sensor ({error}).")
            raise DeviceError(f"Cannot listen on UDP {host}:{number}: {cause}") from error
        self._socket.setblocking(False)

    def read(self, timeout: float) -> list[Packet]:
        packets: list[Packet] = []
        select.select([self._socket], [], [], timeout)
        now = time.monotonic()
        for _ in range(_MOST_DATAGRAMS):
            try:
                data, sender = self._socket.recvfrom(65536)
            except (BlockingIOError, ConnectionError):
                break
            except OSError as error:
                raise DeviceError(f"The UDP socket failed: {error}") from error
            taken = sender != self._sender and now - self._heard < _HANDOVER_S
            if taken and self._protocol not in _SHARED:
                self.rejected += 1
            elif data:
                self._sender = sender
                self._heard = now
                # An open line would run into the next sender's.
                open_line = self._protocol == "text" and not data.endswith(b"\n")
                packets.append(data + b"\n" if open_line else data)
        return packets

    def write(self, packet: Packet) -> bool:
        assert isinstance(packet, bytes)
        try:
            return self._sender is not None and bool(self._socket.sendto(packet, self._sender))
        except OSError:
            return False

    def close(self) -> None:
        self._socket.close()
