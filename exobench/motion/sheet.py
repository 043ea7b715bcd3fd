"""Delimited text with a `time` column, in the forms that spreadsheets and people save."""

import csv
import math
import re
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.signals import Vector
from exobench.text import read_text

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,'’\s]\d{3})+([.,]\d+)?")
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]?$)")
"""A comment row, but not a spreadsheet's error such as #DIV/0!."""
_HEADING = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|(?<=time)_(m?s)|(?<=_[rl])_(deg|rad))?", re.S)


class Sheet:
    """Cells by lower-case column name, with each column's stated unit and each row's line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = read_text(path).split("\n")
        start, delimiter = self._find_header(lines)
        reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
        try:
            stripped = [(start + reader.line_num, [c.strip() for c in row]) for row in reader]
        except csv.Error:
            raise InputError(f"{path}: a quotation mark is never closed. Remove it.") from None
        (line, header), *body = stripped
        rows = [(n, r) for n, r in body if any(r) and r != header and not _REMARK.match(r[0])]
        headings = [_heading(cell) for cell in header]
        self._columns: dict[str, int] = {}
        for index, (name, _) in enumerate(headings):
            if name in self._columns:
                raise self.error(line, f"two columns are named {name}. Rename or remove one.")
            if name:
                self._columns[name] = index
        self.names = tuple(self._columns)
        self.header_line = line
        width = max(self._columns.values()) + 1
        for line, row in rows:
            if len(row) < width or any(row[width:]):
                raise self.error(
                    line,
                    f"the row has {len(row)} cells, but the header has {width}. Complete or"
                    " remove it. With decimal commas, separate the cells by semicolons.",
                )
        self.units = {name: headings[index][1] for name, index in self._columns.items()}
        if rows and not any(character.isdigit() for character in "".join(rows[0][1][:2])):
            units = rows.pop(0)[1]
            for name, index in self._columns.items():
                self.units[name] = units[index].strip("()[]-").lower() or self.units[name]
        self.lines = np.array([line for line, _ in rows], dtype=int)
        self._rows = [row for _, row in rows]
        self._decimal_mark = ""

    def error(self, line: int, message: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.path}, line {line}: {message}")

    def cells(self, name: str) -> list[str]:
        """A column as text."""
        index = self._columns[name]
        return [row[index].replace("−", "-") for row in self._rows]

    def is_numeric(self, name: str) -> bool:
        """Whether most of the cells that hold anything hold numbers."""
        filled = [cell for cell in self.cells(name) if cell.lower() not in _MISSING]
        numbers = sum(bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell)) for cell in filled)
        return 2 * numbers > len(filled)

    def numbers(self, name: str) -> Vector:
        """A column as numbers, with NaN for an empty cell."""
        values = np.full(len(self._rows), np.nan)
        for row, cell in enumerate(self.cells(name)):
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

    def _find_header(self, lines: list[str]) -> tuple[int, str]:
        """The line and delimiter that give most columns, among the first rows that name `time`."""
        found = []
        for index, line in enumerate(lines[:200]):
            for delimiter in ",;\t| " if "time" in line.lower() else "":
                cells = next(csv.reader([line[:50000]], delimiter=delimiter, skipinitialspace=True))
                names = [_heading(cell)[0] for cell in cells]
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


def _heading(cell: str) -> tuple[str, str]:
    """The name and the unit in `Knee R (deg)`, `knee_r_deg` or `time [s]`."""
    match = _HEADING.fullmatch(cell.strip().lstrip("# ").lower())
    assert match
    return re.sub(r"[\s-]+", "_", match[1]), (match[2] or match[3] or match[4] or "").strip()
