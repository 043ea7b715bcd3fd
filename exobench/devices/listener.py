"""Several ports, read off the loop's thread."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Self

from exobench.devices.port_reader import PortReader
from exobench.devices.port_settings import PortSettings
from exobench.devices.reader_process import ReaderProcess
from exobench.devices.wire import Arrival, Notice

HANG_S = 3.0
"""A reader that gives no sign of life for this long has failed."""
_LONGEST_PAUSE_S = 0.1
_POLL_S = 0.005


class Listener:
    """Opens the ports on entry, or raises DeviceError. From then on faults come as notices."""

    def __init__(self, ports: Sequence[PortSettings]) -> None:
        self._ports = ports
        self._readers: list[PortReader | ReaderProcess] = []
        self._signs: dict[int, float] = {}
        self._quiet_s: dict[int, float] = {}
        self._failed: set[int] = set()
        self._drained = time.monotonic()

    def __enter__(self) -> Self:
        apart = {}
        with ExitStack() as stack:
            for index, port in enumerate(self._ports):
                if port.transport == "can" and port.interface == "virtual":
                    # This bus exists only inside one process.
                    reader = PortReader(index, port, threading.Event())
                    self._readers.append(stack.enter_context(closing(reader)))
                else:
                    apart[index] = port
            if apart:
                self._readers.append(stack.enter_context(closing(ReaderProcess(apart))))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._readers = []
        self._stack.close()

    def drain(self) -> list[Arrival]:
        """What has come since the last call, stamped by `time.monotonic_ns`. Never blocks.

        Each port's arrivals are in order, also from one call to the next.
        """
        arrivals = [arrival for reader in self._readers for arrival in reader.take()]
        self._failed.update(arrival.port for arrival in arrivals if arrival.reader_failed)
        arrivals += self._hung()
        return sorted(arrivals, key=lambda arrival: arrival.time_ns)

    def drain_until_heard(self) -> list[Arrival]:
        """As `drain`, but it waits until each reader has given a sign of life, or has failed."""
        asked = time.monotonic()
        arrivals = self.drain()
        while any(at < asked and port not in self._failed for port, at in self._signs.items()):
            time.sleep(_POLL_S)
            arrivals += self.drain()
        return arrivals

    def _hung(self) -> Iterator[Arrival]:
        now = time.monotonic()
        # A pause of the caller, or of the whole machine, is not the reader's fault.
        elapsed = min(now - self._drained, _LONGEST_PAUSE_S)
        self._drained = now
        for reader in self._readers:
            for port, at in reader.signs_of_life.items():
                quiet = self._quiet_s[port] + elapsed if at == self._signs.get(port) else 0.0
                self._signs[port] = at
                self._quiet_s[port] = quiet
                if quiet > HANG_S and port not in self._failed:
                    self._failed.add(port)
                    what = f"{self._ports[port].address} has not answered for {HANG_S:g} s."
                    yield Arrival(time.monotonic_ns(), port, Notice.of_failed_reader(what))
