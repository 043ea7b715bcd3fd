"""Listening to ports for a while, and sorting their readings by device."""

import time
from collections import defaultdict
from collections.abc import Iterator

from exobench.devices.listener import Listener
from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import make_decoder
from exobench.devices.wire import Arrival, Notice, Reading
from exobench.errors import InputError

LONGEST_S = 600


class Survey:
    """What one port has delivered. Times are in seconds from the start."""

    def __init__(self, port: PortSettings) -> None:
        self.port = port
        self.decoder = make_decoder(port)
        self.packets = 0
        self.sample = b""
        """The first bytes, by which another protocol may be recognised."""
        self.notices: list[Notice] = []
        self.streams: defaultdict[int, list[tuple[float, Reading]]] = defaultdict(list)

    def add(self, arrival: Arrival) -> None:
        content = arrival.content
        if isinstance(content, Notice):
            self.notices.append(content)
            if content.kind == "port_lost":
                self.decoder.flush()
            return
        self.packets += 1
        if isinstance(content, bytes) and len(self.sample) < 4096:
            self.sample += content
        for reading in self.decoder.feed(content):
            self.streams[reading.device].append((arrival.time_ns / 1e9, reading))


def check_seconds(seconds: float, above: float = 0) -> None:
    """Refuse a listening time that is too long, or not more than `above`."""
    if not above < seconds <= LONGEST_S:
        raise InputError(f"--seconds is {seconds:g}. Give more than {above:g}, up to {LONGEST_S}.")


def arrivals(listener: Listener, seconds: float) -> Iterator[Arrival]:
    """What comes in the next `seconds`, timed from now."""
    start = time.monotonic_ns()
    while time.monotonic_ns() - start < seconds * 1e9:
        time.sleep(0.01)
        for arrival in listener.drain():
            if arrival.time_ns >= start:
                yield arrival._replace(time_ns=arrival.time_ns - start)
