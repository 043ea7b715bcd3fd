"""Watching the reader of some ports, and replacing it when it ends, raises an error or hangs."""

import threading
import time
from collections.abc import Callable, Mapping

from exobench.devices.port_reader import PortReader
from exobench.devices.port_settings import PortSettings
from exobench.devices.reader_process import ReaderProcess
from exobench.devices.wire import Arrival, Notice
from exobench.errors import DeviceError, InputError

HANG_S = 3.0
"""A reader that gives no sign of life for this long has failed."""
MOST_RESTARTS = 5
"""In a minute. A reader that fails more often is given up."""
_MINUTE_S = 60
_RETRY_S = 0.5
_LONGEST_PAUSE_S = 0.1
_LONGEST_START_S = 30


class Watchdog:
    """Starts a reader at once. Its replacement is started by a thread, so no call blocks."""

    def __init__(
        self, ports: Mapping[int, PortSettings], start: Callable[[], PortReader | ReaderProcess]
    ) -> None:
        self._ports = ports
        self._start = start
        self._reader = start()
        self._stop = threading.Event()
        self._restarting: threading.Thread | None = None
        self._restarted_ns = 0
        self._failures: list[float] = []
        self._cause = ""
        self._given_up = False
        self._signs: dict[int, float] = {}
        self._quiet_s: dict[int, float] = {}
        self._taken = time.monotonic()

    def take(self, *, last: bool) -> list[Arrival]:
        """What has come. A failure is a `port_lost`, which is for good if this is the `last`."""
        if self._given_up:
            return []
        if self._restarting:
            return self._await_restart(self._restarting, last)
        taken = self._reader.take()
        arrivals = [each for each in taken if not each.reader_failed]
        notices = (each.content for each in taken if isinstance(each.content, Notice))
        failure = next((each for each in notices if each.reader_failed), None) or self._hang()
        return arrivals + (self._failed(failure.detail, last) if failure else [])

    def unheard_since(self, since: float) -> bool:
        """Whether a port that is not given up has shown no sign of life since that time."""
        return not self._given_up and min(self._signs.values(), default=0) < since

    def close(self) -> None:
        self._stop.set()
        if self._restarting:
            self._restarting.join(_LONGEST_START_S)
        self._reader.close()

    def _hang(self) -> Notice | None:
        now = time.monotonic()
        # A pause of the caller, or of the whole machine, is not the reader's fault.
        elapsed = min(now - self._taken, _LONGEST_PAUSE_S)
        self._taken = now
        for port, at in self._reader.signs_of_life.items():
            quiet = self._quiet_s[port] + elapsed if at == self._signs.get(port) else 0.0
            self._signs[port] = at
            self._quiet_s[port] = quiet
            if quiet > HANG_S:
                address = self._ports[port].address
                return Notice.of_failed_reader(f"{address} has not answered for {HANG_S:g} s.")
        return None

    def _failed(self, cause: str, last: bool) -> list[Arrival]:
        now = time.monotonic()
        self._cause = cause
        self._failures = [at for at in self._failures if now - at < _MINUTE_S] + [now]
        if last:
            return self._give_up("")
        if len(self._failures) > MOST_RESTARTS:
            return self._give_up(f" It has failed {len(self._failures)} times in a minute.")
        lost = self._to_all(time.monotonic_ns(), Notice("port_lost", f"Restarting. {cause}"))
        self._signs.clear()
        self._restarting = threading.Thread(target=self._restart, daemon=True)
        self._restarting.start()
        return lost

    def _restart(self) -> None:
        if isinstance(self._reader, ReaderProcess):
            self._reader.kill()  # One that hangs still holds the ports.
        self._reader.close()
        while not self._stop.is_set():
            self._restarted_ns = time.monotonic_ns()  # Before all that the new reader stamps.
            try:
                self._reader = self._start()
                return
            except (DeviceError, InputError, OSError):
                self._stop.wait(_RETRY_S)

    def _await_restart(self, thread: threading.Thread, last: bool) -> list[Arrival]:
        if last:
            return self._give_up(" The run ended before a new one had started.")
        if thread.is_alive():
            return []
        self._restarting = None
        return self._to_all(self._restarted_ns, Notice("reader_restarted", self._cause))

    def _give_up(self, remark: str) -> list[Arrival]:
        self._given_up = True
        self._stop.set()
        return self._to_all(time.monotonic_ns(), Notice("port_lost", self._cause + remark))

    def _to_all(self, time_ns: int, notice: Notice) -> list[Arrival]:
        return [Arrival(time_ns, port, notice) for port in self._ports]
