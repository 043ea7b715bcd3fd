"""Reading run.h5 in blocks, so that memory does not grow with the run."""

import json
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from exobench.errors import InputError
from exobench.events import Event
from exobench.files.hdf import DAMAGE, open_hdf
from exobench.files.limits import HIGHEST_RATE_HZ, LONGEST_S
from exobench.signals import GaitEvent, MotionSegment, Vector
from exobench.sim.run_file import FORMAT_VERSION

LINKS = ("sensor", "feedback", "command")
"""Those that every run has."""
BLOCK = 4096


def blocks(start: int, stop: int, size: int = BLOCK) -> Iterator[slice]:
    """Slices of at most `size` rows that cover `start` up to `stop`."""
    return (slice(row, min(row + size, stop)) for row in range(start, stop, size))


class RunReader:
    """An open run. It has `rows` rows, and those from `first` on are scored."""

    def __init__(self, path: Path, file: h5py.File) -> None:
        self.path = path
        self._dataset = cache(
            file.__getitem__
        )  # Opening a dataset costs more than reading a block.
        self.name, self.status, self.message = (
            str(file.attrs[key]) for key in ("name", "status", "message")
        )
        self.joints = tuple(str(joint) for joint in file.attrs["joints"])
        self.scenario: dict[str, Any] = json.loads(file.attrs["scenario"])
        self.fitted: dict[str, Any] = json.loads(file.attrs["fitted"])
        self.has = file.__contains__
        self.links = (*LINKS, "emg") if self.has("links/emg") else LINKS
        self.in_real_time: bool = self.has("bench/tick_time")
        self.settle = float(self.scenario["settle_s"])
        self.rate = int(self.scenario["rates"]["physics_hz"])
        self.rows = len(file["time"])
        if not 0 < self.rate <= HIGHEST_RATE_HZ or self.rows > (LONGEST_S + 1) * self.rate:
            raise ValueError(f"it claims {self.rows} rows at {self.rate} Hz")
        self.rows_a_tick = self.rate // int(self.scenario["rates"]["control_hz"])
        self.first = bisect_left(file["time"], self.settle - 1e-9)
        self.end = self.rows / self.rate

    def read(self, name: str, rows: slice) -> Vector:
        values = np.asarray(self._dataset(name)[rows], float)
        if len(values) != len(range(rows.start, rows.stop, rows.step or 1)):
            raise ValueError(f"/{name} is shorter than /time")
        return values

    def unit(self, name: str) -> str:
        """Of a dataset."""
        return str(self._dataset(name).attrs["unit"])

    def column_names(self, name: str) -> tuple[str, ...]:
        """Of a dataset that has joints of its own."""
        return tuple(str(joint) for joint in self._dataset(name).attrs["joints"])

    def scored(self, name: str) -> Iterator[Vector]:
        return (self.read(name, rows) for rows in blocks(self.first, self.rows))

    def authority(self) -> Iterator[Vector]:
        """Scored blocks of the controller's authority: the supervisor's times the soft start's."""
        names = [name for name in ("safety/authority", "reference/authority") if self.has(name)]
        return (np.prod(each, axis=0) for each in zip(*map(self.scored, names), strict=True))

    def whole(self, name: str) -> Iterator[Vector]:
        """Blocks of a dataset that has a length of its own."""
        return (self.read(name, rows) for rows in blocks(0, len(self._dataset(name))))

    def members(self, group: str) -> list[str]:
        """The names in a group. Empty if the run has no such group."""
        return list(self._dataset(group)) if self.has(group) else []

    def logged(self, group: str, column: str) -> Iterator[tuple[Vector, Vector]]:
        """Blocks of a group's times and of one of its columns."""
        names = f"{group}/time", f"{group}/{column}"
        for rows in blocks(0, min(len(self._dataset(name)) for name in names)):
            time, values = (self.read(name, rows) for name in names)
            yield time[time < self.end], values[time < self.end]

    def packet_count(self, link: str) -> int:
        """How many of a link's packets were recorded whole."""
        return min(len(self._dataset(f"links/{link}/{end}")) for end in ("sent", "arrived"))

    def packets(self, link: str) -> Iterator[tuple[Vector, Vector]]:
        """Blocks of sending times and delays, in s. A lost packet's delay is NaN."""
        for rows in blocks(0, self.packet_count(link)):
            sent = self.read(f"links/{link}/sent", rows)
            delay = self.read(f"links/{link}/arrived", rows) - sent
            yield sent[sent < self.end], delay[sent < self.end]

    def gait_events(self, group: str) -> list[GaitEvent]:
        """Those of "gait_events" or "ground/events". Empty if the run has no such group."""
        if not self.has(group):
            return []
        times, names = (self._dataset(f"{group}/{column}")[()] for column in GaitEvent._fields)
        return [GaitEvent(float(t), name.decode()) for t, name in zip(times, names, strict=False)]

    def segments(self) -> list[MotionSegment]:
        if not self.has("segments"):
            return []
        columns = (self._dataset(f"segments/{name}")[()] for name in MotionSegment._fields)
        return [
            MotionSegment(
                float(start), float(stop), label.decode(errors="replace"), bool(irregular)
            )
            for start, stop, label, irregular in zip(*columns, strict=True)
        ]

    def events(self) -> tuple[Event, ...]:
        columns = (self._dataset(f"events/{name}")[()] for name in Event._fields)
        return tuple(
            Event(float(time), kind.decode(errors="replace"), detail.decode(errors="replace"))
            for time, kind, detail in zip(*columns, strict=False)
        )


@contextmanager
def open_run(folder_or_h5: str | Path, *, own: bool = False) -> Iterator[RunReader]:
    """Open a run. A file that is missing, foreign, newer or damaged raises InputError.

    An `own` file, which this process has just written, is spared the search for traps.
    """
    path = Path(folder_or_h5)
    if path.is_dir():
        path /= "run.h5"
    if not path.exists():
        raise InputError(f"There is no run at {path}. Give a run's folder or its run.h5.")
    try:
        opened = h5py.File(path, "r", rdcc_nbytes=0) if own else open_hdf(path)
        with opened as file, np.errstate(all="ignore"):
            if "format_version" not in file.attrs or "scenario" not in file.attrs:
                raise InputError(f"{path} is an HDF5 file, but not a run of exobench.")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this release reads up to"
                    f" {FORMAT_VERSION}. Upgrade exobench."
                )
            yield RunReader(path, file)
    except BlockingIOError as error:
        raise InputError(f"{path} is still being written. Wait for the run to end.") from error
    except DAMAGE as error:
        raise InputError(f"{path} is damaged or is not a run file: {error}") from error
