"""Finds frames in a byte stream that may be cut, split and mixed with noise."""

from abc import ABC, abstractmethod
from typing import ClassVar

from exobench.devices.wire import Counts, Packet, Reading


class FramedDecoder(ABC):
    """A protocol gives its frames' start, size and meaning, and this does the search.

    After a bad frame the search goes on from that frame's second byte. An unfinished frame is
    given up as soon as a good one is found behind its start, so a false length delays nothing.
    Less than one frame of the largest size is kept between reads.
    """

    START: ClassVar[bytes]
    HEADER: ClassVar[int]
    """How many bytes `_size` may look at."""

    clock_wrap: float | None = None
    counter_wrap: int | None = None

    def __init__(self) -> None:
        self.counts = Counts()
        self._rest = b""

    @abstractmethod
    def _size(self, data: bytes, start: int) -> int:
        """The length of the frame at `start`, or 0 if none can begin so."""

    @abstractmethod
    def _read(self, frame: bytes) -> list[Reading] | None:
        """The readings that this frame completes, or None if it is damaged."""

    def feed(self, packet: Packet) -> list[Reading]:
        if not isinstance(packet, bytes):
            return []
        data = self._rest + packet
        end = len(data)
        counts = self.counts
        readings: list[Reading] = []
        position = used = doubtful = 0
        unfinished = None
        while (start := data.find(self.START, position)) >= 0:
            position = start + 1
            size = self._size(data, start) if start + self.HEADER <= end else self.HEADER
            if not size:
                continue
            if start + size > end:
                unfinished = start if unfinished is None else unfinished
                doubtful += 1
            elif (found := self._read(data[start : start + size])) is not None:
                readings += found
                counts.frames += 1
                counts.checksum_errors += doubtful
                counts.skipped_bytes += start - used
                position = used = start + size
                unfinished = None
                doubtful = 0
            elif unfinished is None:
                counts.checksum_errors += 1
            else:
                doubtful += 1
        keep = max(used, end - len(self.START) + 1) if unfinished is None else unfinished
        counts.skipped_bytes += keep - used
        self._rest = data[keep:]
        return readings

    def flush(self) -> list[Reading]:
        self.counts.skipped_bytes += len(self._rest)
        self._rest = b""
        return []
