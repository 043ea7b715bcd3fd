"""A bench run's signals as JSON over UDP, for PlotJuggler's "UDP Server"."""

import json
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from exobench.errors import InputError
from exobench.hil.status import Status


@contextmanager
def plotjuggler(address: str) -> Iterator[Callable[[Status], None]]:
    """`address` is "PORT", on loopback, or "HOST:PORT". What cannot be sent at once is dropped."""
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"--plotjuggler is {address!r}. Write a port such as 9870, or HOST:PORT.")
    try:
        target = socket.gethostbyname(host or "127.0.0.1"), int(port)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--plotjuggler: the host {host!r} cannot be found.") from error
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)

        def send(status: Status) -> None:
            loop = {"authority": status.authority, "missed_deadlines": status.missed}
            message = {"timestamp": status.time, **status.joints, **loop}
            with suppress(OSError):
                sender.sendto(json.dumps(message).encode(), target)

        yield send
