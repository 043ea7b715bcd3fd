"""One port's thread: it stamps what comes, bounds it, and reopens the port when it is lost."""

import threading
import time
from collections import Counter, deque

from exobench.devices.port_settings import PortSettings
from exobench.devices.transports import open_transport
from exobench.devices.wire import Arrival, Notice, Packet, Transport
from exobench.errors import DeviceError

QUEUE = 4096
"""Packets that wait for the loop. Beyond that the oldest go."""
PACKET_RATE = 12_000
"""A second. More is a flood: a full 1 Mbit/s CAN bus carries 9000 frames of eight bytes."""
BYTE_RATE = 250_000
BURST_S = 0.25
"""How much of those rates may come at once."""
STALL_S = 0.5
"""If the reader was held up this long, what it then finds is of unknown age."""
SILENCE_S = 3.0
"""A CAN bus that is silent this long is reopened: a dead one need not report any error."""
RETRY_S = 0.1
_POLL_S = 0.05
_STARTUP_GAP_S = 0.1
_REJECTED = {"can": "garbled lines or error frames", "udp": "datagrams of a second sender"}


class PortReader:
    """Opens the port at once. `ready` is set whenever there is something to `take`."""

    def __init__(self, index: int, port: PortSettings, ready: threading.Event) -> None:
        self._index = index
        self._port = port
        self._ready = ready
        self._queue: deque[Arrival] = deque(maxlen=QUEUE)
        self._notices: deque[Arrival] = deque(maxlen=QUEUE)
        self._dropped: Counter[str] = Counter()
        self._reported = self._filled = 0.0
        self._credit = BURST_S
        self._lost = False
        self._last_read: float | None = time.monotonic()
        """None while the port is closed."""
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._startup: list[Packet] = []
        if port.send_startup:
            from exobench.devices.protocols import startup_packets

            self._startup = list(startup_packets(port))
        self._thread = threading.Thread(target=self._run, args=[open_transport(port)], daemon=True)
        self._thread.start()

    def take(self) -> list[Arrival]:
        """What has come, in order. Drops are reported at most once a second."""
        with self._lock:
            if self._dropped and time.monotonic() - self._reported >= 1:
                self._reported = time.monotonic()
                what = ", ".join(f"{count} {why}" for why, count in self._dropped.items())
                self._notify("port_overflow", f"{self._port.address}: dropped {what}.")
                self._dropped.clear()
            taken = sorted([*self._notices, *self._queue], key=lambda arrival: arrival.time_ns)
            self._notices.clear()
            self._queue.clear()
        return taken

    @property
    def signs_of_life(self) -> dict[int, float]:
        """For the port's index, when its thread last came round. Reopening may take any time."""
        last_read = self._last_read
        return {self._index: time.monotonic() if last_read is None else last_read}

    def close(self) -> None:
        self._stop.set()
        self._thread.join(2)

    def _run(self, transport: Transport) -> None:
        try:
            self._serve(transport)
        except Exception as error:  # A vendor's driver may raise anything.
            what = f"{self._port.address} failed: {type(error).__name__}: {error}."
            with self._lock:
                self._notify(*Notice.of_failed_reader(what))

    def _serve(self, transport: Transport | None) -> None:
        while transport:
            try:
                self._pump(transport)
            except DeviceError as error:
                with self._lock:
                    if not self._lost:
                        self._notify("port_lost", str(error))
                self._lost = True
                self._last_read = None
            finally:
                transport.close()
            transport = self._reopen()

    def _reopen(self) -> Transport | None:
        while not self._stop.wait(RETRY_S):
            try:
                return open_transport(self._port)
            except DeviceError:
                continue
        return None

    def _pump(self, transport: Transport) -> None:
        unsent = deque(self._startup)
        heard = last = sent = self._last_read = time.monotonic()
        rejected = 0
        stale = False
        while not self._stop.is_set():
            # Reading goes on between commands, and a UDP sender is known only once heard.
            if unsent and last - sent >= _STARTUP_GAP_S and transport.write(unsent[0]):
                unsent.popleft()
                sent = last
            packets = transport.read(0 if stale else _POLL_S)
            now = time.monotonic()
            stale = bool(packets) and (stale or now - last > STALL_S)
            last = self._last_read = now
            with self._lock:
                if more := getattr(transport, "rejected", 0) - rejected:
                    rejected += more
                    self._dropped[_REJECTED[self._port.transport]] += more
                if stale:
                    self._dropped["packets of unknown age"] += len(packets)
                elif packets:
                    self._admit(packets, now)
            if packets:
                heard = now
            elif self._port.transport == "can" and now - heard > SILENCE_S:
                raise DeviceError(
                    f"{self._port.address} is silent. Check the power, bitrate and termination."
                )

    def _admit(self, packets: list[Packet], now: float) -> None:
        if self._lost:
            self._lost = False
            self._notify("port_open", f"{self._port.address} is back.")
        stamp = time.monotonic_ns()
        self._credit = min(BURST_S, self._credit + now - self._filled)
        self._filled = now
        byte_rate = max(BYTE_RATE, self._port.baud / 8)
        for packet in packets:
            cost = max(1 / PACKET_RATE, len(packet) / byte_rate)
            if cost > self._credit:
                self._dropped["packets of a flood"] += 1
                continue
            self._credit -= cost
            if len(self._queue) == QUEUE:
                self._dropped["packets that were not collected in time"] += 1
            self._queue.append(Arrival(stamp, self._index, packet))
        self._ready.set()

    def _notify(self, kind: str, detail: str) -> None:
        self._notices.append(Arrival(time.monotonic_ns(), self._index, Notice(kind, detail)))
        self._ready.set()
