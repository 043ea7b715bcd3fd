"""What a file holds, before any of it is understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from exobench.errors import InputError
from exobench.motion.recording import Origin
from exobench.motion.sheet import heading
from exobench.signals import GaitEvent, Vector


class Columns(Protocol):
    """Signals by lower-case name. A `Sheet` is one."""

    names: tuple[str, ...]
    units: dict[str, str]

    def numbers(self, name: str) -> Vector: ...
    def cells(self, name: str) -> list[str]: ...
    def is_numeric(self, name: str) -> bool: ...
    def place(self, row: int | None = None) -> str: ...


class Arrays:
    """The columns of a binary file, by headings such as `RKneeAngles X (deg)`."""

    def __init__(self, path: Path, columns: Mapping[str, Vector]) -> None:
        self._path = path
        self._columns: dict[str, Vector] = {}
        self.units: dict[str, str] = {}
        for number, (label, column) in enumerate(columns.items(), 1):
            name, unit = heading(label)
            name = f"{name}#{number}" if name in self.units else name
            self._columns[name] = column
            self.units[name] = unit
        self.names = tuple(self._columns)

    def numbers(self, name: str) -> Vector:
        column = self._columns[name].astype(np.float64)
        return np.where(np.isinf(column), np.nan, column)

    def cells(self, name: str) -> list[str]:
        return []

    def is_numeric(self, name: str) -> bool:
        return ":" not in name  # A matrix's columns count only where they are asked for.

    def place(self, row: int | None = None) -> str:
        return str(self._path) if row is None else f"{self._path}, sample {row + 1}"


@dataclass
class Contents:
    """What a format's reader found in a file, before its columns are understood."""

    columns: Columns
    origin: Origin
    rate_hz: float | None = None
    """Of the column `frame`, or else of the rows."""
    first_frame: int | None = None
    """The number of the frame at time 0, if not that of the first row."""
    angle_unit: str = ""
    mass_kg: float | None = None
    events: list[GaitEvent] = field(default_factory=list)
    has_channels: bool = True
    """False where the other columns are markers and model outputs by the hundred."""
    title: str = ""
    """What stands above the table, and the names of its sheet and file."""
    time_of_day_s: float | None = None
    """Of time 0, if the stamps are clock times."""
    drives: dict[str, dict[str, Vector]] = field(default_factory=dict)
    """By the column of a joint's angle, what a robot logged with it: `torque` and `velocity`."""

    def error(self, message: str, row: int | None = None) -> InputError:
        return InputError(f"{self.columns.place(row)}: {message}")

    def note(self, text: str) -> None:
        self.origin.notes.append(text)
