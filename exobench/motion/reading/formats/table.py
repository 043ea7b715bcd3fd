"""Any delimited table: finding its header, if it has one, and its delimiter."""

import csv
import re
from pathlib import Path

from exobench.errors import InputError
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.names import clock_name, joint_name
from exobench.motion.recording import Origin
from exobench.motion.sheet import Layout, Sheet, heading

DELIMITERS = ";\t,| "
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_RATE = re.compile(
    r"(?:sampl\w*|frame|capture|update)[ _]?(?:rate|freq\w*|at)\W{0,4}(?:hz\W+)?([\d.]+)", re.I
)


def read(path: Path, lines: list[str], kind: str = "Table") -> Contents:
    layout = find_layout(lines)
    if layout is None:
        raise InputError(
            f"{path} has no header and no rows of numbers. Start it with a line such as"
            " time,hip_r,knee_r (seconds and degrees)."
        )
    rates = set(_RATE.findall("\n".join(line[:300] for line in lines[: max(layout.start, 0)])))
    rate = number(rates.pop()) if len(rates) == 1 else None
    return Contents(Sheet(path, lines, layout), Origin(kind), rate_hz=rate)


def cells(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line[:120_000]], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def number(text: str) -> float | None:
    """A positive number such as a rate, or None."""
    value = float(text.replace(",", ".").replace("−", "-")) if _NUMBER.fullmatch(text) else 0
    return value if 0 < value < 1e9 else None


def find_layout(lines: list[str], first: int = 0) -> Layout | None:
    """The header is the line with most known names, or else the last above the numbers."""
    named, numeric = [], []
    for index, line in enumerate(lines[first : first + 200], first):
        for delimiter in DELIMITERS if line.strip() else "":
            row = cells(line, delimiter)
            count = sum(bool(_NUMBER.fullmatch(cell)) for cell in row)
            if count and 2 * count >= sum(map(bool, row)):
                # A semicolon or a tab outweighs a comma, which may be a decimal mark.
                numeric.append((len(row) > 1 and delimiter in ";\t", count, -index, delimiter))
            elif names := [name for cell in row if (name := heading(cell)[0])]:
                known = sum(bool(clock_name(name) or joint_name(name)) for name in names)
                # A title may hold such words too, so spaces count only as a last resort.
                parted = len(names) > 1 and delimiter != " "
                named.append((bool(known) and parted, known, len(names), -index, delimiter))
        if len(numeric) > 25:
            break
    best = max(named, default=(False, 0, 0, 0, ""), key=lambda found: found[:4])
    if best[0] or (best[1] and not numeric):
        return Layout(-best[3], best[4])
    if not numeric:
        return None
    *_, width, _, delimiter = max(numeric, key=lambda found: found[:3])
    rows = [-index for _, count, index, each in numeric if each == delimiter and 2 * count > width]
    start, width = rows[0], len(cells(lines[rows[0]].rstrip(), delimiter))
    above = [found for found in named if found[4] == delimiter and -found[3] < start]
    # Of the lines as wide as the rows, a row of units comes last.
    if fitting := [found for found in above if width - 1 <= found[2] <= width + 1][-2:]:
        return Layout(-max(fitting, key=lambda found: (found[1], found[3]))[3], delimiter)
    return Layout(start - 1, delimiter, [str(column + 1) for column in range(width)])
