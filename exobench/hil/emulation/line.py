"""One emulated port's traffic and faults, on whatever clock the caller keeps."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import make_encoder
from exobench.devices.settings import WireFault
from exobench.devices.wire import Frame, Packet, Reading

NODE = "node"
"""In place of a segment: the node that sends joint angles and channels."""
_BUFFER_S = 10.0
_FLOOD_COPIES = 20


class EmulatedWire:
    """Encodes readings, and hands each packet on when the wire would have carried its last bit."""

    def __init__(
        self, port: PortSettings, faults: Sequence[WireFault], rng: np.random.Generator
    ) -> None:
        self._port = port
        self._rng = rng
        self._faults = [f for f in faults if f.segment is None or f.segment in port.devices]
        self._nodes = port.devices | {NODE: max(port.devices.values(), default=-1) + 1}
        self._encoders = {name: make_encoder(port) for name in self._nodes}
        # No device's clock starts with the host's, or runs at quite its rate.
        self._clocks = {
            name: (rng.uniform(1, 50), rng.uniform(-1e-4, 1e-4)) for name in self._nodes
        }
        self._counters = dict.fromkeys(self._nodes, 0)
        self._queue: deque[tuple[float, Packet]] = deque()
        self._free = -np.inf

    def unplugged(self, time: float) -> bool:
        """Whether a fault has pulled the cable at `time`."""
        return "unplug" in self._active(time)

    def send(self, time: float, readings: Mapping[str, Reading]) -> None:
        """What the devices measured at `time`."""
        for name, reading in readings.items():
            self._counters[name] += 1
            faults = self._active(time, name)
            if faults.keys() & {"dead", "silent", "unplug"} or self._free > time + _BUFFER_S:
                continue
            start, drift = self._clocks[name]
            stamped = reading._replace(
                device=self._nodes[name],
                clock=start + time * (1 + drift),
                counter=self._counters[name],
            )
            for packet in self._encoders[name].encode(stamped):
                if "cut" in faults and self._rng.random() < 0.5:
                    packet = self._cut(packet)
                if "garbage" in faults:
                    self._enqueue(time, self._garbage(packet))
                self._enqueue(max(time, faults.get("stall", time)), packet)
                if "flood" in faults:  # Unpaced, as from an adapter that empties its buffer.
                    self._queue.extend([(self._free, packet)] * _FLOOD_COPIES)

    def due(self, now: float) -> list[Packet]:
        packets = []
        while self._queue and self._queue[0][0] <= now:
            packets.append(self._queue.popleft()[1])
        return packets

    @property
    def next_due(self) -> float:
        """When the next waiting packet is due. Infinite if none waits."""
        return self._queue[0][0] if self._queue else np.inf

    def _active(self, time: float, name: str | None = None) -> dict[str, float]:
        """Each kind of fault at work, with its end."""
        return {
            fault.kind: end
            for fault in self._faults
            if fault.start_s <= time < (end := fault.start_s + fault.duration_ms / 1000)
            and (fault.kind != "dead" or fault.segment in (None, name))
        }

    def _enqueue(self, time: float, packet: Packet) -> None:
        if isinstance(packet, Frame):
            seconds = ((67 if packet.extended else 47) + 8 * len(packet.data)) / self._port.bitrate
        else:
            seconds = 10 * len(packet) / self._port.baud if self._port.transport == "serial" else 0
        self._free = max(self._free, time) + seconds
        self._queue.append((self._free, packet))

    def _cut(self, packet: Packet) -> Packet:
        if isinstance(packet, Frame):
            return packet._replace(data=packet.data[: len(packet.data) // 2])
        return packet[: self._rng.integers(1, len(packet))]

    def _garbage(self, packet: Packet) -> Packet:
        if isinstance(packet, Frame):  # CAN's own CRC stops damaged frames, but not strangers'.
            return Frame(int(self._rng.integers(0x700, 0x7F0)), self._rng.bytes(8))
        return self._rng.bytes(int(self._rng.integers(1, 24)))
