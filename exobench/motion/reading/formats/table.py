"""Any delimited table: finding its header, if it has one, and its delimiter."""

import csv
import re
from itertools import zip_longest
from pathlib import Path

from exobench.errors import InputError
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.names import clock_name, joint_name, side_in
from exobench.motion.recording import Origin
from exobench.motion.sheet import UNSIGNED, Layout, Sheet, heading

DELIMITERS = ";\t,| "
_NUMBER = re.compile(f"[-+−]?{UNSIGNED}")
_RATE = re.compile(
    r"(?:(?:sampl\w*|frame|capture|update)[ _]?(?:rate|freq\w*|at)|^frequency)\W{0,4}"
    r"(?:(k?)hz\W+)?(\d+(?:\.\d+|,\d\d?(?= ?k?hz|[\s;]*$))?)(?![.,]?\d) ?(k?)",
    re.I | re.M,
)
_SUBHEADINGS = {"x", "y", "z", "r", "l", "right", "left"}
_SIDE = re.compile(r"(r|l|right|left)( leg| side)?", re.I)
_FOOTER_LINES = 20


def read(path: Path, lines: list[str], kind: str = "Table") -> Contents:
    """A delimited table, with the rate that its title states, if any."""
    layout = find_layout(lines)
    if layout is None:
        raise InputError(
            f"{path} has no header and no rows of numbers. Start it with a line such as"
            " time,hip_r,knee_r (seconds and degrees)."
        )
    title = "\n".join(line[:300] for line in lines[: max(layout.start, 0)])
    rate = stated_rate(title)
    stop = _footer(lines, layout)
    sheet = Sheet(path, lines, _whole_header(lines, layout)._replace(stop=stop, index_cells=1))
    contents = Contents(sheet, Origin(kind), rate, title=f"{path.stem} {kind} {title}")
    if stop is not None:
        contents.note(f"The text from line {stop + 1} on is taken for a footer, and left out.")
    return contents


def stated_rate(text: str) -> float | None:
    """The sampling rate that a text states, in Hz, unless it states none or several."""
    rates = {(number(n) or 0) * (1000 if a or b else 1) for a, n, b in _RATE.findall(text)}
    return (rates.pop() or None) if len(rates) == 1 else None


def _footer(lines: list[str], layout: Layout) -> int | None:
    """The first of the last few lines that begin with a word, below rows that do not."""
    stop = None
    for index in range(len(lines) - 1, max(layout.start, len(lines) - _FOOTER_LINES), -1):
        first = "".join(cells(lines[index], layout.delimiter)[:1])
        if first[:1].isdigit():
            return stop
        if first[:1].isalpha():
            stop = index
        elif first[:1] != "#" and re.search(r"\d", lines[index]):
            break
    return None


def _whole_header(lines: list[str], layout: Layout) -> Layout:
    """Join a row of sides above the names, or of sides or axes below them, to the names."""
    if layout.header is not None:
        return layout
    start, delimiter = layout[:2]
    above, header, below = (
        cells(lines[n], delimiter) if 0 <= n < len(lines) else []
        for n in range(start - 1, start + 2)
    )
    # R's write.table gives its quoted row names no heading.
    if len(below) == len(header) + 1 and lines[start + 1].startswith('"1"'):
        return Layout(start, delimiter, ["", *header])
    if not any(map(_SIDE.fullmatch, above)):
        above = []
    if not _SUBHEADINGS & {*map(str.lower, below)} or re.search(r"\d", "".join(below)):
        below = []
    if not above and not below:
        return layout
    joined = []
    side = ""
    last = ""
    for upper, cell, lower in zip_longest(above, header, below, fillvalue=""):
        side = side_in(upper) if upper else side
        last = cell or last
        name, unit = heading(last)
        if lower and name.endswith(f"_{lower.lower()}"):
            pass  # The name says so already.
        elif lower.lower() in _SUBHEADINGS and not (side_in(lower) and side_in(name)):
            cell = f"{name} {lower} ({unit})"
        elif lower:
            cell = f"{cell} ({lower})" if cell else lower
        joint = joint_name(heading(cell)[0])
        joined.append(f"{side} {cell}" if joint and "_" not in joint.joint else cell or upper)
    return Layout(start + bool(below), delimiter, joined)


def cells(line: str, delimiter: str) -> list[str]:
    """The stripped cells of one line. A line that is not valid CSV has none."""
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
    named = []
    numeric = []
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
    start = rows[0]
    width = len(cells(lines[rows[0]].rstrip(), delimiter))
    above = [found for found in named if found[4] == delimiter and -found[3] < start]
    # Of the lines as wide as the rows, a row of units comes last.
    if fitting := [found for found in above if width - 1 <= found[2] <= width + 1][-2:]:
        return Layout(-max(fitting, key=lambda found: (found[1], found[3]))[3], delimiter)
    return Layout(start - 1, delimiter, [str(column + 1) for column in range(width)])
