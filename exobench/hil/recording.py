"""What a bench run keeps for its replay. docs/bench.md gives the format."""

import json
import shutil
import struct
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from exobench.devices.settings import HilSettings
from exobench.devices.wire import Arrival, Frame, Notice, Packet
from exobench.errors import InputError
from exobench.files.output import write_text, writing
from exobench.files.text import read_text
from exobench.scenarios.folder import RECORDING
from exobench.settings import Settings

FORMAT_VERSION = 1
_ARRIVAL = struct.Struct("<qqHBII")
_TICK = struct.Struct("<q")
_BYTES, _FRAME, _EXTENDED_FRAME, _NOTICE = range(4)
_TICKS_A_WRITE = 50
_LOGS = ("arrivals.bin", "ticks.bin")


class Start(Settings):
    """How a bench run began. Times count from when its ports were open."""

    format_version: Literal[1] = 1
    recording: str
    emulated: bool
    start_ns: int = Field(ge=0)
    """The run's time 0."""
    pose: dict[str, float]
    """The wearer's joints, and their angles before that."""


def check_room(run: Path, hil: HilSettings) -> None:
    """Refuse, before an earlier run is replaced, a folder where recording would fail."""
    folder = run / RECORDING
    if folder.exists() and not ((folder / "bench.json").exists() and (run / "run.h5").exists()):
        raise InputError(f"{folder} is in the way of the run's own. Choose another --out.")
    for source in _inputs(hil).values():
        if source.resolve().is_relative_to(folder.resolve()):
            raise InputError(
                f"This run reads {source}, and would replace it. Choose another --out."
            )


class RecordingWriter:
    """Appends from a thread, so a kill loses only the last few ticks and a slow disk none."""

    def __init__(self, run: Path, hil: HilSettings) -> None:
        self._folder = run / RECORDING
        self._folder.mkdir()
        for name, source in _inputs(hil).items():
            shutil.copyfile(source, self._folder / name)
        self._files = [(self._folder / name).open("wb") for name in _LOGS]
        self._arrivals = bytearray()
        self._ticks = bytearray()
        self._thread = ThreadPoolExecutor(1)
        self._error: InputError | None = None

    def begin(self, start: Start) -> None:
        """Write bench.json, which says how the run started."""
        write_text(self._folder / "bench.json", start.model_dump_json())

    def arrival(self, used_ns: int, arrival: Arrival) -> None:
        """`used_ns` is when the tick that took it in was due."""
        content = arrival.content
        identifier = 0
        if isinstance(content, Frame):
            kind = _EXTENDED_FRAME if content.extended else _FRAME
            identifier = content.id
            data = content.data
        elif isinstance(content, Notice):
            kind = _NOTICE
            data = " ".join(content).encode(errors="replace")
        else:
            kind = _BYTES
            data = content
        head = _ARRIVAL.pack(used_ns, arrival.time_ns, arrival.port, kind, identifier, len(data))
        self._arrivals += head + data

    def tick(self, taken_ns: int) -> None:
        self._ticks += _TICK.pack(taken_ns)
        if len(self._ticks) >= _TICKS_A_WRITE * _TICK.size:
            self._hand_over()

    def close(self) -> None:
        self._hand_over()
        self._thread.shutdown()
        for file in self._files:
            with writing(Path(file.name)):
                file.close()
        if self._error:
            raise self._error

    def _hand_over(self) -> None:
        if self._error:
            raise self._error
        self._thread.submit(self._write, self._arrivals, self._ticks)
        self._arrivals = bytearray()
        self._ticks = bytearray()

    def _write(self, *blocks: bytearray) -> None:
        # Arrivals go first, so that every tick on the disk has all of its own.
        try:
            for file, block in zip(self._files, blocks, strict=True):
                with writing(Path(file.name)):
                    file.write(block)
                    file.flush()
        except InputError as error:
            self._error = error


class BenchRecording:
    """A bench run's recording, to read."""

    def __init__(self, run: Path) -> None:
        self.folder = run / RECORDING
        path = self.folder / "bench.json"
        if not path.is_file():
            raise InputError(f"{run} is not the folder of a bench run: there is no {path}.")
        try:
            fields = json.loads(read_text(path))
            if (version := fields["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this release reads up to"
                    f" {FORMAT_VERSION}. Upgrade exobench."
                )
            self.start = Start.model_validate(fields)
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"{path} is damaged.") from error
        for name in _LOGS:
            if not (self.folder / name).is_file():
                raise InputError(f"{self.folder / name} is missing, and a replay needs it.")

    def own_files(self, hil: dict[str, Any]) -> dict[str, Any]:
        """Overrides that point a recorded [hil] table at the copies kept here."""
        folder = self.folder.absolute()  # A relative path would start at the scenario's file.
        ports = [
            port | {"dbc": folder / _dbc(index)} if "dbc" in port else port
            for index, port in enumerate(hil.get("ports", ()))
        ]
        calibration = folder / "calibration.json" if "calibration" in hil else None
        return {"hil.ports": ports, "hil.calibration": calibration}

    def ticks(self) -> Iterator[int]:
        """For each tick, the nanoseconds from when it was due to its end."""
        with (self.folder / "ticks.bin").open("rb") as file:
            while len(record := file.read(_TICK.size)) == _TICK.size:
                yield _TICK.unpack(record)[0]

    def arrivals(self, ports: int) -> Iterator[tuple[int, Arrival]]:
        """As they were written. A record that a kill cut short is left out."""
        path = self.folder / "arrivals.bin"
        with path.open("rb") as file:
            while len(head := file.read(_ARRIVAL.size)) == _ARRIVAL.size:
                used, time, port, kind, identifier, size = _ARRIVAL.unpack(head)
                if port >= ports or kind > _NOTICE or time > used:
                    raise InputError(f"{path} is damaged near byte {file.tell()}.")
                if len(data := file.read(size)) < size:
                    return
                content: Packet | Notice = data
                if kind == _NOTICE:
                    content = Notice(*data.decode(errors="replace").partition(" ")[::2])
                elif kind != _BYTES:
                    content = Frame(identifier, data, kind == _EXTENDED_FRAME)
                yield used, Arrival(time, port, content)


def _dbc(port: int) -> str:
    return f"port-{port}.dbc"


def _inputs(hil: HilSettings) -> dict[str, Path]:
    databases = {_dbc(index): port.dbc for index, port in enumerate(hil.ports) if port.dbc}
    return databases | ({"calibration.json": hil.calibration} if hil.calibration else {})
