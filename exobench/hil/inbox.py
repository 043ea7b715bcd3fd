"""Rationing arrivals, so that a flood on one port neither starves the loop nor the other ports."""

from collections import deque
from collections.abc import Iterable, Iterator

from exobench.devices.wire import Arrival, Notice

_BYTES_PER_S = 400_000
"""Four times a 921 600 baud line, and three times a full CAN bus."""
_PACKET_BYTES = 16
_OLDEST_NS = 250_000_000


class Inbox:
    """Queues each port's arrivals, so that a flood on one cannot stall a tick."""

    def __init__(self, ports: int, period: float) -> None:
        self._queues: list[deque[Arrival]] = [deque() for _ in range(ports)]
        self._ration = _BYTES_PER_S * period
        self._credits = [0.0] * ports

    def add(self, arrivals: Iterable[Arrival]) -> None:
        for arrival in arrivals:
            self._queues[arrival.port].append(arrival)

    def waiting(self) -> list[Arrival]:
        """What no tick has taken yet."""
        return [arrival for queue in self._queues for arrival in queue]

    def due(self, now_ns: int) -> Iterator[Arrival]:
        """One tick's share of what arrived by `now_ns`. A backlog is dropped, with a notice."""
        for port, queue in enumerate(self._queues):
            credit = min(self._credits[port], 0) + self._ration
            while queue and credit > 0 and queue[0].time_ns <= now_ns:
                content = queue[0].content
                credit -= max(len(content), _PACKET_BYTES)
                yield queue.popleft()
            if queue and queue[0].time_ns < now_ns - _OLDEST_NS:
                credit = 0
                dropped = 0
                while queue and queue[0].time_ns <= now_ns:
                    arrival = queue.popleft()
                    if isinstance(arrival.content, Notice):
                        yield arrival
                    else:
                        dropped += 1
                detail = (
                    f"hil.ports[{port}] sends more than can be decoded: {dropped} reads dropped"
                )
                yield Arrival(now_ns, port, Notice("port_overflow", detail))
            self._credits[port] = credit
