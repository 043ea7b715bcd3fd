"""Delimited text, in the forms that spreadsheets and people save."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.files.text import read_text
from exobench.signals import Vector

FLAGS = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("", "0", "false", "no"), False)
UNSIGNED = r"(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?"
"""The pattern of a number after its sign, with a decimal point or comma."""

_BLOCK = 2048
_TEXT = np.dtypes.StringDType()
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMBER = re.compile(f"[+-]?{UNSIGNED}")
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,'’\s]\d{3})+([.,]\d+)?")
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]?$)|```")
"""A comment row, but not a spreadsheet's error such as #DIV/0!."""
_SIDE_OR_AXIS = re.compile(r"[(\[]([rlxyz]|right|left)[)\]]")
_HEADING = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|(?<=time)_(m?s)|(?<=_[rl])_(deg|rad))?", re.S)


class Layout(NamedTuple):
    """Where a table lies among some lines."""

    start: int
    """The index of the header's line, or of the line before the rows if `header` is given."""
    delimiter: str
    header: Sequence[str] | None = None
    stop: int | None = None
    index_cells: int = 0
    """A row may end after this many numbers, such as its frame's. Its other cells are empty."""


class Sheet:
    """Cells by lower-case column name, with each column's stated unit and each row's line.

    By default the header is the line that names `time`. With a `layout`, a name that comes again
    is numbered, as in `knee_r#2`.
    """

    def __init__(
        self,
        path: Path,
        lines: list[str] | None = None,
        layout: Layout | None = None,
        *,
        numeric: bool = True,
    ) -> None:
        """Only a `numeric` table may have a row of units, which is told by its lack of numbers."""
        self.path = path
        lines = read_text(path).split("\n") if lines is None else lines
        start, delimiter, header, stop, self._index_cells = layout or Layout(
            *self._find_header(lines)
        )
        self.header_line = max(start + 1, 1)
        rows = self._split(lines, start + (header is not None), stop, delimiter)
        header = next(rows)[1] if header is None else list(header)
        self._columns: dict[str, int] = {}
        self.units: dict[str, str] = {}
        for index, (name, unit) in enumerate(map(heading, header)):
            if name in self._columns and layout is None:
                message = f"two columns are named {name}. Rename or remove one."
                raise self.error(self.header_line, message)
            name = f"{name}#{index + 1}" if name in self._columns else name
            if name:
                self._columns[name] = index
                self.units[name] = unit
        self.names = tuple(self._columns)
        width = max(self._columns.values(), default=0) + 1
        body = self._body(rows, header, width)
        blocks: list[Any] = [np.empty((0, width), _TEXT)]
        numbers = []
        while block := list(islice(body, _BLOCK)):
            numbers += [line for line, _ in block]
            blocks.append(np.array([row for _, row in block], _TEXT))
        self.lines = np.array(numbers, dtype=int)
        self._cells = np.concatenate(blocks)
        if numeric and numbers and self._begins_with_units():
            for name, index in self._columns.items():
                self.units[name] = _unit(self._cells[0, index]) or self.units[name]
            self.lines, self._cells = self.lines[1:], self._cells[1:]
        self._decimal_mark = ""

    def _begins_with_units(self) -> bool:
        """Words above numbers, unlike a first row that merely begins with names."""
        first = self._cells[0].tolist()
        second = self._cells[:2][-1].tolist()
        if re.search(r"\d", "".join(first[:2])) or {*map(str.lower, first)} <= _MISSING - {"-"}:
            return False
        below = [b for a, b in zip(first, second, strict=True) if a and not _counts(a)]
        return sum(map(_counts, below)) >= sum(map(_counts, first))

    def _split(
        self, lines: list[str], start: int, stop: int | None, delimiter: str
    ) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(islice(lines, start, stop), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                yield start + reader.line_num, [cell.strip() for cell in row]
        except csv.Error:
            raise InputError(f"{self.path}: a quotation mark is never closed. Remove it.") from None

    def _body(
        self, rows: Iterator[tuple[int, list[str]]], header: list[str], width: int
    ) -> Iterator[tuple[int, list[str]]]:
        for line, row in rows:
            if not any(row) or row == header or _REMARK.match(row[0]):
                continue
            if len(row) < width and self._is_bare(row):
                row += [""] * (width - len(row))
            if len(row) < width or any(row[width:]):
                raise self.error(
                    line,
                    f"the row has {len(row)} cells, but the header has {width}. Complete or"
                    " remove it. With decimal commas, separate the cells by semicolons.",
                )
            yield line, row[:width]

    def _is_bare(self, row: list[str]) -> bool:
        return not any(row[self._index_cells :]) and bool(_NUMBER.fullmatch(row[0]))

    def place(self, row: int | None = None) -> str:
        """The file and the line of a row, or of the header."""
        return f"{self.path}, line {self.header_line if row is None else self.lines[row]}"

    def error(self, line: int, message: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.path}, line {line}: {message}")

    def cells(self, name: str) -> list[str]:
        """A column as text."""
        return [cell.replace("−", "-") for cell in self._cells[:, self._columns[name]].tolist()]

    def is_numeric(self, name: str) -> bool:
        """Whether most of the cells that hold anything hold numbers."""
        filled = [cell for cell in self.cells(name) if cell.lower() not in _MISSING]
        filled = filled[:: len(filled) // 500 + 1]
        numbers = sum(bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell)) for cell in filled)
        return 2 * numbers > len(filled)

    def numbers(self, name: str) -> Vector:
        """A column as numbers, with NaN for an empty cell."""
        cells = self.cells(name)
        if (values := self._all_plain(cells)) is not None:
            return values
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if cell.lower() in _MISSING:
                continue
            if not _NUMBER.fullmatch(cell) or math.isinf(value := float(cell.replace(",", "."))):
                raise self.error(
                    self.lines[row], f"{name} is {cell[:40]!r}. Write a plain number, such as 12.5."
                )
            mark = "." if "." in cell else "," if "," in cell else ""
            self._decimal_mark = self._decimal_mark or mark
            if mark and mark != self._decimal_mark:
                raise self.error(
                    self.lines[row],
                    f"{name} is {cell!r}, but other numbers have {self._decimal_mark!r} as their"
                    " decimal mark. Use one mark, and no thousands separator.",
                )
            values[row] = value
        return values

    def _all_plain(self, cells: list[str]) -> Vector | None:
        """The usual column at once, or None if its cells must be looked at one by one."""
        text = "\n".join(cells)
        marks = {mark for mark in (".", ",") if mark in text} | set(self._decimal_mark)
        if len(marks) > 1 or re.search(r"[^-+.,eE0-9\n]", text):
            return None
        try:
            values = np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\n")])
        except ValueError:
            return None
        if len(values) != len(cells) or np.isinf(values).any():
            return None
        self._decimal_mark = "".join(marks)
        return values

    def _find_header(self, lines: list[str]) -> tuple[int, str]:
        """The line and delimiter that give most columns, among the first rows that name `time`."""
        found = []
        for index, line in enumerate(lines[:200]):
            for delimiter in ",;\t| " if "time" in line.lower() else "":
                cells = next(csv.reader([line[:50000]], delimiter=delimiter, skipinitialspace=True))
                names = [heading(cell)[0] for cell in cells]
                if "time" in names:
                    # A title may hold the word too, so spaces count only as a last resort.
                    count = sum(map(bool, names))
                    found.append((count > 1 and delimiter != " ", count, index, delimiter))
        if not found:
            raise InputError(
                f"{self.path} has no header with a column named time. Start it with a line such"
                " as time,hip_r,knee_r (seconds and degrees)."
            )
        return max(found, key=lambda candidate: candidate[:2])[2:]


def heading(cell: str) -> tuple[str, str]:
    """The name and the unit in `Knee R (deg)`, `knee_r_deg` or `time [s]`."""
    match = _HEADING.fullmatch(_SIDE_OR_AXIS.sub(r" \1", cell[:300].strip().lstrip("# ").lower()))
    assert match
    return re.sub(r"[\s-]+", "_", match[1]), _unit(match[2] or match[3] or match[4] or "")


def _unit(text: str) -> str:
    return text.lower().strip("()[]-. ").removeprefix("in ")


def _counts(cell: str) -> bool:
    """Whether it begins like a number or a clock time."""
    return bool(_NUMBER.match(cell))
