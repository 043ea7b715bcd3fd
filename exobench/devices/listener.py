"""Several ports, read off the loop's thread."""

import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Self

from exobench.devices.port_reader import PortReader
from exobench.devices.port_settings import PortSettings
from exobench.devices.reader_process import ReaderProcess
from exobench.devices.watchdog import Watchdog
from exobench.devices.wire import Arrival

_POLL_S = 0.005


class Listener:
    """Opens the ports on entry, or raises DeviceError. From then on faults come as notices."""

    def __init__(self, ports: Sequence[PortSettings]) -> None:
        self._ports = ports
        self._readers: list[Watchdog] = []

    def __enter__(self) -> Self:
        apart = {}
        with ExitStack() as stack:
            for index, port in enumerate(self._ports):
                if port.transport == "can" and port.interface == "virtual":
                    # This bus exists only inside one process.
                    reader = Watchdog(
                        {index: port}, partial(PortReader, index, port, threading.Event())
                    )
                    self._readers.append(stack.enter_context(closing(reader)))
                else:
                    apart[index] = port
            if apart:
                reader = Watchdog(apart, partial(ReaderProcess, apart))
                self._readers.append(stack.enter_context(closing(reader)))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._readers = []
        self._stack.close()

    def drain(self, *, last: bool = False) -> list[Arrival]:
        """What has come since the last call, stamped by `time.monotonic_ns`. Never blocks.

        Each port's arrivals are in order, also from one call to the next. A reader that fails is
        restarted, unless these are the `last` calls.
        """
        arrivals = [arrival for reader in self._readers for arrival in reader.take(last=last)]
        return sorted(arrivals, key=lambda arrival: arrival.time_ns)

    def drain_until_heard(self) -> list[Arrival]:
        """A last `drain`, which waits until each reader has given a sign of life, or has failed."""
        asked = time.monotonic()
        arrivals = self.drain(last=True)
        while any(reader.unheard_since(asked) for reader in self._readers):
            time.sleep(_POLL_S)
            arrivals += self.drain(last=True)
        return arrivals
